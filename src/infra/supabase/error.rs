//! A call to Supabase that failed. Errors are told apart by route and code, and only a 500,
//! a mail that comes too soon and a token that is too large by their messages.

use std::time::Duration;

use reqwest::{Response, StatusCode};
use serde_json::Value;

use super::{
    error_code::ErrorCode,
    error_table::{Meaning, meaning, meaning_of_crash},
    password_rules::broken_rules,
    route::{AdminRoute, Route, RouteEffect},
};
use crate::{
    domain::{
        outage::{Outage, Part, with_causes},
        refusal::{PasswordRule, Refusal},
    },
    infra::{http_client, http_client::BodyError, input::SizeLimit},
};

#[derive(Debug, thiserror::Error)]
#[error("{cause} ({route:?})")]
pub struct SupabaseError {
    route: Route,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    /// Supabase Auth itself said no.
    #[error("it answered {status} with {code:?}")]
    Refused { status: StatusCode, code: String },
    /// Supabase sends this user another mail only after this time.
    #[error("it answered over_email_send_rate_limit, for another {0:?}")]
    MailTooSoon(Duration),
    /// Supabase refused a password, which breaks these rules.
    #[error("it refused a weak password")]
    WeakPassword(Vec<PasswordRule>),
    #[error("it answered captcha_failed: set VESTIBULE_CAPTCHA and VESTIBULE_CAPTCHA_SITE_KEY")]
    CaptchaNotSetUp,
    /// Supabase Auth took the request and then failed, as it does when its mail server is down.
    #[error("it answered {status} with {code:?}")]
    Crashed {
        status: StatusCode,
        code: String,
        message: String,
    },
    #[error("its gateway refused our API key")]
    KeyRefused,
    #[error(
        "its gateway takes no token of this size: shorten the user's metadata, or raise the gateway's limit on headers"
    )]
    TokenTooLarge,
    /// The network or the gateway failed. This says nothing about the user.
    #[error("{0}")]
    Failed(String),
    /// There was no connection, so the request never left.
    #[error("{0}")]
    Unreachable(String),
    /// Supabase Auth did what was asked, but its answer is of no use.
    #[error("{0}")]
    Unusable(&'static str),
    /// Supabase Auth did what was asked, but its answer is over our limit.
    #[error(transparent)]
    TooLarge(BodyError),
    /// Our copy of Supabase's rate limit had no room, so the call was not made.
    #[error("the call was held back: {0:?}")]
    HeldBack(Refusal),
}

impl SupabaseError {
    pub(super) fn new(route: Route, cause: Cause) -> Self {
        Self { route, cause }
    }

    pub(super) fn from_transport(route: Route, error: reqwest::Error) -> Self {
        let cause = match error.is_connect() {
            true => Cause::Unreachable,
            false => Cause::Failed,
        };
        Self::new(route, cause(with_causes(&error.without_url())))
    }

    pub(super) fn from_body(route: Route, error: BodyError) -> Self {
        match error {
            BodyError::Broken(error) => Self::from_transport(route, error),
            BodyError::TooLarge(_) => Self::new(route, Cause::TooLarge(error)),
        }
    }

