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
    supabase::{Characters, PasswordRule},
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
    IncompleteLink,
    /// A social login that this browser does not know, or no longer.
    NotBegunHere,
    RefusedByProvider,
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
            | Self::NotAnAddress
            | Self::IncompleteLink
            | Self::NotBegunHere => StatusCode::BAD_REQUEST,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::WrongMethod(_) => StatusCode::METHOD_NOT_ALLOWED,
            Self::NotSignedIn => StatusCode::UNAUTHORIZED,
            Self::ForeignOrigin | Self::StaleForm | Self::RefusedByProvider => {
                StatusCode::FORBIDDEN
            }
            Self::Refused(refusal) => refusal_status(refusal),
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
    /// What a provider said, or nothing.
    quote: String,
    way_out: String,
    way_out_label: String,
}

impl Problem {
    /// As JSON or as a page of its own.
    pub fn explain(&self, page: &Page) -> HttpResponse {
        let login = page.service.site.url("/login");
        self.explain_and_offer(page, login, page.say("to-login"))
    }

    /// The same, with a button that leads to `way_out`.
    pub fn explain_and_offer(&self, page: &Page, way_out: String, label: String) -> HttpResponse {
        self.on_own_page(page, way_out, label, String::new())
    }

    pub fn explain_and_quote(&self, page: &Page, login: String, quote: String) -> HttpResponse {
        self.on_own_page(page, login, page.say("to-login"), quote)
    }

    fn on_own_page(
        &self,
        page: &Page,
        way_out: String,
        way_out_label: String,
        quote: String,
    ) -> HttpResponse {
        let title = if self.status_code().is_server_error() {
            page.say("unavailable-title")
        } else {
            page.say("problem-title")
        };
        self.explain_with(page, |status, message| {
            html(
                status,
                &ProblemPage {
                    page,
                    title,
                    message,
                    quote,
                    way_out,
                    way_out_label,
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
            Self::IncompleteLink => page.say("problem-incomplete-link"),
            Self::NotBegunHere => page.say("problem-not-begun-here"),
            Self::RefusedByProvider => page.say("problem-provider"),
            Self::Refused(refusal) => refusal_message(refusal, page),
        }
    }
}

fn refusal_status(refusal: &Refusal) -> StatusCode {
    use Refusal::*;
    match refusal {
        WrongCredentials | WrongCode | UsedCode | SignInAgain => StatusCode::UNAUTHORIZED,
        Unconfirmed | SecondFactorNeeded | UnsupportedFactor | WrongPassword | NotAdmitted
        | DomainNotAdmitted | LocalAccount => StatusCode::FORBIDDEN,
        DeadLink | OtherBrowser | WeakPassword(_) | PasswordTooLong | SamePassword
        | NotAnAddress => StatusCode::BAD_REQUEST,
        HasFactor => StatusCode::CONFLICT,
        NotOffered => StatusCode::NOT_FOUND,
        TooMany { .. } => StatusCode::TOO_MANY_REQUESTS,
        Outage(_) => StatusCode::SERVICE_UNAVAILABLE,
    }
}

fn refusal_message(refusal: &Refusal, page: &Page) -> String {
    match refusal {
        Refusal::WrongCredentials => page.say("refused-credentials"),
        Refusal::Unconfirmed => page.say("refused-unconfirmed"),
        Refusal::SecondFactorNeeded => page.say("refused-second-factor"),
        Refusal::NotAdmitted => page.say("refused-not-admitted"),
        Refusal::UnsupportedFactor => page.say("refused-unsupported-factor"),
        Refusal::HasFactor => page.say("refused-has-factor"),
        Refusal::WrongCode => page.say("refused-wrong-code"),
        Refusal::UsedCode => page.say("refused-used-code"),
        Refusal::DeadLink => page.say("refused-dead-link"),
        Refusal::OtherBrowser => page.say("refused-other-browser"),
        Refusal::SignInAgain => page.say("refused-sign-in-again"),
        Refusal::WrongPassword => page.say("refused-wrong-password"),
        Refusal::PasswordTooLong => page.say("refused-password-too-long"),
        Refusal::SamePassword => page.say("refused-same-password"),
        Refusal::DomainNotAdmitted => page.say("refused-domain-not-admitted"),
        Refusal::LocalAccount => page.say("refused-local-account"),
        Refusal::NotOffered => page.say("refused-not-offered"),
        Refusal::NotAnAddress => page.say("problem-not-an-address"),
        Refusal::WeakPassword(rules) => {
            let rules = rules.iter().map(|rule| rule_message(rule, page));
            let sentences: Vec<_> = std::iter::once(page.say("refused-weak-password"))
                .chain(rules)
                .collect();
            sentences.join(" ")
        }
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
            page.say_with("rule-characters", "kinds", kinds.join(", "))
        }
        PasswordRule::NotLeaked => page.say("rule-leaked"),
    }
}

fn whole_seconds(duration: Duration) -> u64 {
    (duration.as_secs() + u64::from(duration.subsec_nanos() > 0)).max(1)
}
