//! Whether a POST comes from a page of the console.
//!
//! It is stricter than the login pages' check, which trusts every host that shares the cookie. The
//! browser must not name another origin, and the form must also hold a token of this admin's.

use std::time::Duration;

use actix_web::http::header::{HeaderMap, HeaderValue, ORIGIN};

use super::{encrypted::Seal, problem::ConsoleProblem};
use crate::domain::keyring::Purpose;

pub const FORM_TOKEN: Seal = Seal {
    purpose: Purpose::ConsoleForm,
    life: Duration::from_secs(12 * 60 * 60),
};

pub fn check_origin(headers: &HeaderMap, own: &str) -> Result<(), ConsoleProblem> {
    let origin = headers.get(ORIGIN).map(HeaderValue::as_bytes);
    let fetch_site = headers.get("sec-fetch-site").map(HeaderValue::as_bytes);
    // A site that sets `Referrer-Policy: no-referrer` over ours makes the origin `null`.
    let is_own = origin.is_none_or(|origin| origin == own.as_bytes() || origin == b"null")
        && matches!(fetch_site, None | Some(b"same-origin" | b"none"));
    is_own.then_some(()).ok_or(ConsoleProblem::ForeignOrigin)
}
