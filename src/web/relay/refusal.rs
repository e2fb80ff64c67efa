//! Why the relay opens no connection. Its callers are programs, so they get a line of text.

use actix_web::{
    HttpResponse,
    http::{
        StatusCode,
        header::{ACCEPT, CACHE_CONTROL, ContentType, HeaderMap, RETRY_AFTER},
    },
};

use super::{Ending, Full, Relay};
use crate::domain::outage::with_causes;

const EVENT_STREAM: &str = "text/event-stream";

#[derive(Debug, thiserror::Error, strum::IntoStaticStr, strum::VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum RelayRefusal {
    #[error("This request does not match one that nginx has checked.")]
    BadTicket,
    #[error("A WebSocket handshake cannot have a body.")]
    HandshakeWithBody,
    #[error("The session has ended.")]
    SessionEnded,
    #[error("The user has just changed. Try again.")]
    IdentityChanged,
    #[error("This session has too many open connections; the limit is {0}.")]
    SessionFull(usize),
    #[error("This user has too many open connections; the limit is {0}.")]
    UserFull(usize),
    #[error("This server has too many open connections; the limit is {0}.")]
    InstanceFull(usize),
    #[error("This site is temporarily unavailable.")]
    Outage,
    #[error("The app cannot be reached, or its answer is malformed.")]
    AppFailed(#[from] anyhow::Error),
    #[error("The app did not answer in time.")]
    AppSilent,
}

impl From<Full> for RelayRefusal {
    fn from(full: Full) -> Self {
        match full {
            Full::Session(limit) => Self::SessionFull(limit),
            Full::User(limit) => Self::UserFull(limit),
            Full::Instance(limit) => Self::InstanceFull(limit),
        }
    }
}

impl From<Ending> for RelayRefusal {
    fn from(ending: Ending) -> Self {
        match ending {
            Ending::SessionEnded => Self::SessionEnded,
            Ending::IdentityChanged => Self::IdentityChanged,
            _ => Self::Outage,
        }
    }
}

impl RelayRefusal {
    fn status(&self) -> StatusCode {
        match self {
            Self::HandshakeWithBody => StatusCode::BAD_REQUEST,
            Self::SessionEnded => StatusCode::UNAUTHORIZED,
            Self::BadTicket => StatusCode::FORBIDDEN,
            Self::IdentityChanged => StatusCode::CONFLICT,
            Self::SessionFull(_) | Self::UserFull(_) => StatusCode::TOO_MANY_REQUESTS,
            Self::AppFailed(_) => StatusCode::BAD_GATEWAY,
            Self::InstanceFull(_) | Self::Outage => StatusCode::SERVICE_UNAVAILABLE,
            Self::AppSilent => StatusCode::GATEWAY_TIMEOUT,
        }
    }

    /// Counts and logs the refusal, and gives its answer.
    pub fn report(&self, id: &str, relay: &Relay, request: &HeaderMap) -> HttpResponse {
        let reason = <&str>::from(self);
        relay.refusals.count(self);
        let cause = match self {
            Self::AppFailed(error) => with_causes(error.as_ref()),
            _ => self.to_string(),
        };
        tracing::warn!(id, reason, cause, "the relay opens no connection");

        // An EventSource gives up for good at an error, but comes back after an empty stream.
        let is_event_source = request.get(ACCEPT).is_some_and(|it| it == EVENT_STREAM);
        if is_event_source && matches!(self, Self::Outage | Self::IdentityChanged) {
            return HttpResponse::Ok()
                .insert_header((CACHE_CONTROL, "no-store"))
                .content_type(EVENT_STREAM)
                .body("retry: 5000\n\n");
        }
        let mut response = HttpResponse::build(self.status());
        if let Self::SessionFull(_) | Self::UserFull(_) | Self::InstanceFull(_) | Self::Outage =
            self
        {
            response.insert_header((RETRY_AFTER, 5));
        }
        response
            .insert_header((CACHE_CONTROL, "no-store"))
            .content_type(ContentType::plaintext())
            .body(format!("{self}\n"))
    }
}
