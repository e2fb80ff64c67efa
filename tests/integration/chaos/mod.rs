//! A short run of `make chaos`, and its checker against histories that break each promise.

mod connections;

use std::time::Duration;

use kit::Variant;
use kit::chaos::{
    self, Answer, Cause, Click, Cutoff, Form, HandOver, History, Identity, Kind, Logout, Outcome,
    Report, Session, Span, Submission, Violation, Visit, check,
};

#[tokio::test]
async fn the_promises_hold_while_instances_links_nginx_postgres_and_supabase_fail() {
    let history = chaos::run(1, Duration::from_secs(30), Variant::chosen().wiring).await;
    let report = Report::of(&history);
    assert!(report.is_clean(), "{report}");
    for fault in [
        "instance killed",
        "link cut",
        "Postgres restarted",
        "nginx reloaded",
        "worker killed",
    ] {
        assert!(history.faults.contains_key(fault), "{report}");
    }
}

/// Ada never logs out. Bob's logout runs from second 10 to second 11.
const ADA: usize = 0;
const BOB: usize = 1;
const NAMES: [&str; 2] = ["ada", "bob"];
const CALM: u64 = 100;

fn seconds(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn span(start: u64, end: u64) -> Span {
    seconds(start)..seconds(end)
}

fn identity(session: usize) -> Identity {
    let name = NAMES[session];
    Identity {
        user_id: name.into(),
        email: format!("{name}@example.com"),
        token_user_id: name.into(),
        token_session: format!("session of {name}"),
        token_expires_at: seconds(1000),
    }
}

/// A request to the first instance that takes a second.
fn visit(session: usize, at: u64, answer: Answer) -> Visit {
    Visit {
        span: span(at, at + 1),
        session: Some(session),
        instance: Some(0),
        worker: None,
        on_app_host: false,
        answer,
    }
}

fn pass(session: usize, at: u64) -> Visit {
    visit(session, at, Answer::Passed(identity(session)))
}

fn elsewhere(visit: Visit) -> Visit {
    Visit {
        instance: Some(1),
        ..visit
    }
}

/// These visits, and then Ada's on both instances once the faults are over.
fn history(visits: impl IntoIterator<Item = Visit>) -> History {
    let mut sessions = [ADA, BOB].map(identity).map(|identity| Session {
        user_id: identity.user_id,
        email: identity.email,
        is_jwt: false,
        same_login_as: None,
        logouts: Vec::new(),
    });
    sessions[BOB].logouts.push(Logout {
        span: span(10, 11),
        cause: Cause::Logout,
        confirmed: true,
    });
    let recovery = [pass(ADA, CALM), elsewhere(pass(ADA, CALM))];
    History {
        instances: 2,
        outage_grace: seconds(20),
        calm_from: seconds(CALM),
        sessions: sessions.into(),
        visits: visits.into_iter().chain(recovery).collect(),
        ..History::default()
    }
}

fn with_cutoff(span: Span, mut history: History) -> History {
    history.cutoffs.push(Cutoff { instance: 0, span });
    history
}

fn late(after: u64, bound: u64) -> [Violation; 1] {
    [Violation::PassedAfterLogout {
        visit: 0,
        after: seconds(after),
        bound: seconds(bound),
    }]
}

#[test]
fn outages_and_answers_that_overlap_a_logout_are_no_violations() {
    let visits = [
        visit(ADA, 5, Answer::Unavailable),
        visit(BOB, 9, Answer::Refused),
        pass(BOB, 10),
    ];
    assert_eq!(check(&history(visits)), []);
}

#[test]
fn a_connected_instance_has_five_seconds_from_the_confirmed_logout() {
    assert_eq!(check(&history([pass(BOB, 16)])), []);
    assert_eq!(check(&history([pass(BOB, 17)])), late(6, 5));
}

#[test]
fn an_instance_that_is_cut_off_has_the_grace_and_no_more() {
    let cut_off = |visit| check(&with_cutoff(span(8, 50), history([visit])));
    assert_eq!(cut_off(pass(BOB, 31)), []);
    assert_eq!(cut_off(pass(BOB, 32)), late(21, 20));
}

#[test]
fn a_cutoff_excuses_neither_another_instance_nor_another_time() {
    let judge = |cutoff, visit| check(&with_cutoff(cutoff, history([visit])));
    assert_eq!(judge(span(8, 50), elsewhere(pass(BOB, 20))), late(9, 5));
    assert_eq!(judge(span(8, 15), pass(BOB, 20)), late(9, 5));
    assert_eq!(judge(span(22, 50), pass(BOB, 20)), late(9, 5));
}

#[test]
fn after_an_unconfirmed_logout_either_answer_is_right() {
    let mut history = history([pass(BOB, 50), visit(BOB, 60, Answer::Refused)]);
    history.sessions[BOB].logouts[0].confirmed = false;
    assert_eq!(check(&history), []);
}

#[test]
fn a_session_must_not_come_back_on_an_instance_that_refused_it() {
    let refusal = || visit(BOB, 11, Answer::Refused);
    assert_eq!(check(&history([elsewhere(pass(BOB, 13)), refusal()])), []);
    assert_eq!(
        check(&history([pass(BOB, 13), refusal()])),
        [Violation::Revived { visit: 0 }]
    );
}

#[test]
fn with_the_module_a_session_must_not_come_back_in_a_worker_that_refused_it() {
    let by = |worker, visit| Visit {
        worker: Some(worker),
        ..visit
    };
    let refusal = || by(1, visit(BOB, 11, Answer::Refused));
    assert_eq!(check(&history([by(2, pass(BOB, 13)), refusal()])), []);
    assert_eq!(
        check(&history([by(1, pass(BOB, 13)), refusal()])),
        [Violation::Revived { visit: 0 }]
    );
}

#[test]
fn an_unknown_instance_has_the_grace_only_while_one_is_cut_off() {
    let unknown = Visit {
        instance: None,
        ..pass(BOB, 20)
    };
    let judge = |cutoff| check(&with_cutoff(cutoff, history([unknown.clone()])));
    assert_eq!(judge(span(8, 50)), []);
    assert_eq!(judge(span(22, 50)), late(9, 5));
}

#[test]
fn a_pass_without_a_session_is_caught() {
    let stranger = Visit {
        session: None,
        ..pass(ADA, 5)
    };
    assert_eq!(
        check(&history([stranger])),
        [Violation::StrangerPassed { visit: 0 }]
    );
}

#[test]
fn a_token_that_expired_before_the_request_is_caught() {
    let expiring_at = |at| {
        let identity = Identity {
            token_expires_at: seconds(at),
            ..identity(ADA)
        };
        check(&history([visit(ADA, 5, Answer::Passed(identity))]))
    };
    assert_eq!(expiring_at(6), []);
    assert_eq!(expiring_at(5), [Violation::ExpiredToken { visit: 0 }]);
}

#[test]
fn any_part_of_another_identity_is_caught() {
    let parts: [fn(&mut Identity) -> &mut String; 4] = [
        |identity| &mut identity.user_id,
        |identity| &mut identity.email,
        |identity| &mut identity.token_user_id,
        |identity| &mut identity.token_session,
    ];
    for part in parts {
        let mut mixed = identity(ADA);
        *part(&mut mixed) = part(&mut identity(BOB)).clone();
        assert_eq!(
            check(&history([
                pass(BOB, 1),
                visit(ADA, 5, Answer::Passed(mixed))
            ])),
            [Violation::WrongIdentity { visit: 1 }]
        );
    }
}

#[test]
fn a_jwt_may_share_its_sessions_token_and_has_the_same_bound() {
    let judge = |same_login_as, at| {
        let with_jwt = Visit {
            session: Some(2),
            ..pass(BOB, at)
        };
        let mut history = history([with_jwt, pass(BOB, 1)]);
        history.sessions.push(Session {
            is_jwt: true,
            same_login_as,
            ..history.sessions[BOB].clone()
        });
        check(&history)
    };
    assert_eq!(judge(Some(BOB), 16), []);
    assert_eq!(judge(Some(BOB), 17), late(6, 5));
    assert_eq!(judge(None, 16), [Violation::WrongIdentity { visit: 1 }]);
}

#[test]
fn a_401_before_any_logout_is_a_lost_session() {
    for refusal in [
        visit(ADA, 50, Answer::Refused),
        visit(BOB, 8, Answer::Refused),
    ] {
        assert_eq!(
            check(&history([refusal])),
            [Violation::LiveSessionRefused { visit: 0 }]
        );
    }
}

#[test]
fn a_live_session_must_pass_on_every_instance_once_the_faults_end() {
    let mut history = history([elsewhere(pass(ADA, CALM - 1))]);
    history.visits.last_mut().unwrap().answer = Answer::Unavailable;
    let lost = Violation::NeverRecovered {
        session: ADA,
        instance: 1,
    };
    assert_eq!(check(&history), [lost]);
}

#[test]
fn a_status_that_verify_never_gives_is_caught() {
    assert_eq!(
        check(&history([visit(ADA, 5, Answer::Other(500))])),
        [Violation::UnexpectedStatus { visit: 0 }]
    );
}

fn signed_in(cookie: &str) -> Outcome {
    Outcome::SignedIn(cookie.into())
}

/// Two clicks at second 20 on the first instance, of which the first gets the cookie `one`.
fn double_click(form: Form, second: Outcome, outsider: Option<Outcome>) -> History {
    let clicks = [signed_in("one"), second].map(|outcome| Click {
        span: span(20, 21),
        instance: Some(0),
        outcome,
    });
    History {
        submissions: vec![Submission {
            form,
            clicks,
            outsider,
        }],
        ..history([])
    }
}

#[test]
fn a_duplicate_must_get_the_first_session_unless_its_instance_met_a_fault() {
    let duplicate = |outcome| double_click(Form::Link, outcome, None);
    assert_eq!(check(&duplicate(signed_in("one"))), []);
    assert_eq!(check(&duplicate(Outcome::Unavailable)), []);
    for outcome in [Outcome::Refused(400), signed_in("two")] {
        let (history, lost) = (
            duplicate(outcome),
            [Violation::DuplicateDiffered { submission: 0 }],
        );
        assert_eq!(check(&history), lost);
        assert_eq!(check(&with_cutoff(span(5, 10), history.clone())), lost);
        assert_eq!(check(&with_cutoff(span(21, 30), history)), []);
    }
}

#[test]
fn an_outsider_gets_no_session_but_a_new_one_for_the_users_own_password() {
    let judge = |form, outsider| check(&double_click(form, signed_in("one"), Some(outsider)));
    let let_in = [Violation::OutsiderSignedIn { submission: 0 }];
    assert_eq!(judge(Form::Password, signed_in("two")), []);
    assert_eq!(judge(Form::Password, signed_in("one")), let_in);
    for form in [Form::Link, Form::FirstLink, Form::StepUp] {
        assert_eq!(judge(form, Outcome::Refused(401)), []);
        assert_eq!(judge(form, signed_in("two")), let_in);
    }
}

#[test]
fn a_hand_over_gives_one_cookie_to_its_own_browser_and_loses_no_live_session() {
    let judge = |session, sent_to_login, cookies, stranger_got_one| {
        let hand_over = HandOver {
            span: span(20, 21),
            session: Some(session),
            sent_to_login,
            cookies,
            stranger_got_one,
        };
        check(&History {
            hand_overs: vec![hand_over],
            ..history([])
        })
    };
    let let_in = [Violation::CodeMisused { hand_over: 0 }];
    assert_eq!(judge(ADA, false, 1, false), []);
    assert_eq!(judge(BOB, true, 0, false), []);
    assert_eq!(judge(ADA, false, 2, false), let_in);
    assert_eq!(judge(ADA, false, 0, true), let_in);
    assert_eq!(
        judge(ADA, true, 0, false),
        [Violation::NotHandedOver { hand_over: 0 }]
    );
}

#[test]
fn a_run_that_did_next_to_nothing_is_not_clean() {
    let history = history([]);
    let report = Report::of(&history);
    assert_eq!(report.violations, []);
    assert!(!report.is_clean());
}
