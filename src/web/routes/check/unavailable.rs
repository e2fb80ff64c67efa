//! The 503 of a check that has no answer yet: for an outage, or a session that waits for its refresh.

use actix_web::http::header::RETRY_AFTER;

use crate::{
    access::{Request, Wiring},
    web::{
        pages::{OUTAGE_RETRY_AFTER, Retry},
        routes::prelude::*,
    },
};

/// What `X-Vestibule-Denial` says of a session that waits.
pub const BUSY: &str = "busy";

/// Whether nginx should fetch the waiting page. It fetches pages only for a 403, and only our files
/// know what that one means.
pub fn has_waiting_page(request: &Request) -> bool {
    request.location.wiring == Wiring::Complete && request.headers.is_navigation()
}

/// The check's answer to nginx, which shows a page of its own.
pub fn refuse() -> HttpResponse {
    HttpResponse::ServiceUnavailable()
        .insert_header((RETRY_AFTER, OUTAGE_RETRY_AFTER.as_secs()))
        .finish()
}

pub fn explain(page: &Page, request: &Request, outage: Outage) -> HttpResponse {
    let (problem, retry) = match request.method {
        Some(b"GET" | b"HEAD") => (outage.into(), request.uri.map(Retry::fetch)),
        Some(_) if request.headers.is_navigation() => (Problem::NotDelivered(outage), None),
        _ => (outage.into(), None),
    };
    Problem::explain_with_retry(&problem, page, retry)
}
