//! Telling the visitor about a problem: as JSON, on a page of its own, or on the form that was sent.

use std::time::Duration;

use actix_web::{
    HttpResponse, ResponseError,
    http::{
        StatusCode,
        header::{ALLOW, HeaderValue, RETRY_AFTER},
    },
};
use serde_json::json;

use super::{notice, notice::ErrorDetails, page::Page};
use crate::{
    auth::{
        session::{LONGEST_TOKEN_NAME, MOST_TOKENS},
        shared_link::{BadTarget, LONGEST_URL},
    },
    domain::refusal::{Characters, PasswordRule, Refusal},
    infra::clock::whole_seconds,
    web::Problem,
};

pub const OUTAGE_RETRY_AFTER: Duration = Duration::from_secs(5);

impl Problem {
    /// Like `explain`, but the page's button leads to `way_out`.
    pub fn explain_and_offer(&self, page: &Page, way_out: String, label: String) -> HttpResponse {
        self.explain_and_quote(page, way_out, label, String::new())
    }

    /// Like `explain_and_offer`, and the page also quotes what a provider said.
    pub fn explain_and_quote(
        &self,
        page: &Page,
        way_out: String,
        way_out_label: String,
        quote: String,
    ) -> HttpResponse {
        let title = if self.is_busy() {
            page.say("waiting-title")
        } else if self.status_code().is_server_error() {
            page.say("unavailable-title")
        } else {
            page.say("problem-title")
        };
        let own_page = ErrorDetails {
            title,
            quote,
            way_out,
            way_out_label,
            request_id: page.client.request_id(),
        };
        self.explain_with(page, |status, message| {
            own_page.show(page, status, &message)
        })
    }

    /// Explains the problem as JSON, or on the page that `render` makes, such as the form that was sent.
    pub fn explain_with(
        &self,
        page: &Page,
        render: impl FnOnce(StatusCode, String) -> HttpResponse,
    ) -> HttpResponse {
        self.log(page);
        let (status, message) = (self.status_code(), self.message(page));
        let mut response = if page.wants_json() {
            HttpResponse::build(status).json(json!({ "detail": message }))
        } else {
            notice::keep_message(page, &message);
            render(status, message)
        };
        let header = match self {
            Self::Refused(Refusal::TooMany { retry_after } | Refusal::Busy { retry_after })
            | Self::Refused(Refusal::ChangeTooSoon { retry_after })
            | Self::MailTooSoon(retry_after) => (RETRY_AFTER, whole_seconds(*retry_after).into()),
            Self::Refused(Refusal::Outage(_) | Refusal::LimitedByHook)
            | Self::NotDelivered(_)
            | Self::NotSignedOut(_)
            | Self::MailInDoubt => (RETRY_AFTER, whole_seconds(OUTAGE_RETRY_AFTER).into()),
            Self::WrongMethod(allowed) => (ALLOW, HeaderValue::from_static(allowed)),
            _ => return response,
        };
        response.headers_mut().insert(header.0, header.1);
        response
    }

    fn log(&self, page: &Page) {
        let (problem, client) = (self, page.client.actor().address);
        match self.outage() {
            // The limit itself is logged, once for all who meet it.
            _ if self.is_busy() => tracing::debug!(%client, "a request has to wait"),
            Some(outage) => tracing::error!(%outage, "a request met an outage"),
            None => tracing::info!(%problem, %client, "a request was refused"),
        }
    }

