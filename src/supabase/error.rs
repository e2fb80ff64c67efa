//! Supabase's errors, told apart by code and never by message.

use reqwest::{Response, StatusCode};
use serde_json::Value;

use super::PasswordRule;
use crate::outage::{Outage, Part, with_causes};

/// The answers to a refresh that end a session. Any other, 4xx included, may pass.
const FINAL_CODES: &[&str] = &[
    "refresh_token_not_found",
    "refresh_token_already_used",
    "session_expired",
    "session_not_found",
    "user_banned",
    "validation_failed",
];

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Supabase Auth itself said no.
    #[error("it answered {status} with {code:?}")]
    Refused { status: StatusCode, code: String },
    /// With the rules that it breaks.
    #[error("it refused a weak password")]
    WeakPassword(Vec<PasswordRule>),
    /// Supabase Auth took the request and then failed, as it does when its mail server is away.
    #[error("it answered {status} with {code:?}")]
    Crashed { status: StatusCode, code: String },
    /// The network or the gateway failed. This says nothing about the user.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    pub(super) fn failed(cause: impl Into<String>) -> Self {
        Self::Failed(cause.into())
    }

    pub(super) async fn from_response(response: Response) -> Self {
        let status = response.status();
        let header = response
            .headers()
            .get("x-sb-error-code")
            .and_then(|code| code.to_str().ok())
            .map(String::from);
        let body: Value = response.json().await.unwrap_or_default();
        let in_body = ["error_code", "code"]
            .into_iter()
            .find_map(|field| body.get(field)?.as_str());
        match in_body.map(String::from).or(header) {
            Some(code) if code == "weak_password" => {
                Self::WeakPassword(PasswordRule::broken(&body))
            }
            Some(code) if status.is_client_error() => Self::Refused { status, code },
            Some(code) => Self::Crashed { status, code },
            _ if status == StatusCode::TOO_MANY_REQUESTS => Self::Refused {
                status,
                code: "over_request_rate_limit".into(),
            },
            _ if status == StatusCode::UNAUTHORIZED => {
                Self::failed("its gateway refused our API key")
            }
            _ if status == StatusCode::INTERNAL_SERVER_ERROR => Self::Crashed {
                status,
                code: String::new(),
            },
            None => Self::failed(format!("it answered {status}")),
        }
    }

    pub fn code(&self) -> Option<&str> {
        match self {
            Self::Refused { code, .. } => Some(code),
            Self::WeakPassword(_) | Self::Crashed { .. } | Self::Failed(_) => None,
        }
    }

    pub fn is_rate_limit(&self) -> bool {
        matches!(
            self,
            Self::Refused {
                status: StatusCode::TOO_MANY_REQUESTS,
                ..
            }
        )
    }

    /// For the answer to a refresh: the code, if it ends the session.
    pub fn final_code(&self) -> Option<&'static str> {
        let Self::Refused {
            status: StatusCode::BAD_REQUEST,
            code,
        } = self
        else {
            return None;
        };
        FINAL_CODES.iter().copied().find(|known| known == code)
    }
}

impl From<reqwest::Error> for Error {
    fn from(error: reqwest::Error) -> Self {
        Self::Failed(with_causes(&error.without_url()))
    }
}

impl From<Error> for Outage {
    fn from(error: Error) -> Self {
        Self::new(Part::Supabase, error)
    }
}
