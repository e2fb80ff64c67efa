//! What the cache holds about one JWT.

use std::{sync::Arc, time::SystemTime};

use parking_lot::Mutex;
use tokio::time::Instant;

use super::{claims::JwtLogin, jwks::VerifyingKey};
use crate::{
    auth::cache::{Cached, Freshness, RecheckTime, Slot},
    domain::{identity::IdentityHeaders, outage::Outage},
    infra::supabase::User,
};

pub type JwtSlot = Slot<Mutex<JwtState>>;

/// The caller's identity headers, or `None` for a refusal.
pub type JwtAnswer = Option<Arc<IdentityHeaders>>;

pub struct JwtState {
    pub login: JwtLogin,
    /// The key that checked the signature, which must still be trusted.
    pub key: Arc<VerifyingKey>,
    pub account: Option<JwtAccount>,
    /// What Postgres and the site's rules made of the account.
    pub verdict: Option<Cached<JwtAnswer>>,
    /// When and why Supabase last failed to give the account.
    pub failure: Option<(Instant, Outage)>,
}

/// What Supabase answered about the token's user.
pub struct JwtAccount {
    /// `None` if the answer refuses the token.
    pub user: Option<Arc<User>>,
    pub logged_in_at: SystemTime,
    pub recheck: RecheckTime,
}

impl JwtState {
    pub fn new(login: JwtLogin, key: Arc<VerifyingKey>) -> Self {
        Self {
            login,
            key,
            account: None,
            verdict: None,
            failure: None,
        }
    }

    /// `None` if the slot has no answer that is fresh enough.
    pub fn answer(&self, wanted: Freshness, now: SystemTime) -> Option<JwtAnswer> {
        if self.account.as_ref()?.user.is_none() {
            return Some(None);
        }
        self.verdict.as_ref()?.get(wanted, now).cloned()
    }

    /// Whether a request has to wait for Supabase.
    pub fn needs_account(&self, now: SystemTime) -> bool {
        (self.account.as_ref()).is_none_or(|account| account.recheck.is_overdue(now))
    }

    pub fn is_recheck_due(&self, now: SystemTime) -> bool {
        (self.account.as_ref()).is_some_and(|account| account.recheck.is_due(now))
    }

    pub fn postpone_recheck(&mut self, now: SystemTime) {
        if let Some(JwtAccount { recheck, .. }) = &mut self.account {
            recheck.due_at = now + recheck.every;
        }
    }
}
