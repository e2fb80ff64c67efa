//! The form that asks for an authenticator's code, in a login and in a step-up.

use askama::Template;
use uuid::Uuid;

use super::Reply;
use crate::{
    access::Identity,
    credentials::TotpCode,
    refusal::Refusal,
    supabase::Factor,
    web::{
        form::{self, Form},
        page::Page,
        problem::Problem,
        request::Fields,
        submission::Submission,
    },
};

#[derive(Template)]
#[template(path = "mfa_code.html")]
struct ChallengePage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    authenticators: Vec<Factor>,
    /// The one that was tried last.
    chosen: &'a str,
}

pub fn show(page: &Page, form: Form, account: &Identity, authenticators: Vec<Factor>) -> Reply {
    form::show(&ChallengePage {
        page,
        form,
        account,
        authenticators,
        chosen: "",
    })
}

/// Passes a success on, and shows the form again after a problem that another code could solve.
pub fn or_again(
    outcome: Reply,
    page: &Page,
    fields: &Fields,
    account: &Identity,
    authenticators: Vec<Factor>,
) -> Reply {
    if let Err(Problem::Refused(refusal)) = &outcome
        && (matches!(refusal, Refusal::SignInAgain) || refusal.consequences().proof.was_right())
    {
        return outcome;
    }
    let chosen = fields.typed("factor");
    form::or_again(outcome, page, fields, |form| ChallengePage {
        page,
        form,
        account,
        authenticators,
        chosen,
    })
}

pub fn code(fields: &Submission) -> Result<TotpCode<'_>, Problem> {
    Ok(TotpCode {
        factor: factor(fields.within_limit()?)?,
        typed: fields.required_secret("code")?,
    })
}

pub fn factor(fields: &Fields) -> Result<Uuid, Problem> {
    fields
        .typed("factor")
        .parse()
        .map_err(|_| Problem::MissingField("factor"))
}
