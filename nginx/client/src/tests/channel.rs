//! Questions and watches, when the connection to the service fails.

use proptest::{collection::vec, prelude::*};
use vestibule_common::seeded;

use super::*;

fn watch(worker: &mut Worker, session: SessionTag, reconnects: bool) -> Id {
    worker.check(session);
    worker.admit(b"a");
    let Some(Verdict::Admitted(grant, _)) = worker.check(session) else {
        panic!("the answer is not cached");
    };
    let id = worker.client.watch(session, grant, reconnects, worker.now);
    worker.read_output();
    worker.events();
    id.unwrap()
}

#[test]
fn an_open_question_goes_to_the_next_instance() {
    let mut worker = Worker::connected();
    worker.check(1);
    worker.lose();
    worker.accept();
    worker.admit(b"a");
    assert_eq!(worker.events(), ["1 admitted"]);
}

#[test]
fn a_question_waits_four_seconds_for_a_restart_and_then_not_at_all() {
    let mut worker = Worker::connected();
    worker.lose();
    worker.check(1);
    for _ in 0..16 {
        worker.lose();
        assert!(worker.events().is_empty());
        worker.tick();
    }
    worker.lose();
    worker.check(2);
    worker.lose();
    assert_eq!(worker.events(), ["1 Unavailable", "2 Unavailable"]);
}

#[test]
fn no_request_waits_for_ever() {
    let mut worker = Worker::connected();
    worker.check(1);
    worker.wait(10 * SECOND);
    assert_eq!(worker.events(), ["1 Unavailable"]);

    let mut worker = Worker::new();
    worker.client.await_greeting(1, worker.now);
    worker.wait(3 * SECOND);
    worker.client.await_greeting(2, worker.now);
    assert_eq!(worker.events(), ["1 greeted", "2 greeted"]);
}

#[test]
fn each_server_is_tried_before_a_backup_and_the_lost_one_last() {
    let mut worker = Worker::new();
    let attempt = |worker: &mut Worker| {
        worker.tick();
        worker.client.choose_instance(3, 1).unwrap()
    };
    assert_eq!(attempt(&mut worker), 0);
    worker.lose();
    assert_eq!(attempt(&mut worker), 1);
    worker.accept();
    let tried = [(); 5].map(|()| {
        worker.lose();
        attempt(&mut worker)
    });
    assert_eq!(tried, [2, 0, 1, 3, 2]);
}

#[test]
fn a_worker_goes_back_to_its_own_instance_once_that_answers_and_no_question_is_open() {
    let mut worker = Worker::new();
    worker.tick();
    worker.client.choose_instance(1, 1);
    worker.lose();
    assert_eq!(worker.client.choose_instance(1, 1), Some(1));
    worker.accept();
    for answer in [&b""[..], b"HTTP/1.1 101 Switching Protocols"] {
        worker.wait(10 * SECOND);
        assert_eq!(worker.events(), ["probe 0"]);
        worker.client.probed(answer);
    }
    worker.check(1);
    worker.wait(SECOND);
    worker.admit(b"a");
    worker.tick();
    assert_eq!(worker.client.choose_instance(1, 1), Some(0));
    worker.accept();
    worker.wait(20 * SECOND);
    assert_eq!(worker.events(), ["1 admitted"]);
}

#[test]
fn open_questions_have_a_bound() {
    let mut worker = Worker::connected();
    let refused = (0..40_000).find_map(|session| worker.check(session));
    assert!(matches!(refused, Some(Verdict::Rejected(_))));
    worker.admit(b"a");
    assert!(worker.check(1).is_none());
}

#[test]
fn a_worker_that_was_held_up_asks_before_it_ends_a_connection() {
    let mut worker = Worker::connected();
    watch(&mut worker, 1, false);
    worker.now += 5 * SECOND;
    worker.wait(5 * SECOND);
    assert!(worker.events().is_empty());
}

#[test]
fn the_service_hears_only_of_answers_that_last() {
    let mut worker = Worker::connected();
    let (short, long, socket) = (
        watch(&mut worker, 1, false),
        watch(&mut worker, 2, false),
        watch(&mut worker, 3, true),
    );
    worker.client.unwatch(short);
    assert_eq!(worker.said, [format!("watch {socket}")]);
    worker.tick();
    worker.client.unwatch(long);
    worker.read_output();
    assert_eq!(
        worker.said[1..],
        [format!("watch {long}"), format!("unwatch {long}")]
    );
}

#[test]
fn a_connection_outlasts_its_instance_but_not_four_seconds_without_one() {
    let mut worker = Worker::connected();
    let id = watch(&mut worker, 1, true);
    worker.lose();
    worker.accept();
    worker.wait(5 * SECOND);
    assert_eq!(worker.said, [format!("watch {id}"), format!("watch {id}")]);
    assert_eq!(worker.events(), ["1 InDoubt"]);
    (0..16).for_each(|_| worker.tick());
    assert_eq!(worker.events(), ["1 Ends(Outage)"]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn whatever_arrives_the_cache_is_empty_once_the_connection_is_given_up(
        bodies in vec(vec(prop_oneof![0..6_u8, any::<u8>()], 0..12), 1..6),
    ) {
        let mut worker = Worker::connected();
        worker.check(1);
        worker.admit(b"a");
        for body in bodies {
            let message = [&(body.len() as u32).to_be_bytes()[..], &body].concat();
            if !worker.client.receive(&message, worker.now) {
                prop_assert!(worker.check(1).is_none());
                break;
            }
        }
    }
}
