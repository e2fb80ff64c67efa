//! One JWT's place in the cache, and the rule for how long what it holds can be trusted.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant, SystemTime},
};

use parking_lot::Mutex;

use super::{jwks::Key, jwt_claims::Login};
use crate::{
    access::Pass,
    outage::Outage,
    session::{Feed, Mark, RecheckTime},
    supabase::User,
};

/// For what nothing announces. A JWT has no refresh at which a demotion would show.
const ANSWERS_KEPT_FOR: Duration = Duration::from_secs(4);

/// The pass, or `None` for a refusal.
pub type Answer = Option<Arc<Pass>>;

pub struct Slot {
    /// Tells this slot from an earlier or later one for the same token.
    pub serial: u64,
    pub login: Login,
    pub state: Mutex<State>,
}

pub struct State {
    /// The key that checked the signature, which must still be trusted.
    pub key: Arc<Key>,
    pub account: Option<Account>,
    pub verdict: Option<Verdict>,
    /// When and why Supabase last failed to give the account.
    pub failure: Option<(Instant, Outage)>,
}

/// What Supabase answered.
pub struct Account {
    /// `None` if its answer refuses the token.
    pub user: Option<Arc<User>>,
    pub logged_in_at: SystemTime,
    pub recheck: RecheckTime,
}

/// What Postgres and the site's rules made of that.
pub struct Verdict {
    pub answer: Answer,
    pub asked_at: Instant,
    /// The feed as it was then.
    pub mark: Mark,
    /// Whether it rests on something whose change nothing announces, such as an operator's function.
    pub is_unannounced: bool,
}

impl Slot {
    pub fn new(login: Login, key: Arc<Key>) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let state = State {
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

impl State {
    /// Whether a request has to wait for Supabase.
    pub fn needs_account(&self, now: SystemTime) -> bool {
        (self.account.as_ref()).is_none_or(|account| account.recheck.is_overdue(now))
    }

    pub fn is_recheck_due(&self, now: SystemTime) -> bool {
        (self.account.as_ref()).is_some_and(|account| account.recheck.is_due(now))
    }

    pub fn postpone_recheck(&mut self, now: SystemTime) {
        if let Some(Account { recheck, .. }) = &mut self.account {
            recheck.due_at = now + recheck.every;
        }
    }

    /// The answer, if it needs no query.
    pub fn trusted(&self, feed: &Feed, now: SystemTime) -> Option<Answer> {
        self.answer_if(|verdict| {
            feed.vouches_for(&verdict.mark, now)
                && (!verdict.is_unannounced || verdict.asked_at.elapsed() < ANSWERS_KEPT_FOR)
        })
    }

    /// The answer to give when Postgres cannot be asked.
    pub fn within_grace(&self, feed: &Feed, grace: Duration, now: SystemTime) -> Option<Answer> {
        self.answer_if(|verdict| {
            !verdict.is_unannounced && feed.vouched_within(&verdict.mark, grace, now)
        })
    }

    /// The answer of a query that began after `start`, which no later change can have outdated for
    /// a request that came by then.
    pub fn asked_since(&self, start: Instant) -> Option<Answer> {
        self.answer_if(|verdict| verdict.asked_at >= start)
    }

    fn answer_if(&self, holds: impl FnOnce(&Verdict) -> bool) -> Option<Answer> {
        if self.account.as_ref()?.user.is_none() {
            return Some(None);
        }
        let verdict = self.verdict.as_ref()?;
        holds(verdict).then(|| verdict.answer.clone())
    }
}