    pub async fn from_response(route: Route, mut response: Response) -> Self {
        let status = response.status();
        let header = response.headers().get("x-sb-error-code");
        let header = header.and_then(|code| code.to_str().ok()).map(String::from);
        let bytes = match http_client::body(&mut response, SizeLimit::USUAL).await {
            Ok(bytes) => bytes,
            Err(BodyError::Broken(_)) => Vec::new(),
            Err(too_large) => {
                let problem = format!("it answered {status}, and {too_large}");
                return Self::new(route, Cause::Failed(problem));
            }
        };
        let body: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let in_body = |fields: [&str; 2]| fields.iter().find_map(|field| body.get(field)?.as_str());
        let code = in_body(["error_code", "code"]);
        let message = in_body(["message", "msg"]).unwrap_or_default();
        if let (Some("over_email_send_rate_limit"), Some(wait)) = (code, wait_named_in(message)) {
            return Self::new(route, Cause::MailTooSoon(wait));
        }
        let cause = match (code.map(String::from).or(header), status) {
            (Some(code), _) if code == "weak_password" => Cause::WeakPassword(broken_rules(&body)),
            (Some(code), _) if status.is_client_error() => Cause::Refused { status, code },
            (Some(code), _) => Cause::Crashed {
                status,
                code,
                message: message.into(),
            },
            (None, StatusCode::TOO_MANY_REQUESTS) => Cause::Refused {
                status,
                code: "over_request_rate_limit".into(),
            },
            (None, _) if refuses_a_large_header(status, &bytes) => Cause::TokenTooLarge,
            (None, StatusCode::UNAUTHORIZED) => Cause::KeyRefused,
            (None, StatusCode::INTERNAL_SERVER_ERROR) => Cause::Crashed {
                status,
                code: String::new(),
                message: String::new(),
            },
            (None, _) => Cause::Failed(format!("it answered {status}")),
        };
        Self { route, cause }
    }

    /// The code with which Supabase Auth itself said no, if it did.
    pub fn code(&self) -> Option<ErrorCode> {
        match &self.cause {
            Cause::Refused { status, code } => Some(ErrorCode::of(*status, code)),
            Cause::MailTooSoon(_) => Some(ErrorCode::OtherRateLimit),
            _ => None,
        }
    }

    /// The time until Supabase sends this user another mail, if it refused for that reason.
    pub fn wait_for_mail(&self) -> Option<Duration> {
        match self.cause {
            Cause::MailTooSoon(wait) => Some(wait),
            _ => None,
        }
    }

    pub fn is(&self, wanted: ErrorCode) -> bool {
        self.code() == Some(wanted)
    }

    pub fn is_about_api_key(&self) -> bool {
        matches!(self.cause, Cause::KeyRefused)
    }

    /// Whether a rate limit stopped the call: Supabase's own, or our copy of it.
    pub fn is_rate_limited(&self) -> bool {
        matches!(self.cause, Cause::HeldBack(Refusal::Busy { .. }))
            || self.is(ErrorCode::OverRequestRateLimit)
    }

    pub(super) fn is_about_token_size(&self) -> bool {
        matches!(self.cause, Cause::TokenTooLarge)
    }

    pub fn is_crash(&self) -> bool {
        matches!(self.cause, Cause::Crashed { .. })
    }

    pub fn is_of_invitation(&self) -> bool {
        self.route == Route::Admin(AdminRoute::Invite)
    }

    pub fn is_about_captcha(&self) -> bool {
        matches!(self.meaning(), Meaning::Refused(refusal) if refusal.is_about_captcha())
    }

    /// Whether it is certain that Supabase did not do what was asked.
    pub fn had_no_effect(&self) -> bool {
        matches!(
            self.cause,
            Cause::Unreachable(_)
                | Cause::TokenTooLarge
                | Cause::HeldBack(_)
                | Cause::Refused { .. }
                | Cause::MailTooSoon(_)
                | Cause::KeyRefused
        )
    }

    fn meaning(&self) -> Meaning {
        match &self.cause {
            Cause::Refused { status, code } => meaning(self.route, ErrorCode::of(*status, code)),
            Cause::MailTooSoon(_) => meaning(self.route, ErrorCode::OtherRateLimit),
            Cause::WeakPassword(rules) => Meaning::Refused(Refusal::WeakPassword(rules.clone())),
            Cause::TokenTooLarge => Meaning::Refused(Refusal::AccountTooLarge),
            Cause::CaptchaNotSetUp => Meaning::Refused(Refusal::CaptchaNotSetUp),
            Cause::HeldBack(refusal) => Meaning::Refused(refusal.clone()),
            Cause::Crashed { message, .. } => meaning_of_crash(self.route, message),
            Cause::KeyRefused | Cause::TooLarge(_) => Meaning::Outage,
            Cause::Failed(_) | Cause::Unreachable(_) | Cause::Unusable(_) => Meaning::Outage,
        }
    }

