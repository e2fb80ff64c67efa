//! Redirect after POST, for a change that has failed. If its page answered the POST, Reload would
//! try the change again, however much later.

use std::time::SystemTime;

use actix_web::{HttpResponse, ResponseError, http::StatusCode};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{
    page::{ConsolePage, NOTICE_LIFETIME},
    problem::{self, ConsoleProblem},
    words,
};
use crate::{
    domain::{keyring::Purpose, outage::Part, token::Encrypted},
    web,
};

/// What the page says. It is encrypted, so that no URL from elsewhere can put words there.
#[derive(Serialize, Deserialize)]
pub struct FailedChange {
    until: SystemTime,
    status: u16,
    title: String,
    message: String,
}

impl Encrypted for FailedChange {
    const PURPOSE: Purpose = Purpose::ConsoleNotice;
    type Binding = Uuid;

    fn is_expired(&self, now: SystemTime) -> bool {
        now >= self.until
    }
}

impl FailedChange {
    /// Leads to the change's own URL, which asks again once the failure is no longer shown. `None`
    /// for a form that would be refused in the same way each time.
    pub fn redirect(problem: &ConsoleProblem, page: &ConsolePage) -> Option<HttpResponse> {
        let (title, message) = match problem {
            ConsoleProblem::Outage(outage) if outage.part == Part::Postgres => {
                let message = format!("The database does not answer. {}", words::LOOK_FIRST);
                (words::UNKNOWN_OUTCOME, message)
            }
            ConsoleProblem::Outage(_) | ConsoleProblem::NotDone(_) => problem.words(&page.console),
            _ => return None,
        };
        let failure = Self {
            until: page.now + NOTICE_LIFETIME,
            status: problem.status_code().as_u16(),
            title: title.into(),
            message,
        };
        let token = failure.to_token(&page.admin.id, &page.console.keyring);
        let url = page.here().with("failure", token.ok()?);
        let (_, query) = url.as_str().split_once('?')?;
        Some(web::see_other(&format!("?{query}")))
    }

    /// The page for the failure that the URL carries, if it does.
    pub fn show(page: &ConsolePage) -> Option<HttpResponse> {
        let (console, token) = (&page.console, page.query.typed("failure"));
        let failure = Self::from_token(token, &page.admin.id, &console.keyring, page.now)?;
        let status = StatusCode::from_u16(failure.status).ok()?;
        let back = (page.back().to_string(), "Back");
        let words = (failure.title.as_str(), failure.message);
        Some(problem::show(console, status, words, back))
    }
}
