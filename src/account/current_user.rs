//! The signed-in user who makes a request.

use crate::{
    access::{Identity, Kind},
    db::Actor,
    refusal::Refusal,
    session::SessionId,
};

pub struct CurrentUser {
    pub session: SessionId,
    pub identity: Identity,
    pub actor: Actor,
}

impl CurrentUser {
    pub fn is_local(&self) -> bool {
        self.identity.kind != Kind::SupabaseSession
    }

    pub fn require_supabase_account(&self) -> Result<(), Refusal> {
        if self.is_local() {
            Err(Refusal::LocalAccount)
        } else {
            Ok(())
        }
    }
}
