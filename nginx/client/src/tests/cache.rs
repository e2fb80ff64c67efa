//! When the cache answers, and what the service hears of it.

use proptest::{collection::vec, prelude::*};
use vestibule_common::seeded;

use super::*;
use crate::cache::MOST_BYTES;

#[derive(Debug, Clone)]
enum Move {
    Check(SessionTag),
    Admit,
    Revoke(Option<SessionTag>),
    Beat,
    Ticks(u32),
    Reconnect,
}

fn moves() -> impl Strategy<Value = Vec<Move>> {
    let one = prop_oneof![
        6 => (0..3_u64).prop_map(Move::Check),
        4 => Just(Move::Admit),
        1 => proptest::option::of(0..3_u64).prop_map(Move::Revoke),
        4 => Just(Move::Beat),
        3 => (1..12_u32).prop_map(Move::Ticks),
        1 => Just(Move::Reconnect),
    ];
    vec(one, 0..80)
}

proptest! {
    #![proptest_config(seeded())]

    /// Each answer carries the number of the move that asked for it, and that move's time.
    #[test]
    fn no_hit_is_revoked_expired_or_unconfirmed_in_any_order_of_events(moves in moves()) {
        let mut worker = Worker::connected();
        let (mut revoked_in, mut asked) = ([0; 3], Vec::new());
        let (mut pinged_at, mut confirmed_at) = (worker.now, worker.now);
        for (number, one) in (1..).zip(moves) {
            match one {
                Move::Check(session) => match worker.check(session) {
                    Some(Verdict::Admitted(grant, _)) => {
                        let (of, asked_in, asked_at): (u64, u32, Time) = {
                            let words: Vec<u64> = str::from_utf8(grant.username()).unwrap().split(' ').map(|it| it.parse().unwrap()).collect();
                            (words[0], words[1] as u32, Duration::from_millis(words[2]))
                        };
                        prop_assert!(of == session && asked_in >= revoked_in[session as usize]);
                        prop_assert!(worker.now < asked_at + 10 * SECOND && worker.now < confirmed_at + 4 * SECOND);
                    }
                    _ => asked.push(format!("{session} {number} {}", worker.now.as_millis())),
                },
                Move::Admit if !asked.is_empty() => worker.admit(asked.remove(0).as_bytes()),
                Move::Revoke(session) => {
                    worker.hear(&ToModule::Revoked(session));
                    (0..3).filter(|it| session.is_none_or(|one| one == *it)).for_each(|it| revoked_in[it as usize] = number);
                }
                Move::Beat if worker.is_pinged => {
                    worker.beat();
                    confirmed_at = pinged_at;
                }
                // A longer silence would lose the connection, which is a move of its own.
                Move::Ticks(count) if worker.now < confirmed_at + 7 * SECOND => {
                    for _ in 0..count {
                        let was_pinged = worker.is_pinged;
                        worker.tick();
                        pinged_at = if was_pinged { pinged_at } else { worker.now };
                    }
                }
                Move::Reconnect => {
                    worker.lose();
                    worker.accept();
                    (revoked_in, pinged_at) = ([number; 3], worker.now);
                    let again = |(_, session): &(Id, u64)| format!("{session} {number} {}", worker.now.as_millis());
                    asked = worker.questions.iter().map(again).collect();
                }
                _ => {}
            }
        }
    }
}

#[test]
fn an_answer_is_reused_until_its_own_session_is_revoked_or_its_time_is_up() {
    let mut worker = Worker::connected();
    for session in [1, 2] {
        assert!(worker.check(session).is_none());
        worker.admit(b"a");
    }
    worker.hear(&ToModule::Revoked(Some(2)));
    worker.wait(9 * SECOND);
    assert!(worker.check(1).is_some() && worker.check(2).is_none());
    worker.wait(SECOND);
    assert!(worker.check(1).is_none());
    assert_eq!(worker.client.cached_bytes(), 0);
}

#[test]
fn the_latest_hit_is_reported_once_and_with_its_own_time() {
    let mut worker = Worker::connected();
    worker.check(1);
    worker.admit(b"a");
    for _ in 0..3 {
        worker.wait(SECOND);
        worker.check(1).unwrap();
    }
    worker.wait(60 * SECOND);
    assert_eq!(worker.said, ["used 7s ago"]);
}

#[test]
fn the_cache_keeps_to_its_bound_and_gives_up_the_oldest() {
    let (mut worker, large) = (Worker::connected(), vec![b'a'; MOST_BYTES / 200]);
    for session in 0..110 {
        worker.check(session);
        worker.admit(&large);
        assert!(worker.client.cached_bytes() <= MOST_BYTES);
    }
    assert!(worker.check(1).is_none() && worker.check(109).is_some());
}

#[test]
fn a_header_with_a_line_break_admits_nobody() {
    let mut worker = Worker::connected();
    worker.check(1);
    worker.admit(b"a\r\nX-User-Role: admin");
    assert_eq!(worker.events(), ["1 Misconfigured"]);
    assert!(worker.check(1).is_none());
}
