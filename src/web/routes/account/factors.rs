//! A signed-in user's side of `/auth/mfa`: step-up, and setting up or removing an authenticator.

use askama::Template;
use secrecy::ExposeSecret;

use super::{notice::Notice, or_prove_again};
use crate::{
    access::Identity,
    account::{CurrentUser, Factors},
    refusal::Refusal,
    supabase::Factor,
    web::{
        form::{self, Form},
        page::{Page, see_other},
        qr_code::QrCode,
        routes::{
            Reply, challenge,
            form_account::acting_user,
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
    account: &'a Identity,
    authenticators: Vec<Factor>,
}

/// The form carries the secret, so that a wrong code shows the same QR code again.
#[derive(Template)]
#[template(path = "mfa_enrol.html")]
struct EnrolPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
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
        Factors::Unproven(authenticators) => {
            return challenge::show(page, form, &user.identity, authenticators);
        }
        Factors::Proven(authenticators) => authenticators,
        Factors::None => Vec::new(),
    };
    form::show(&OverviewPage {
        page,
        form,
        account: &user.identity,
        authenticators,
    })
}

pub async fn submit(page: &Page, fields: &Submission, user: &CurrentUser) -> Reply {
    if !fields.typed("secret").is_empty() {
        let outcome = finish_enrolment(page, fields, user).await;
        return or_prove_again(outcome, page, fields, "/mfa");
    }
    let factors = page.service.accounts.factors(user).await?;
    // Even a form that names no account names an authenticator.
    let is_own = factors.contains(challenge::factor(fields)?);
    match factors {
        Factors::Unproven(authenticators) if is_own => {
            let outcome = step_up(page, fields, user).await;
            challenge::or_again(outcome, page, fields, &user.identity, authenticators)
        }
        // Another tab got there first.
        Factors::Proven(_) if is_own => {
            Ok(see_other(fields.return_url(&page.service.site).as_str()))
        }
        _ => Err(Refusal::SignInAgain.into()),
    }
}

async fn step_up(page: &Page, fields: &Submission, user: &CurrentUser) -> Reply {
    let code = challenge::code(fields)?;
    let session = page.service.accounts.step_up(user, code).await?;
    signed_in::respond(page, fields, &session, Next::ReturnUrl)
}

async fn finish_enrolment(page: &Page, fields: &Submission, user: &CurrentUser) -> Reply {
    let accounts = &page.service.accounts;
    let fresh = accounts.fresh_login(user).await?;
    let outcome = async {
        let session = accounts
            .confirm_enrolment(fresh, challenge::code(fields)?)
            .await?;
        signed_in::respond(page, fields, &session, Next::ReturnUrl)
    };
    let [factor, secret, uri] = ["factor", "secret", "uri"].map(|name| fields.typed(name));
    form::or_again(outcome.await, page, fields, |form| EnrolPage {
        page,
        form,
        account: &user.identity,
        factor,
        secret,
        uri,
    })
}

pub async fn enrol(page: Page, fields: Submission) -> Reply {
    let outcome = begin_enrolment(&page, &fields).await;
    or_prove_again(outcome, &page, &fields, "/mfa")
}

async fn begin_enrolment(page: &Page, fields: &Submission) -> Reply {
    let user = acting_user(page, fields.within_limit()?).await?;
    let accounts = &page.service.accounts;
    // In an `otpauth:` URI, a colon separates the issuer from the account.
    let issuer = page.site_name().replace(':', " ");
    let fresh = accounts.fresh_login(&user).await?;
    let enrolment = accounts.begin_enrolment(fresh, &issuer).await?;
    form::show(&EnrolPage {
        page,
        form: Form::new(page, fields)?,
        account: &user.identity,
        factor: &enrolment.factor.to_string(),
        secret: enrolment.secret.expose_secret(),
        uri: enrolment.uri.expose_secret(),
    })
}

pub async fn remove(page: Page, fields: Submission) -> Reply {
    let outcome = async {
        let factor = challenge::factor(fields.within_limit()?)?;
        let (accounts, user) = (&page.service.accounts, acting_user(&page, &fields).await?);
        let fresh = accounts.fresh_login(&user).await?;
        accounts.remove_factor(fresh, factor).await?;
        Ok(Notice::FactorRemoved.redirect(&page))
    };
    or_prove_again(outcome.await, &page, &fields, "/mfa")
}
