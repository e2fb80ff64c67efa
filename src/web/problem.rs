//! The one place where errors become statuses and words.

use std::time::Duration;

use actix_web::{
    HttpResponse, ResponseError,
    http::{
        StatusCode,
        header::{ALLOW, HeaderValue, RETRY_AFTER},
    },
};
use askama::Template;
use serde_json::json;

use super::page::{Page, html};
use crate::{
    login::Refusal,
    outage::{Outage, Part},
};

const OUTAGE_RETRY_AFTER: Duration = Duration::from_secs(5);

/// No variant holds anything that a visitor typed, so all of them can be logged.
#[derive(Debug, thiserror::Error)]
#[error("{self:?}")]
pub enum Problem {
    TooLarge,
    TooSlow,
    WrongContentType,
    Malformed,
    MissingField(&'static str),
    RepeatedField(&'static str),
    NotText(&'static str),
    NotAnAddress,
    ForeignOrigin,
    StaleForm,
    NotFound,
    /// With the methods that the route does take.
    WrongMethod(&'static str),
    NotSignedIn,
    Refused(Refusal),
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Outage> for Problem {
    fn from(outage: Outage) -> Self {
        Self::Refused(outage.into())
    }
}

impl ResponseError for Problem {
    fn status_code(&self) -> StatusCode {
        match self {
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooSlow => StatusCode::REQUEST_TIMEOUT,
            Self::WrongContentType => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::Malformed
            | Self::MissingField(_)
            | Self::RepeatedField(_)
            | Self::NotText(_)
            | Self::NotAnAddress => StatusCode::BAD_REQUEST,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::WrongMethod(_) => StatusCode::METHOD_NOT_ALLOWED,
            Self::NotSignedIn | Self::Refused(Refusal::WrongCredentials) => {
                StatusCode::UNAUTHORIZED
            }
            Self::Refused(Refusal::TooMany { .. }) => StatusCode::TOO_MANY_REQUESTS,
            Self::Refused(Refusal::Outage(_)) => StatusCode::SERVICE_UNAVAILABLE,
            Self::ForeignOrigin | Self::StaleForm | Self::Refused(_) => StatusCode::FORBIDDEN,
        }
    }

    /// The words need the request, so a middleware adds them with [`Problem::explain`].
    fn error_response(&self) -> HttpResponse {
        HttpResponse::new(self.status_code())
    }
}

#[derive(Template)]
#[template(path = "problem.html")]
struct ProblemPage<'a> {
    page: &'a Page,
    title: String,
    message: String,
}

impl Problem {
    /// As JSON or as a page of its own.
    pub fn explain(&self, page: &Page) -> HttpResponse {
        let title = page.say(if self.status_code().is_server_error() {
            "unavailable-title"
        } else {
            "problem-title"
        });
        self.explain_with(page, |status, message| {
            html(
                status,
                &ProblemPage {
                    page,
                    title,
                    message,
                },
            )
        })
    }

    /// As JSON, or on the page that `render` makes: a form that keeps what was typed.
    pub fn explain_with(
        &self,
        page: &Page,
        render: impl FnOnce(StatusCode, String) -> HttpResponse,
    ) -> HttpResponse {
        match self {
            Self::Refused(Refusal::Outage(outage)) => {
                tracing::error!(%outage, "a request met an outage")
            }
            problem => {
                tracing::info!(%problem, client = %page.actor().address, "a request was refused")
            }
        }
        let (status, message) = (self.status_code(), self.message(page));
        let mut response = if page.wants_json() {
            HttpResponse::build(status).json(json!({ "detail": message }))
        } else {
            render(status, message)
        };
        let header = match self {
            Self::Refused(Refusal::TooMany { retry_after }) => {
                (RETRY_AFTER, whole_seconds(*retry_after).into())
            }
            Self::Refused(Refusal::Outage(_)) => {
                (RETRY_AFTER, whole_seconds(OUTAGE_RETRY_AFTER).into())
            }
            Self::WrongMethod(allowed) => (ALLOW, HeaderValue::from_static(allowed)),
            _ => return response,
        };
        response.headers_mut().insert(header.0, header.1);
        response
    }

    fn message(&self, page: &Page) -> String {
        match self {
            Self::TooLarge => page.say("problem-too-large"),
            Self::TooSlow => page.say("problem-too-slow"),
            Self::WrongContentType => page.say("problem-content-type"),
            Self::Malformed => page.say("problem-malformed"),
            Self::MissingField(field) => page.say_with("problem-missing-field", "field", *field),
            Self::RepeatedField(field) => page.say_with("problem-repeated-field", "field", *field),
            Self::NotText(field) => page.say_with("problem-not-text", "field", *field),
            Self::NotAnAddress => page.say("problem-not-an-address"),
            Self::ForeignOrigin => page.say_with(
                "problem-foreign-origin",
                "origin",
                &page.service.site.origin,
            ),
            Self::StaleForm => page.say("problem-stale-form"),
            Self::NotFound => page.say("problem-not-found"),
            Self::WrongMethod(allowed) => page.say_with("problem-method", "allowed", *allowed),
            Self::NotSignedIn => page.say("problem-not-signed-in"),
            Self::Refused(refusal) => refusal_message(refusal, page),
        }
    }
}

fn refusal_message(refusal: &Refusal, page: &Page) -> String {
    match refusal {
        Refusal::WrongCredentials => page.say("refused-credentials"),
        Refusal::Unconfirmed => page.say("refused-unconfirmed"),
        Refusal::SecondFactorNeeded => page.say("refused-second-factor"),
        Refusal::NotAdmitted => page.say("refused-not-admitted"),
        Refusal::TooMany { retry_after } => match whole_seconds(*retry_after).div_ceil(60) {
            0 | 1 => page.say("refused-too-many"),
            minutes => page.say_with("refused-too-many-minutes", "minutes", minutes),
        },
        Refusal::Outage(outage) if outage.part == Part::Supabase => {
            page.say("unavailable-supabase")
        }
        Refusal::Outage(_) => page.say("unavailable"),
    }
}

fn whole_seconds(duration: Duration) -> u64 {
    (duration.as_secs() + u64::from(duration.subsec_nanos() > 0)).max(1)
}
