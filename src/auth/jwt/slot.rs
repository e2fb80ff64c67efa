//! One JWT's place in the cache, and the rule for how long what it holds can be trusted.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, SystemTime},
};

use parking_lot::Mutex;
use tokio::time::Instant;

use super::{claims::Login, jwks::Key};
use crate::{
    auth::session::{Mark, RecheckTime, RevocationListener},
    domain::{identity::IdentityHeaders, outage::Outage},
    infra::supabase::User,
};

/// For what nothing announces. A JWT has no refresh at which a demotion would show.
const ANSWERS_KEPT_FOR: Duration = Duration::from_secs(4);

/// The pass, or `None` for a refusal.
pub type JwtAnswer = Option<Arc<IdentityHeaders>>;

pub struct JwtSlot {
    /// Tells this slot from an earlier or later one for the same token.
    pub serial: u64,
    pub login: Login,
    pub state: Mutex<JwtSlotState>,
}

pub struct JwtSlotState {
    /// The key that checked the signature, which must still be trusted.
    pub key: Arc<Key>,
    pub account: Option<SupabaseAnswer>,
    pub verdict: Option<JwtVerdict>,
    /// When and why Supabase last failed to give the account.
    pub failure: Option<(Instant, Outage)>,
}

/// What Supabase answered.
pub struct SupabaseAnswer {
    /// `None` if its answer refuses the token.
    pub user: Option<Arc<User>>,
    pub logged_in_at: SystemTime,
    pub recheck: RecheckTime,
}

/// What Postgres and the site's rules made of that.
pub struct JwtVerdict {
    pub answer: JwtAnswer,
    pub asked_at: Instant,
    /// The feed as it was then.
    pub mark: Mark,
    /// Whether it rests on something whose change nothing announces, such as an operator's function.
    pub is_unannounced: bool,
}

impl JwtSlot {
    pub fn new(login: Login, key: Arc<Key>) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let state = JwtSlotState {
            key,
            account: None,
            verdict: None,
            failure: None,
        };
        Self {
            serial: SERIAL.fetch_add(1, Relaxed),
            login,
            state: state.into(),
        }
    }
}

impl JwtSlotState {
    /// Whether a request has to wait for Supabase.
    pub fn needs_account(&self, now: SystemTime) -> bool {
        (self.account.as_ref()).is_none_or(|account| account.recheck.is_overdue(now))
    }

    pub fn is_recheck_due(&self, now: SystemTime) -> bool {
        (self.account.as_ref()).is_some_and(|account| account.recheck.is_due(now))
    }

    pub fn postpone_recheck(&mut self, now: SystemTime) {
        if let Some(SupabaseAnswer { recheck, .. }) = &mut self.account {
            recheck.due_at = now + recheck.every;
        }
    }

    /// The answer, if it needs no query.
    pub fn trusted(&self, revocations: &RevocationListener, now: SystemTime) -> Option<JwtAnswer> {
        self.answer_if(|verdict| {
            revocations.vouches_for(&verdict.mark, now)
                && (!verdict.is_unannounced || verdict.asked_at.elapsed() < ANSWERS_KEPT_FOR)
        })
    }

    /// The answer to give when Postgres cannot be asked.
    pub fn within_grace(
        &self,
        revocations: &RevocationListener,
        grace: Duration,
        now: SystemTime,
    ) -> Option<JwtAnswer> {
        self.answer_if(|verdict| {
            !verdict.is_unannounced && revocations.vouched_within(&verdict.mark, grace, now)
        })
    }

    /// The answer of a query that began after `start`, which no later change can have outdated for
    /// a request that came by then.
    pub fn asked_since(&self, start: Instant) -> Option<JwtAnswer> {
        self.answer_if(|verdict| verdict.asked_at >= start)
    }

    fn answer_if(&self, holds: impl FnOnce(&JwtVerdict) -> bool) -> Option<JwtAnswer> {
        if self.account.as_ref()?.user.is_none() {
            return Some(None);
        }
        let verdict = self.verdict.as_ref()?;
        holds(verdict).then(|| verdict.answer.clone())
    }
}