    fn message(&self, page: &Page) -> String {
        match self {
            Self::TooLarge => page.say("problem-too-large"),
            Self::TooSlow => page.say("problem-too-slow"),
            Self::WrongContentType => page.say("problem-content-type"),
            Self::Malformed => page.say("problem-malformed"),
            // A field's name helps only whoever wrote the form.
            Self::MissingField(_) if notice::is_our_form(page) => {
                page.say("problem-incomplete-form")
            }
            Self::MissingField(field) => page.say_with("problem-missing-field", "field", *field),
            Self::RepeatedField(field) => page.say_with("problem-repeated-field", "field", *field),
            Self::NotText(field) => page.say_with("problem-not-text", "field", *field),
            Self::InvalidEmail => page.say("problem-not-an-address"),
            Self::BadTarget(BadTarget::NotOnSite) => page.say("problem-url-not-on-site"),
            Self::BadTarget(BadTarget::TooLong) => {
                page.say_with("problem-url-too-long", "most", LONGEST_URL)
            }
            Self::BadLifetime => page.say("problem-lifetime"),
            Self::BadTokenName => page.say_with("problem-token-name", "most", LONGEST_TOKEN_NAME),
            Self::BadTokenLife => page.say("problem-token-life"),
            Self::ForeignOrigin => {
                page.say_with("problem-foreign-origin", "origin", &page.site.origin)
            }
            Self::OutdatedLoginForm => page.say("problem-outdated-login-form"),
            Self::StaleForm => page.say("problem-stale-form"),
            Self::NotFound => page.say("problem-not-found"),
            Self::WrongMethod(allowed) => page.say_with("problem-method", "allowed", *allowed),
            Self::NotSignedIn => page.say("problem-not-signed-in"),
            Self::NotSignedInFrame if page.client.keeps_partitioned_cookies() => {
                page.say("problem-not-signed-in-frame")
            }
            Self::NotSignedInFrame => ["problem-not-signed-in-frame", "frame-maybe-no-cookies"]
                .map(|key| page.say(key))
                .join(" "),
            Self::FrameCookieDropped => page.say("problem-frame-cookie-dropped"),
            Self::NotSignedOut(_) => page.say("logout-failed"),
            Self::NotDelivered(outage) => {
                let cause = refusal_message(&outage.clone().into(), page);
                format!("{cause} {}", page.say("unavailable-not-delivered"))
            }
            Self::NotThePartner => page.say("problem-not-the-partner"),
            Self::NotTheLoginHost => {
                page.say_with("problem-not-the-login-host", "origin", &page.site.origin)
            }
            Self::HostNotSetUp => {
                let host = page.client.forwarded().authority.unwrap_or_default();
                page.say_with("problem-host-not-set-up", "host", host)
            }
            Self::HostCookieDropped => page.say("login-cookie-dropped"),
            Self::HandOverFailed => page.say("problem-hand-over"),
            Self::IncompleteLink => page.say("problem-incomplete-link"),
            Self::MailTooSoon(wait) => {
                page.say_with("mail-too-soon", "seconds", whole_seconds(*wait))
            }
            Self::MailInDoubt => page.say("mail-in-doubt"),
            Self::NotBegunHere => page.say("problem-not-begun-here"),
            Self::RefusedByProvider => page.say("problem-provider"),
            Self::Refused(refusal @ Refusal::TooManyTokens) => {
                page.say_with(refusal.consequences().message, "most", MOST_TOKENS)
            }
            Self::Refused(refusal) => refusal_message(refusal, page),
        }
    }
}

/// A refusal's message from `Refusal::consequences`, with the details that some refusals carry.
fn refusal_message(refusal: &Refusal, page: &Page) -> String {
    let message = page.say(refusal.consequences().message);
    match refusal {
        Refusal::WeakPassword(rules) => {
            let rules = rules.iter().map(|rule| rule_message(rule, page));
            let sentences: Vec<_> = std::iter::once(message).chain(rules).collect();
            sentences.join(" ")
        }
        Refusal::TooMany { retry_after } => match whole_seconds(*retry_after).div_ceil(60) {
            0 | 1 => message,
            minutes => page.say_with("refused-too-many-minutes", "minutes", minutes),
        },
        Refusal::Busy { retry_after } | Refusal::ChangeTooSoon { retry_after } => {
            // The time is not rounded, or people with different times would come back together.
            let when = match whole_seconds(*retry_after) {
                seconds @ ..60 => page.say_with("retry-in-seconds", "seconds", seconds),
                seconds => {
                    let time = format!("{} min {} s", seconds / 60, seconds % 60);
                    page.say_with("retry-in-minutes-and-seconds", "time", time)
                }
            };
            format!("{message} {when}")
        }
        Refusal::Outage(outage) if outage.is_busy && !outage.spent_a_proof => {
            let retry_after = OUTAGE_RETRY_AFTER;
            refusal_message(&Refusal::Busy { retry_after }, page)
        }
        _ => message,
    }
}

fn rule_message(rule: &PasswordRule, page: &Page) -> String {
    let kind = |kind: &Characters| match kind {
        Characters::Letter => page.say("rule-letter"),
        Characters::LowerCase => page.say("rule-lower-case"),
        Characters::UpperCase => page.say("rule-upper-case"),
        Characters::Digit => page.say("rule-digit"),
        Characters::Symbol => page.say("rule-symbol"),
    };
    match rule {
        PasswordRule::Length(Some(least)) => page.say_with("rule-length", "least", least),
        PasswordRule::Length(None) => page.say("rule-longer"),
        PasswordRule::Characters(kinds) if kinds.is_empty() => page.say("rule-mixed"),
        PasswordRule::Characters(kinds) => {
            let kinds: Vec<_> = kinds.iter().map(kind).collect();
            let kinds = kinds.join(&page.say("list-separator"));
            page.say_with("rule-characters", "kinds", kinds)
        }
        PasswordRule::NotLeaked => page.say("rule-leaked"),
    }
}
