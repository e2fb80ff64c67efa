//! Why a connection ends, and what its client is told.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantNames};

/// Each variant's name is its label in the metrics, and the reason in a close frame.
#[derive(Debug, Clone, Copy, PartialEq, IntoStaticStr, VariantNames, Serialize, Deserialize)]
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

/// How long each step of a close may take after a routine ending.
pub const ROUTINE_CLOSE_PATIENCE: Duration = Duration::from_secs(3);
/// How long each step of any other close may take.
pub const CLOSE_PATIENCE: Duration = Duration::from_secs(1);

/// The close code that the app gets.
pub const GOING_AWAY: u16 = 1001;
const SIGN_IN_AGAIN: u16 = 4401;
/// "Service restart" in the register of close codes, to which a client is meant to reconnect.
const RECONNECT: u16 = 1012;
const PROTOCOL_ERROR: u16 = 1002;

impl Ending {
    pub fn reason(self) -> &'static str {
        self.into()
    }

    /// `None` if the client or the app closed the connection, so we send no close frame.
    pub fn close_code(self) -> Option<u16> {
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
    pub fn is_routine(self) -> bool {
        matches!(self, Self::TokenExpiring | Self::Shutdown)
    }
}
