//! The slot, the listener and the freshness rule together, on a paused clock and without Postgres.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::SeqCst},
    },
    time::Duration,
};

use futures_util::future::join_all;
use parking_lot::Mutex;
use proptest::{collection::vec, prelude::*};
use tokio::time::{Instant, sleep};
use uuid::Uuid;

use super::{
    Cached, Freshness, RevocationListener, SlotCache, TRUSTED_FOR, Validity,
    Validity::{Brief, BriefWithGrace, UntilAnnounced},
    lru,
};
use crate::{
    domain::outage::{Outage, Part},
    infra::{clock, db::DbError, tasks::Background},
};

const USER: Uuid = Uuid::from_u128(1);
const OTHER_USER: Uuid = Uuid::from_u128(2);
const GRACE: Duration = Duration::from_secs(60);
const QUERY_TAKES: Duration = Duration::from_millis(100);

type SlotState = Mutex<Option<Cached<u32>>>;

/// An instance that caches one row. The row's value is a version, which each change raises.
struct Instance {
    cache: SlotCache<(), SlotState>,
    revocations: RevocationListener,
    validity: Validity,
    row: AtomicU32,
    queries: AtomicU32,
    queries_fail: AtomicBool,
}

#[derive(Debug, Clone, Copy)]
enum Event {
    /// Milliseconds pass.
    Wait(u64),
    /// Seconds pass, with a heartbeat after each.
    Beats(u64),
    /// The row changes, and its slot is dropped, as a session's is.
    Revoke,
    /// The row changes, and the change is announced for this user, as a JWT's is.
    Announce(Uuid),
    ChangeSilently,
    LoseListener,
    FailQueries,
    FailHeartbeats,
}
use Event::*;

impl Instance {
    fn listening(validity: Validity) -> Arc<Self> {
        let revocations = RevocationListener::default();
        // The listener takes a time in the future for now.
        revocations.hear(u64::MAX);
        Arc::new(Self {
            cache: SlotCache::new(lru(1).build(), &Background::on_this_runtime()),
            revocations,
            validity,
            row: 0.into(),
            queries: 0.into(),
            queries_fail: false.into(),
        })
    }

    /// `None` for an outage.
    async fn look_up(self: &Arc<Self>) -> Option<u32> {
        let slot = self.cache.slot(&(), SlotState::default);
        let answer = |state: &SlotState, wanted: Freshness| {
            state.lock().as_ref()?.get(wanted, clock::now()).copied()
        };
        let query = || {
            let (instance, slot) = (Arc::clone(self), Arc::clone(&slot));
            async move { instance.query(&slot.state).await }
        };
        let read = (self.cache).read(&slot, &self.revocations, GRACE, answer, query);
        read.await.ok()
    }

    async fn query(&self, state: &SlotState) -> Result<(), Outage> {
        self.queries.fetch_add(1, SeqCst);
        let cached = Cached {
            stamp: self.revocations.stamp(Some(USER)),
            value: self.row.load(SeqCst),
            validity: self.validity,
        };
        sleep(QUERY_TAKES).await;
        if self.queries_fail.load(SeqCst) {
            return Err(Outage::new(Part::Postgres, "it is down"));
        }
        *state.lock() = Some(cached);
        Ok(())
    }

    async fn undergo(&self, event: Event) {
        if matches!(event, Revoke | Announce(USER) | ChangeSilently) {
            self.row.fetch_add(1, SeqCst);
        }
        match event {
            Wait(milliseconds) => sleep(Duration::from_millis(milliseconds)).await,
            Beats(count) => {
                for _ in 0..count {
                    sleep(Duration::from_secs(1)).await;
                    self.revocations.hear(u64::MAX);
                }
            }
            Revoke => self.cache.slots.invalidate(&()),
            Announce(user) => self.revocations.epochs.of(user).advance(),
            ChangeSilently => {}
            LoseListener => self.revocations.begin_period(),
            FailQueries => self.queries_fail.store(true, SeqCst),
            FailHeartbeats => self.revocations.note_postgres(Err(DbError::Timeout)),
        }
    }
}

