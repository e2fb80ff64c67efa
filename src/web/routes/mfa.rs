//! `/auth/mfa`: the second step of a login, step-up, and setting up or removing an authenticator.

use askama::Template;
use secrecy::ExposeSecret;
use uuid::Uuid;

use super::{Reply, account::Done, arrival};
use crate::{
    login::{Factors, Member, Pending, Refusal, Ticket},
    outage::Outage,
    supabase::Factor,
    web::{
        form::{self, Form},
        page::{Page, see_other},
        problem::Problem,
        qr_code::QrCode,
        request::{Fields, Submission},
    },
};

#[derive(Template)]
#[template(path = "mfa_code.html")]
struct ChallengePage<'a> {
    page: &'a Page,
    form: Form,
    authenticators: Vec<Factor>,
    /// The one that was tried last.
    chosen: &'a str,
}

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

pub async fn show(page: Page) -> Reply {
    let (page, form) = (&page, Form::of_query(&page)?);
    let factors = match pending_login(page).await? {
        Some((_, pending)) => Factors::Unproven(pending.authenticators),
        None => match page.member().await? {
            Some(member) => page.service.logins.factors(&member).await?,
            None => return Ok(see_other(&form.target.after(&page.path("/login")))),
        },
    };
    match factors {
        Factors::None => form::show(&OverviewPage {
            page,
            form,
            authenticators: Vec::new(),
        }),
        Factors::Proven(authenticators) => form::show(&OverviewPage {
            page,
            form,
            authenticators,
        }),
        Factors::Unproven(authenticators) => form::show(&ChallengePage {
            page,
            form,
            authenticators,
            chosen: "",
        }),
    }
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    let outcome = match pending_login(&page).await? {
        Some((ticket, pending)) => finish_login(&page, &fields, &ticket, pending).await,
        None => match page.member().await? {
            Some(member) if fields.typed("secret").is_empty() => {
                step_up(&page, &fields, &member).await
            }
            Some(member) => finish_enrolment(&page, &fields, &member).await,
            None => Err(Refusal::SignInAgain.into()),
        },
    };
    outcome.or_else(|problem| {
        let login = Form::new(&page, &fields)?.link("/login");
        Ok(problem.explain_and_offer(&page, login, page.say("to-login")))
    })
}

async fn finish_login(
    page: &Page,
    fields: &Submission,
    ticket: &Ticket,
    pending: Pending,
) -> Reply {
    let authenticators = pending.authenticators.clone();
    let outcome = async {
        let (factor, code) = (
            factor(fields.within_limit()?)?,
            fields.required_secret("code")?,
        );
        let visitor = page.visitor(fields);
        let step = page
            .service
            .logins
            .with_second_factor(ticket, pending, factor, code, &visitor)
            .await?;
        arrival::advance(page, fields, step)
    };
    challenge_again(outcome.await, page, fields, authenticators)
}

async fn step_up(page: &Page, fields: &Submission, member: &Member) -> Reply {
    match page.service.logins.factors(member).await? {
        Factors::Unproven(authenticators) => challenge_again(
            prove(page, fields, member).await,
            page,
            fields,
            authenticators,
        ),
        // Another tab got there first.
        Factors::Proven(_) => Ok(see_other(fields.return_url(&page.service.site).as_str())),
        Factors::None => Err(Refusal::SignInAgain.into()),
    }
}

async fn finish_enrolment(page: &Page, fields: &Submission, member: &Member) -> Reply {
    let [factor, secret, uri] = ["factor", "secret", "uri"].map(|name| fields.typed(name));
    form::or_again(prove(page, fields, member).await, page, fields, |form| {
        EnrolPage {
            page,
            form,
            factor,
            secret,
            uri,
        }
    })
}

async fn prove(page: &Page, fields: &Submission, member: &Member) -> Reply {
    let (factor, code) = (
        factor(fields.within_limit()?)?,
        fields.required_secret("code")?,
    );
    arrival::welcome(
        page,
        fields,
        &page.service.logins.step_up(member, factor, code).await?,
    )
}

fn challenge_again(
    outcome: Reply,
    page: &Page,
    fields: &Fields,
    authenticators: Vec<Factor>,
) -> Reply {
    if matches!(outcome, Err(Problem::Refused(Refusal::SignInAgain))) {
        return outcome;
    }
    let chosen = fields.typed("factor");
    form::or_again(outcome, page, fields, |form| ChallengePage {
        page,
        form,
        authenticators,
        chosen,
    })
}

pub async fn enrol(page: Page, fields: Submission) -> Reply {
    fields.within_limit()?;
    let member = page.member().await?.ok_or(Problem::NotSignedIn)?;
    // In an `otpauth:` URI, a colon parts the issuer from the account.
    let issuer = page.site_name().replace(':', " ");
    let enrolment = page
        .service
        .logins
        .begin_enrolment(&member, &issuer)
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
    let factor = factor(fields.within_limit()?)?;
    let member = page.member().await?.ok_or(Problem::NotSignedIn)?;
    page.service.logins.remove_factor(&member, factor).await?;
    Ok(Done::FactorRemoved.redirect(&page))
}

async fn pending_login(page: &Page) -> Result<Option<(Ticket, Pending)>, Outage> {
    let Some(ticket) = page.login_cookie().ticket() else {
        return Ok(None);
    };
    let pending = page.service.logins.pending(&ticket).await?;
    Ok(pending.map(|pending| (ticket, pending)))
}

fn factor(fields: &Fields) -> Result<Uuid, Problem> {
    fields
        .typed("factor")
        .parse()
        .map_err(|_| Problem::MissingField("factor"))
}
