//! Why a connection ends, and what its client is told.

use strum::{IntoStaticStr, VariantNames};

/// Each variant's name is its label in the metrics, and the reason in a close frame.
#[derive(Debug, Clone, Copy, PartialEq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Ending {
    /// A logout, a revocation or an expiry.
    SessionEnded,
    IdentityChanged,
    /// Whether the caller may stay could not be learnt, and the grace is over.
    Outage,
    TokenExpiring,
    Shutdown,
    ClientClosed,
    AppClosed,
    /// One side sent bytes that are no WebSocket frames.
    BadFrame,
}

const SIGN_IN_AGAIN: u16 = 4401;
/// "Service restart" in the register of close codes, to which a client is meant to reconnect.
const RECONNECT: u16 = 1012;
const PROTOCOL_ERROR: u16 = 1002;

impl Ending {
    pub fn reason(self) -> &'static str {
        self.into()
    }

    /// `None` if the client or the app closed the connection, so the relay sends no close frame.
    pub(super) fn close_code(self) -> Option<u16> {
        match self {
            Self::SessionEnded => Some(SIGN_IN_AGAIN),
            Self::IdentityChanged | Self::Outage | Self::TokenExpiring | Self::Shutdown => {
                Some(RECONNECT)
            }
            Self::BadFrame => Some(PROTOCOL_ERROR),
            Self::ClientClosed | Self::AppClosed => None,
        }
    }

    /// Whether the caller is still who the app was told, so that what they have sent may arrive.
    pub(super) fn is_routine(self) -> bool {
        matches!(self, Self::TokenExpiring | Self::Shutdown)
    }
}