#[tokio::test(start_paused = true)]
async fn how_long_an_answer_is_believed() {
    // What happens after version 0 was read, which took 100 ms. Then the next look-up's answer, and
    // how many queries it makes.
    #[rustfmt::skip]
    let rows: &[(Validity, &[Event], Option<u32>, u32)] = &[
        // Without heartbeats an answer lasts four seconds from the start of its query.
        (UntilAnnounced, &[ChangeSilently, Wait(3899)], Some(0), 0),
        (UntilAnnounced, &[ChangeSilently, Wait(3900)], Some(1), 1),
        // Heartbeats confirm only what is announced.
        (UntilAnnounced, &[Beats(600)], Some(0), 0),
        (UntilAnnounced, &[Beats(600), Wait(4000)], Some(0), 1),
        (Brief, &[ChangeSilently, Beats(3)], Some(0), 0),
        (Brief, &[ChangeSilently, Beats(4)], Some(1), 1),
        (BriefWithGrace, &[ChangeSilently, Beats(4)], Some(1), 1),
        // An announcement takes effect at once.
        (UntilAnnounced, &[Revoke], Some(1), 1),
        (UntilAnnounced, &[Announce(USER)], Some(1), 1),
        (Brief, &[Announce(USER)], Some(1), 1),
        (UntilAnnounced, &[Announce(OTHER_USER)], Some(0), 0),
        // A listener that comes back does not vouch for what it has missed.
        (UntilAnnounced, &[LoseListener], Some(0), 1),
        (UntilAnnounced, &[LoseListener, ChangeSilently, Beats(1)], Some(1), 1),
        // The outage grace counts from the last heartbeat.
        (UntilAnnounced, &[FailQueries, Wait(59_000)], Some(0), 1),
        (UntilAnnounced, &[FailQueries, Wait(60_000)], None, 1),
        (UntilAnnounced, &[Beats(600), LoseListener, FailQueries, Wait(59_000)], Some(0), 1),
        (BriefWithGrace, &[FailQueries, Wait(59_000)], Some(0), 1),
        // There is no grace for what was revoked, nor for what can change unannounced.
        (UntilAnnounced, &[Revoke, FailQueries], None, 1),
        (UntilAnnounced, &[Announce(USER), FailQueries], None, 1),
        (Brief, &[FailQueries, Wait(4000)], None, 1),
        // Once heartbeats fail, the grace costs no query, until one comes back.
        (UntilAnnounced, &[FailQueries, FailHeartbeats, Wait(5000)], Some(0), 0),
        (UntilAnnounced, &[FailQueries, FailHeartbeats, Wait(60_000)], None, 1),
        (UntilAnnounced, &[LoseListener, FailHeartbeats, ChangeSilently, Beats(5)], Some(1), 1),
    ];
    for &(validity, events, answer, queries) in rows {
        let instance = Instance::listening(validity);
        assert_eq!(instance.look_up().await, Some(0));
        for &event in events {
            instance.undergo(event).await;
        }
        let outcome = (instance.look_up().await, instance.queries.load(SeqCst) - 1);
        assert_eq!(outcome, (answer, queries), "{validity:?}, {events:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_query_that_overlaps_a_revocation_answers_no_later_look_up() {
    for revocation in [Revoke, Announce(USER)] {
        let instance = Instance::listening(UntilAnnounced);
        let later = async {
            sleep(QUERY_TAKES / 2).await;
            instance.undergo(revocation).await;
            instance.look_up().await
        };
        let answers = tokio::join!(instance.look_up(), later);
        assert_eq!(answers, (Some(0), Some(1)), "{revocation:?}");
        assert_eq!(instance.look_up().await, Some(1), "{revocation:?}");
        assert_eq!(instance.queries.load(SeqCst), 2);
    }
}

#[tokio::test(start_paused = true)]
async fn waiters_share_one_query_and_its_failure_leaves_the_slot_empty() {
    let instance = Instance::listening(UntilAnnounced);
    for (fails, answer, queries) in [(true, None, 1), (false, Some(0), 2), (true, Some(0), 2)] {
        instance.queries_fail.store(fails, SeqCst);
        let answers = join_all((0..50).map(|_| instance.look_up())).await;
        assert_eq!(answers, [answer; 50]);
        assert_eq!(instance.queries.load(SeqCst), queries);
    }
}

#[tokio::test(start_paused = true)]
async fn a_query_goes_on_when_the_look_up_that_started_it_hangs_up() {
    let instance = Instance::listening(UntilAnnounced);
    let impatient = tokio::time::timeout(QUERY_TAKES / 2, instance.look_up());
    assert!(impatient.await.is_err());
    assert_eq!(instance.look_up().await, Some(0));
    assert_eq!(instance.queries.load(SeqCst), 1);
}

#[tokio::test(start_paused = true)]
async fn a_slot_that_is_no_longer_usable_is_replaced_for_good() {
    let cache = SlotCache::new(lru(1).build(), &Background::on_this_runtime());
    let slot = |usable, new| cache.usable_slot(&(), |_| usable, || new).state;
    let slots = [slot(true, 1), slot(true, 2), slot(false, 3), slot(true, 4)];
    assert_eq!(slots, [1, 1, 3, 3]);
}

#[tokio::test(start_paused = true)]
async fn a_clock_that_is_set_back_does_not_prolong_an_answer() {
    for validity in [UntilAnnounced, Brief, BriefWithGrace] {
        let cached = Cached {
            value: (),
            validity,
            stamp: RevocationListener::default().stamp(None),
        };
        let is_current = |now| cached.get(Freshness::Current, now).is_some();
        assert!(is_current(clock::now()) && !is_current(clock::now() - TRUSTED_FOR));
    }
}

/// Starts a look-up after each event, so that queries and events overlap. Checks that each gets a
/// version no older than the last announced one, and than the row's of four seconds before.
async fn check_history(events: Vec<Event>) {
    let instance = Instance::listening(Brief);
    let (mut history, mut announced, mut look_ups) = (Vec::new(), 0, Vec::new());
    for event in events {
        instance.undergo(event).await;
        let version = instance.row.load(SeqCst);
        history.push((Instant::now(), version));
        if matches!(event, Revoke | Announce(USER)) {
            announced = version;
        }
        let settled = history.iter().rfind(|(at, _)| at.elapsed() >= TRUSTED_FOR);
        let oldest = announced.max(settled.map_or(0, |&(_, version)| version));
        let instance = Arc::clone(&instance);
        look_ups.push(tokio::spawn(async move {
            let answer = instance.look_up().await;
            assert!(answer >= Some(oldest), "{answer:?} is older than {oldest}");
        }));
        // No two events fall on the same instant, as on a real clock.
        sleep(Duration::from_millis(1)).await;
    }
    for look_up in look_ups {
        look_up.await.unwrap();
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_change_takes_effect_at_once_if_announced_and_in_four_seconds_if_not(
        events in vec(prop_oneof![
            (0..150_u64).prop_map(Wait),
            (0..5000_u64).prop_map(Wait),
            prop::sample::select(&[Beats(1), Revoke, Announce(USER), ChangeSilently, LoseListener]),
        ], 1..30),
    ) {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_time().start_paused(true).build().unwrap();
        runtime.block_on(check_history(events));
    }
}
