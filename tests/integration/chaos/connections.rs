//! The checker against histories of open connections.

use kit::Wiring;
use kit::chaos::{Connection, End};

use super::*;

fn closed(code: u16) -> End {
    End::Closed(code, String::new())
}

/// A WebSocket on the first instance from second 1, with a last message at one time and its end at another.
fn socket(session: usize, last_message: u64, ended_at: u64, end: End) -> History {
    let connection = Connection {
        kind: Kind::WebSocket,
        session,
        instance: Some(0),
        worker: Some(1),
        handshake: span(1, 2),
        messages: vec![span(last_message, last_message + 1), span(2, 3)],
        ended_at: seconds(ended_at),
        end,
    };
    History {
        connections: vec![connection],
        ..history([])
    }
}

#[test]
fn a_connection_has_the_bound_of_the_instance_that_carries_it() {
    let used_at = |at| socket(BOB, at, at + 1, closed(4401));
    let late = |after, bound| {
        [Violation::CarriedAfterLogout {
            connection: 0,
            after: seconds(after),
            bound: seconds(bound),
        }]
    };
    assert_eq!(check(&used_at(16)), []);
    assert_eq!(check(&used_at(17)), late(6, 5));
    assert_eq!(check(&with_cutoff(span(8, 50), used_at(31))), []);
    assert_eq!(check(&with_cutoff(span(8, 50), used_at(32))), late(21, 20));

    let mut elsewhere = with_cutoff(span(8, 50), used_at(17));
    elsewhere.connections[0].instance = Some(1);
    assert_eq!(check(&elsewhere), late(6, 5));

    let mut opened_late = socket(BOB, 3, 19, closed(4401));
    opened_late.connections[0].handshake = span(17, 18);
    assert_eq!(check(&opened_late), late(6, 5));
    opened_late.connections[0].end = End::Refused(401);
    assert_eq!(check(&opened_late), []);
}

#[test]
fn a_connection_that_falls_silent_must_close_too() {
    let closed_at = |at| check(&socket(BOB, 9, at, closed(1012)));
    assert_eq!(closed_at(21), []);
    let left_open = Violation::LeftOpen {
        connection: 0,
        after: seconds(11),
    };
    assert_eq!(closed_at(22), [left_open]);
}

#[test]
fn no_connection_of_a_live_session_is_told_to_sign_in_again() {
    let lost = [Violation::LiveSessionClosed { connection: 0 }];
    for end in [closed(4401), End::Refused(401)] {
        assert_eq!(check(&socket(ADA, 5, 50, end.clone())), lost);
        assert_eq!(check(&socket(BOB, 5, 9, end.clone())), lost);
        assert_eq!(check(&socket(BOB, 5, 10, end)), []);
    }
}

#[test]
fn only_an_instance_that_is_killed_may_fail_to_say_reconnect() {
    let judge = |end, kill: Option<(usize, Span)>| {
        let mut history = socket(ADA, 5, 21, end);
        let kill = kill.map(|(instance, span)| Cutoff { instance, span });
        history.kills.extend(kill);
        check(&history)
    };
    for end in [closed(1012), End::Finished, End::Refused(503)] {
        assert_eq!(judge(end, None), []);
    }
    let unexpected = [Violation::UnexpectedEnd { connection: 0 }];
    for end in [closed(1001), End::Cut, End::Refused(403)] {
        assert_eq!(judge(end, None), unexpected);
    }
    assert_eq!(judge(End::Cut, Some((0, span(20, 22)))), []);
    assert_eq!(judge(End::Cut, Some((1, span(20, 22)))), unexpected);
    assert_eq!(judge(End::Cut, Some((0, span(30, 32)))), unexpected);
}

#[test]
fn with_the_module_only_the_death_of_its_own_worker_may_cut_a_connection() {
    let judge = |killed_worker| {
        let mut history = socket(ADA, 5, 21, End::Cut);
        history.wiring = Wiring::Module;
        history.killed_workers.push(killed_worker);
        history.nginx_faults.push(span(20, 22));
        history.kills.push(Cutoff {
            instance: 0,
            span: span(20, 22),
        });
        check(&history)
    };
    assert_eq!(judge(1), []);
    assert_eq!(judge(2), [Violation::UnexpectedEnd { connection: 0 }]);
}

#[test]
fn a_handshake_may_go_unanswered_only_while_nginx_changes_its_workers() {
    let judge = |fault| {
        let mut history = socket(ADA, 1, 2, End::Unanswered);
        history.nginx_faults.push(fault);
        check(&history)
    };
    assert_eq!(judge(span(2, 3)), []);
    assert_eq!(
        judge(span(3, 4)),
        [Violation::UnexpectedEnd { connection: 0 }]
    );
}
