//! Whether a POST comes from a page of the console.
//!
//! It is stricter than the login pages' check, which trusts every host that shares the cookie. The
//! browser must not name another origin, and the form must also hold a token of this admin's.

use std::time::{Duration, SystemTime};

use actix_web::http::header::{HeaderMap, HeaderValue, ORIGIN};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::problem::ConsoleProblem;
use crate::domain::{keyring::Purpose, token::Encrypted};

const FORM_LIFETIME: Duration = Duration::from_hours(12);

/// When a form expires, bound to the admin's id. The text is always empty.
#[derive(Serialize, Deserialize)]
pub struct ConsoleFormToken(SystemTime, String);

impl ConsoleFormToken {
    pub fn new(now: SystemTime) -> Self {
        Self(now + FORM_LIFETIME, String::new())
    }
}

impl Encrypted for ConsoleFormToken {
    const PURPOSE: Purpose = Purpose::ConsoleForm;
    type Binding = Uuid;

    fn is_expired(&self, now: SystemTime) -> bool {
        now >= self.0
    }
}

pub fn check_origin(headers: &HeaderMap, own: &str) -> Result<(), ConsoleProblem> {
    let origin = headers.get(ORIGIN).map(HeaderValue::as_bytes);
    let fetch_site = headers.get("sec-fetch-site").map(HeaderValue::as_bytes);
    // A site that sets `Referrer-Policy: no-referrer` over ours makes the origin `null`.
    let is_own = origin.is_none_or(|origin| origin == own.as_bytes() || origin == b"null")
        && matches!(fetch_site, None | Some(b"same-origin" | b"none"));
    is_own.then_some(()).ok_or(ConsoleProblem::ForeignOrigin)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{domain::keyring::tests::keyring, infra::clock};

    #[test]
    fn a_form_token_is_valid_for_its_admin_until_it_expires() {
        let (keyring, ada, now) = (keyring("secret", &[]), Uuid::nil(), clock::now());
        let token = ConsoleFormToken::new(now).to_token(&ada, &keyring).unwrap();
        let is_valid =
            |admin, now| ConsoleFormToken::from_token(&token, &admin, &keyring, now).is_some();

        assert!(is_valid(ada, now));
        assert!(!is_valid(Uuid::max(), now));
        assert!(!is_valid(ada, now + FORM_LIFETIME));
    }
}
