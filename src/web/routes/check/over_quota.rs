//! The 429 for a user who has used up a quota.

use actix_web::http::{StatusCode, header::RETRY_AFTER};

use super::way_back::WayBack;
use crate::{access::Request, web::routes::prelude::*};

const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;

#[derive(Template)]
#[template(path = "over_quota.html")]
struct OverQuotaPage<'a> {
    page: &'a Page,
    text: String,
    way_back: Option<WayBack>,
}

pub fn explain(page: &Page, request: &Request, retry_after: u64) -> HttpResponse {
    let text = [page.say("over-quota-text"), when(page, retry_after)].join(" ");
    let mut response = if page.wants_json() {
        HttpResponse::TooManyRequests().json(json!({ "detail": text }))
    } else {
        let way_back = WayBack::of(page, request);
        html(
            StatusCode::TOO_MANY_REQUESTS,
            &OverQuotaPage {
                page,
                text,
                way_back,
            },
        )
    };
    let headers = response.headers_mut();
    headers.insert(RETRY_AFTER, retry_after.into());
    response
}

/// Says when to try again, rounded up, in the largest unit of which there are at least two.
fn when(page: &Page, seconds: u64) -> String {
    let units = [
        ("retry-in-days", "days", DAY),
        ("retry-in-hours", "hours", HOUR),
        ("retry-in-minutes", "minutes", MINUTE),
    ];
    let fitting = units.into_iter().find(|(.., unit)| seconds >= 2 * unit);
    let (key, name, unit) = fitting.unwrap_or(("retry-in-seconds", "seconds", 1));
    page.say_with(key, name, seconds.div_ceil(unit))
}