    /// If this answer to a refresh ends the session, the reason for the audit trail.
    pub fn ends_session(&self) -> Option<&'static str> {
        match self.meaning() {
            Meaning::SessionOver(code) => Some(code.into()),
            _ => None,
        }
    }

    /// What the visitor may be told of this answer to a request for mail. The reason is logged
    /// either way, since that is where an operator learns why no mail arrives.
    pub fn unless_concealed(self) -> Option<Refusal> {
        let meaning = self.meaning();
        match meaning {
            Meaning::ConcealedRoutine
            | Meaning::Refused(
                Refusal::InvalidEmail | Refusal::WeakPassword(_) | Refusal::CaptchaFailed,
            ) => {
                tracing::info!(error = %self, "Supabase sent no mail");
            }
            _ => tracing::warn!(error = %self, "Supabase sent no mail"),
        }
        match meaning {
            Meaning::Concealed | Meaning::ConcealedRoutine | Meaning::Unexpected => None,
            Meaning::Refused(refusal) => Some(refusal),
            Meaning::SessionOver(_) | Meaning::Outage => Some(self.into()),
        }
    }
}

/// In place of 431, nginx and Kong answer 400 or 494, and say why only in the body.
fn refuses_a_large_header(status: StatusCode, body: &[u8]) -> bool {
    let text = String::from_utf8_lossy(body).to_ascii_lowercase();
    status == StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE
        || (status.is_client_error() && text.contains("header or cookie too large"))
}

/// Only the message tells a user's interval from the project's limit on mails. Its seconds are
/// rounded down.
fn wait_named_in(message: &str) -> Option<Duration> {
    let (_, rest) = message.split_once("only request this after ")?;
    let seconds: u32 = rest.split(' ').next()?.parse().ok()?;
    Some(Duration::from_secs(u64::from(seconds) + 1))
}

impl From<SupabaseError> for Refusal {
    fn from(error: SupabaseError) -> Self {
        match error.meaning() {
            Meaning::Refused(
                refusal @ (Self::NotOffered
                | Self::PasswordLoginOff
                | Self::CaptchaNotSetUp
                | Self::AccountTooLarge
                | Self::FactorOff),
            ) => {
                tracing::warn!(%error, "the Supabase project does not allow this");
                refusal
            }
            Meaning::Refused(Self::TextNotSent) => {
                tracing::error!(%error, "Supabase could not send a text; its own log says why");
                Self::TextNotSent
            }
            Meaning::Refused(refusal) => refusal,
            Meaning::SessionOver(_) => Self::SignInAgain,
            Meaning::Unexpected => {
                tracing::warn!(%error, "Supabase refused with an unknown error code");
                Self::Unrecognized
            }
            Meaning::Outage | Meaning::Concealed | Meaning::ConcealedRoutine => {
                Self::Outage(error.into())
            }
        }
    }
}

/// The error of a call that no visitor made, such as a refresh. Any error leaves its question open,
/// but only an outage is blamed on Supabase.
impl From<SupabaseError> for Outage {
    fn from(error: SupabaseError) -> Self {
        match error.meaning() {
            _ if error.route.spec().effect == RouteEffect::SpendsProof
                && matches!(error.cause, Cause::Unusable(_) | Cause::TooLarge(_)) =>
            {
                Self::new(Part::Supabase, error).after_proof()
            }
            Meaning::Outage => Self::new(Part::Supabase, error),
            Meaning::Refused(Refusal::Outage(outage)) => outage,
            _ if matches!(error.cause, Cause::HeldBack(_)) => Self::internal(error),
            _ => Self::internal(format_args!("Supabase refused a call: {error}")),
        }
    }
}
