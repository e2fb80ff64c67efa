//! A signed-in user's side of `/auth/mfa`: step-up, and setting up or removing an authenticator.

use askama::Template;
use secrecy::ExposeSecret;

use super::notice::Notice;
use crate::{
    account::{CurrentUser, Factors},
    refusal::Refusal,
    supabase::Factor,
    web::{
        form::{self, Form},
        page::{Page, see_other},
        problem::Problem,
        qr_code::QrCode,
        routes::{
            Reply, challenge,
            signed_in::{self, Next},
        },
        submission::Submission,
    },
};

/// Offers to set up an authenticator, or to remove these.
#[derive(Template)]
#[template(path = "mfa.html")]
struct OverviewPage<'a> {
    page: &'a Page,
    form: Form,
    authenticators: Vec<Factor>,
}

/// The form carries the secret, so that a wrong code shows the same QR code again.
#[derive(Template)]
#[template(path = "mfa_enrol.html")]
struct EnrolPage<'a> {
    page: &'a Page,
    form: Form,
    factor: &'a str,
    secret: &'a str,
    uri: &'a str,
}

impl EnrolPage<'_> {
    fn qr_code(&self) -> Option<QrCode> {
        QrCode::of(self.uri)
    }

    fn secret_in_groups(&self) -> String {
        let letters: Vec<char> = self.secret.chars().collect();
        let groups: Vec<String> = letters.chunks(4).map(String::from_iter).collect();
        groups.join(" ")
    }
}

pub async fn show(page: &Page, form: Form, user: &CurrentUser) -> Reply {
    let authenticators = match page.service.accounts.factors(user).await? {
        Factors::Unproven(authenticators) => return challenge::show(page, form, authenticators),
        Factors::Proven(authenticators) => authenticators,
        Factors::None => Vec::new(),
    };
    form::show(&OverviewPage {
        page,
        form,
        authenticators,
    })
}

pub async fn submit(page: &Page, fields: &Submission, user: &CurrentUser) -> Reply {
    if !fields.typed("secret").is_empty() {
        return finish_enrolment(page, fields, user).await;
    }
    match page.service.accounts.factors(user).await? {
        Factors::Unproven(authenticators) => {
            let outcome = step_up(page, fields, user).await;
            challenge::or_again(outcome, page, fields, authenticators)
        }
        // Another tab got there first.
        Factors::Proven(_) => Ok(see_other(fields.return_url(&page.service.site).as_str())),
        Factors::None => Err(Refusal::SignInAgain.into()),
    }
}

async fn finish_enrolment(page: &Page, fields: &Submission, user: &CurrentUser) -> Reply {
    let [factor, secret, uri] = ["factor", "secret", "uri"].map(|name| fields.typed(name));
    let outcome = step_up(page, fields, user).await;
    form::or_again(outcome, page, fields, |form| EnrolPage {
        page,
        form,
        factor,
        secret,
        uri,
    })
}

async fn step_up(page: &Page, fields: &Submission, user: &CurrentUser) -> Reply {
    let code = challenge::code(fields)?;
    let session = page.service.accounts.step_up(user, code).await?;
    signed_in::respond(page, fields, &session, Next::ReturnUrl)
}

pub async fn enrol(page: Page, fields: Submission) -> Reply {
    fields.within_limit()?;
    let user = page.current_user().await?.ok_or(Problem::NotSignedIn)?;
    // In an `otpauth:` URI, a colon separates the issuer from the account.
    let issuer = page.site_name().replace(':', " ");
    let enrolment = page
        .service
        .accounts
        .begin_enrolment(&user, &issuer)
        .await?;
    form::show(&EnrolPage {
        page: &page,
        form: Form::new(&page, &fields)?,
        factor: &enrolment.factor.to_string(),
        secret: enrolment.secret.expose_secret(),
        uri: enrolment.uri.expose_secret(),
    })
}

pub async fn remove(page: Page, fields: Submission) -> Reply {
    let factor = challenge::factor(fields.within_limit()?)?;
    let user = page.current_user().await?.ok_or(Problem::NotSignedIn)?;
    page.service.accounts.remove_factor(&user, factor).await?;
    Ok(Notice::FactorRemoved.redirect(&page))
}
