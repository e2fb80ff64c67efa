//! Whatever keeps a request from succeeding, and its HTTP status.

use std::time::Duration;

use actix_web::{HttpResponse, ResponseError, http::StatusCode};

use crate::{
    auth::shared_link::BadTarget,
    domain::{
        outage::Outage,
        refusal::{Class, Refusal},
    },
};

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
    InvalidEmail,
    /// The URL for which a shared link was requested is not allowed.
    BadTarget(BadTarget),
    BadLifetime,
    BadTokenName,
    BadTokenLife,
    ForeignOrigin,
    NotThePartner,
    /// An app host was sent a form that only the login host takes.
    NotTheLoginHost,
    HostNotSetUp,
    HostCookieDropped,
    HandOverFailed,
    StaleForm,
    /// The login form was shown before this browser's latest sign-in or sign-out.
    OutdatedLoginForm,
    NotFound,
    /// Holds the methods that the route does take.
    WrongMethod(&'static str),
    NotSignedIn,
    NotSignedInFrame,
    FrameCookieDropped,
    /// The logout could not be stored.
    NotSignedOut(Outage),
    /// A form for an app did not get past the check.
    NotDelivered(Outage),
    IncompleteLink,
    /// Holds the time until the next mail may be asked for.
    MailTooSoon(Duration),
    /// Supabase's answer to a request for mail was lost.
    MailInDoubt,
    /// A social login that this browser does not know, or no longer.
    NotBegunHere,
    RefusedByProvider,
    Refused(Refusal),
}

impl Problem {
    pub fn outage(&self) -> Option<&Outage> {
        match self {
            Self::Refused(Refusal::Outage(outage))
            | Self::NotSignedOut(outage)
            | Self::NotDelivered(outage) => Some(outage),
            _ => None,
        }
    }

    /// Whether the request only has to wait for its turn at Supabase.
    pub fn is_busy(&self) -> bool {
        matches!(self, Self::Refused(Refusal::Busy { .. }))
            || self.outage().is_some_and(|outage| outage.is_busy)
    }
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
            | Self::InvalidEmail
            | Self::BadTarget(_)
            | Self::BadLifetime
            | Self::BadTokenName
            | Self::BadTokenLife
            | Self::IncompleteLink
            | Self::HostCookieDropped
            | Self::FrameCookieDropped
            | Self::HandOverFailed
            | Self::NotBegunHere => StatusCode::BAD_REQUEST,
            Self::MailTooSoon(_) => StatusCode::TOO_MANY_REQUESTS,
            Self::NotSignedOut(_) | Self::NotDelivered(_) | Self::MailInDoubt => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::WrongMethod(_) => StatusCode::METHOD_NOT_ALLOWED,
            Self::NotSignedIn | Self::NotSignedInFrame => StatusCode::UNAUTHORIZED,
            Self::ForeignOrigin
            | Self::NotThePartner
            | Self::NotTheLoginHost
            | Self::HostNotSetUp
            | Self::StaleForm
            | Self::OutdatedLoginForm
            | Self::RefusedByProvider => StatusCode::FORBIDDEN,
            Self::Refused(refusal) => status_of(refusal.consequences().class),
        }
    }

    /// The message depends on the request, so a middleware adds it with [`Problem::explain`].
    fn error_response(&self) -> HttpResponse {
        HttpResponse::new(self.status_code())
    }
}

fn status_of(class: Class) -> StatusCode {
    match class {
        Class::Invalid => StatusCode::BAD_REQUEST,
        Class::Unauthorized => StatusCode::UNAUTHORIZED,
        Class::Forbidden => StatusCode::FORBIDDEN,
        Class::NotFound => StatusCode::NOT_FOUND,
        Class::Conflict => StatusCode::CONFLICT,
        Class::RateLimited => StatusCode::TOO_MANY_REQUESTS,
        Class::Outage => StatusCode::SERVICE_UNAVAILABLE,
    }
}
