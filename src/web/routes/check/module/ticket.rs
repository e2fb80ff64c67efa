//! What an admission rests on, encrypted so that the module can name it to any instance later.
//!
//! A ticket admits nobody. Whoever has one can learn when its session ends, and keep that from idling out.

use serde::{Deserialize, Serialize};

use crate::{
    auth::session::SessionId,
    domain::{keyring::Purpose, token::Encrypted},
    web::{
        relay::{RelayCredential, RelayedCaller},
        service::ServiceHandle,
    },
};

#[derive(Serialize, Deserialize)]
pub struct ModuleTicket {
    pub caller: RelayedCaller,
    pub app_has_token: bool,
}

impl Encrypted for ModuleTicket {
    const PURPOSE: Purpose = Purpose::ModuleTicket;
    type Binding = [u8];
}

impl ModuleTicket {
    pub fn open(encrypted: &[u8], service: &ServiceHandle) -> Option<Self> {
        Self::decrypt(encrypted, &[], service.part())
    }

    /// The session that the caller's activity counts for. A shared link's holder has none.
    pub fn own_session(&self) -> Option<&SessionId> {
        match &self.caller.credential {
            RelayCredential::Session { id, .. } if self.caller.link_expires_at.is_none() => {
                Some(id)
            }
            RelayCredential::Session { .. } | RelayCredential::Jwt(_) => None,
        }
    }
}
