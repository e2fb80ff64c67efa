//! The pages on which signed-in users manage their account.

pub mod email;
pub mod email_confirmation;
pub mod enrolment;
pub mod factors;
mod notice;
pub mod overview;
pub mod passkeys;
pub mod password;
mod removal;
mod sent;
pub mod tokens;

pub use sent::AccountForm;

use crate::{auth::account::OtherSessions, web::routes::prelude::*};

/// Sends a visitor without a session to log in, and then back to this page.
fn log_in_first(page: &Page) -> Reply {
    Ok(see_other(&page.here().after(&page.path("/login"))))
}

/// Leads to our page `list`, if Back or Reload asks for something that is gone or over.
fn to_list(page: &Page, list: &str) -> Reply {
    let target = page.query().return_url(&page.site);
    Ok(see_other(&target.after(&page.path(list))))
}

/// Passes a success on, and explains a refusal on a page that leads back to our page `list`.
fn or_back_to_list(outcome: Reply, sent: &AccountForm, list: &str) -> Reply {
    let AccountForm { page, fields, .. } = sent;
    match or_reauthenticate(outcome, page, fields, list) {
        Err(Problem::Refused(refusal)) if !refusal.leaves_no_session() => {
            let list = fields.return_url(&page.site).after(&page.path(list));
            Ok(Problem::from(refusal).explain_and_offer(page, list, page.say("continue")))
        }
        outcome => outcome,
    }
}

/// The warnings that concern this user, of the messages `for_devices` and `for_tokens`.
fn warnings(
    page: &Page,
    others: OtherSessions,
    for_devices: &str,
    for_tokens: &str,
) -> Vec<String> {
    let has_tokens = others.has_tokens && page.flows.personal_tokens.is_some();
    let keys = [
        others.has_devices.then_some(for_devices),
        has_tokens.then_some(for_tokens),
    ];
    keys.into_iter()
        .flatten()
        .map(|key| page.say(key))
        .collect()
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
