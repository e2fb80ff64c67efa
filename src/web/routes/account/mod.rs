//! The pages on which signed-in users manage their account.

pub mod email;
pub mod email_confirmation;
pub mod enrolment;
pub mod factors;
mod notice;
pub mod overview;
pub mod passkeys;
pub mod password;
mod sent;
pub mod tokens;

pub use sent::AccountForm;

use crate::web::routes::prelude::*;

/// Sends a visitor without a session to log in, and then back to this page.
fn log_in_first(page: &Page) -> Reply {
    Ok(see_other(&page.here().after(&page.path("/login"))))
}

/// Redirects a user who must reauthenticate to `reauthentication_url`. Passes any other outcome on.
fn or_reauthenticate(outcome: Reply, page: &Page, fields: &Fields, path: &str) -> Reply {
    let problem = outcome.as_ref().err().filter(|_| !page.wants_json());
    match problem.and_then(|problem| reauthentication_url(problem, page, fields, path)) {
        Some(url) => Ok(see_other(&url)),
        None => outcome,
    }
}

/// Where the user can log in again or give their second factor, if that solves `problem`. It leads
/// back to our page `path`, which still has the form's return URL.
fn reauthentication_url(
    problem: &Problem,
    page: &Page,
    fields: &Fields,
    path: &str,
) -> Option<String> {
    let site = &page.site;
    let back = page.return_url(&fields.return_url(site).after(&page.path(path)));
    match problem {
        Problem::Refused(Refusal::StaleLogin) => Some(back.after_a_new_login(site)),
        Problem::Refused(Refusal::StepUpNeeded) => Some(back.after(&page.path("/mfa"))),
        _ => None,
    }
}
