//! The verdict on a run, and the counts that show what it rests on.

use std::fmt;
use std::time::Duration;

use super::check::{SIGN_IN_AGAIN, check, is_undisturbed};
use super::{Answer, Cause, Connection, End, Form, History, Kind, Submission, Violation, Visit};
use crate::Wiring;

const VIOLATIONS_SHOWN: usize = 5;
const PROMISES: [&str; 6] = [
    "let in wrongly",
    "identities mixed up",
    "sessions lost",
    "double clicks lost",
    "connections outlived their session",
    "unexpected answers",
];

/// How much a run did.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    /// Logins that succeeded.
    pub logins: usize,
    /// Sessions and JWTs whose end was confirmed.
    pub logouts: usize,
    /// Sessions that nobody tried to end.
    pub survivors: usize,
    /// Refreshes that Supabase granted.
    pub refreshes: usize,
    /// Forms that were sent twice.
    pub double_clicks: usize,
    /// Those of them that met no fault, and so had to share a session.
    pub undisturbed: usize,
    /// Those that another browser, or a stranger with a password, then tried.
    pub outsiders: usize,
    /// Mailed links that signed someone in.
    pub links: usize,
    /// Step-ups that succeeded.
    pub step_ups: usize,
    /// Step-ups that failed, and had to leave their session working.
    pub failed_step_ups: usize,
    /// Hand-overs that gave a cookie.
    pub hand_overs: usize,
    /// Requests that passed with such a cookie.
    pub passed_on_app_host: usize,
    /// Requests that passed.
    pub passed: usize,
    /// Requests that met an outage.
    pub unavailable: usize,
    /// Requests without a session that were refused.
    pub strangers_refused: usize,
    /// Requests after a confirmed logout that were refused.
    pub refused_after_logout: usize,
    /// Requests after a confirmed logout that still passed.
    pub passed_after_logout: usize,
    /// Requests that passed with a JWT.
    pub jwts_passed: usize,
    /// Requests with a JWT that were refused after its confirmed end.
    pub jwts_refused: usize,
    /// Requests that were refused after a confirmed password change, and before any other ending.
    pub refused_after_new_password: usize,
    /// Confirmed password changes.
    pub new_passwords: usize,
    /// WebSockets and event streams that opened.
    pub connections: usize,
    /// Messages that got through on them.
    pub messages: usize,
    /// WebSockets that were told to sign in again.
    pub sockets_signed_out: usize,
    /// Event streams that ended once a logout had been sent.
    pub streams_signed_out: usize,
    /// WebSockets that a graceful stop told to reconnect.
    pub sockets_shut_down: usize,
    /// WebSockets that an outage told to reconnect.
    pub sockets_in_outage: usize,
}

impl Work {
    fn of(history: &History) -> Self {
        let sessions = || history.sessions.iter();
        let count = |is_counted: &dyn Fn(&Visit) -> bool| {
            let visits = history.visits.iter();
            visits.filter(|visit| is_counted(visit)).count()
        };
        let passed = |visit: &Visit| matches!(visit.answer, Answer::Passed(_));
        let refused = |visit: &Visit| visit.answer == Answer::Refused;
        let follows_logout = |visit: &Visit| {
            let ended_at = visit.session.and_then(|at| history.sessions[at].ended_at());
            ended_at.is_some_and(|at| at < visit.span.start)
        };
        let session_of = |visit: &Visit| visit.session.map(|at| &history.sessions[at]);
        let with_jwt = |visit: &Visit| session_of(visit).is_some_and(|one| one.is_jwt);
        let follows_new_password = |visit: &Visit| {
            let logouts = session_of(visit).into_iter().flat_map(|one| &one.logouts);
            let mut earlier = logouts.filter(|logout| logout.span.start < visit.span.end);
            follows_logout(visit) && earlier.all(|logout| logout.cause == Cause::NewPassword)
        };
        let forms = |is_counted: &dyn Fn(&Submission) -> bool| {
            let submissions = history.submissions.iter();
            submissions.filter(|sent| is_counted(sent)).count()
        };
        let opened = || history.connections.iter().filter(|one| one.was_opened());
        let closed_for = |wanted: &str| {
            let has_reason = |end: &End| matches!(end, End::Closed(_, reason) if reason == wanted);
            opened().filter(|one| has_reason(&one.end)).count()
        };
        let is_signed_out = |one: &&Connection| match one.kind {
            Kind::WebSocket => matches!(one.end, End::Closed(SIGN_IN_AGAIN, _)),
            Kind::EventStream => {
                one.end == End::Finished && !history.sessions[one.session].is_live_at(one.ended_at)
            }
        };
        let signed_out = |kind| {
            let of_kind = opened().filter(|one| one.kind == kind);
            of_kind.filter(is_signed_out).count()
        };
        Self {
            connections: opened().count(),
            messages: opened().map(|one| one.messages.len()).sum(),
            sockets_signed_out: signed_out(Kind::WebSocket),
            streams_signed_out: signed_out(Kind::EventStream),
            sockets_shut_down: closed_for("shutdown"),
            sockets_in_outage: closed_for("outage"),
            double_clicks: history.submissions.len(),
            undisturbed: forms(&|sent| is_undisturbed(sent, history)),
            outsiders: forms(&|sent| sent.outsider.is_some()),
            links: forms(&|sent| {
                matches!(sent.form, Form::Link | Form::FirstLink) && sent.signed_in()
            }),
            step_ups: forms(&|sent| sent.form == Form::StepUp && sent.signed_in()),
            failed_step_ups: forms(&|sent| sent.form == Form::StepUp && !sent.signed_in()),
            logins: sessions().filter(|one| one.same_login_as.is_none()).count(),
            new_passwords: sessions()
                .filter(|one| one.same_login_as.is_some() && !one.is_jwt)
                .count(),
            jwts_passed: count(&|visit| passed(visit) && with_jwt(visit)),
            jwts_refused: count(&|visit| {
                refused(visit) && with_jwt(visit) && follows_logout(visit)
            }),
            refused_after_new_password: count(&|visit| {
                refused(visit) && follows_new_password(visit)
            }),
            logouts: sessions().filter(|one| one.ended_at().is_some()).count(),
            survivors: sessions().filter(|one| one.logouts.is_empty()).count(),
            refreshes: history.refreshes,
            hand_overs: history
                .hand_overs
                .iter()
                .filter(|one| one.cookies > 0)
                .count(),
            passed_on_app_host: count(&|visit| passed(visit) && visit.on_app_host),
            passed: count(&passed),
            unavailable: count(&|visit| visit.answer == Answer::Unavailable),
            strangers_refused: count(&|visit| refused(visit) && visit.session.is_none()),
            refused_after_logout: count(&|visit| refused(visit) && follows_logout(visit)),
            passed_after_logout: count(&|visit| passed(visit) && follows_logout(visit)),
        }
    }

    /// Whether every rule had something to judge.
    pub fn is_enough(&self, wiring: Wiring) -> bool {
        let needed = [
            self.survivors,
            self.refreshes,
            self.undisturbed,
            self.outsiders,
            self.links,
            self.step_ups,
            self.passed,
            self.passed_on_app_host,
            self.unavailable,
            self.strangers_refused,
            self.refused_after_logout,
            self.jwts_passed,
            self.jwts_refused,
            self.refused_after_new_password,
            self.messages,
            self.sockets_signed_out,
            self.streams_signed_out,
            // The module keeps its connections while an instance stops, until none is left.
            match wiring {
                Wiring::Includes => self.sockets_shut_down,
                Wiring::Module => self.sockets_in_outage,
            },
        ];
        !needed.contains(&0)
    }
}

/// A checked history. Print it.
pub struct Report<'a> {
    history: &'a History,
    /// How much the run did.
    pub work: Work,
    /// Which promises it saw broken.
    pub violations: Vec<Violation>,
}

impl<'a> Report<'a> {
    /// Checks `history`.
    pub fn of(history: &'a History) -> Self {
        Self {
            history,
            work: Work::of(history),
            violations: check(history),
        }
    }

    /// Whether the run did real work and saw no promise broken.
    pub fn is_clean(&self) -> bool {
        self.violations.is_empty() && self.work.is_enough(self.history.wiring)
    }

    /// The heading under which a violation is counted, and what happened.
    fn describe(&self, violation: &Violation) -> (&'static str, String) {
        let [let_in, mixed_up, lost, clicks_lost, outlived, unexpected] = PROMISES;
        let sent = |submission: usize| format!("{:?}", self.history.submissions[submission]);
        let handed = |hand_over: usize| format!("{:?}", self.history.hand_overs[hand_over]);
        let answer = |visit: usize| &self.history.visits[visit].answer;
        let of_connection = |connection: usize, what: &str| {
            let one = &self.history.connections[connection];
            let place = place(one.ended_at, one.instance, Some(one.session));
            format!("{place}: {:?}, {:?}: {what}", one.kind, one.end)
        };
        let (promise, visit, what) = match *violation {
            Violation::NeverRecovered { session, instance } => {
                let what = "did not pass once the faults were over";
                return (
                    lost,
                    format!("instance {instance}, session {session}: {what}"),
                );
            }
            Violation::DuplicateDiffered { submission } => return (clicks_lost, sent(submission)),
            Violation::OutsiderSignedIn { submission } => return (let_in, sent(submission)),
            Violation::CodeMisused { hand_over } => return (let_in, handed(hand_over)),
            Violation::NotHandedOver { hand_over } => return (lost, handed(hand_over)),
            Violation::CarriedAfterLogout {
                connection,
                after,
                bound,
            } => {
                let what = format!("in use {after:.1?} after its logout; the bound was {bound:?}");
                return (outlived, of_connection(connection, &what));
            }
            Violation::LeftOpen { connection, after } => {
                let what = format!("open {after:.1?} after its logout");
                return (outlived, of_connection(connection, &what));
            }
            Violation::LiveSessionClosed { connection } => {
                return (lost, of_connection(connection, "its session was live"));
            }
            Violation::UnexpectedEnd { connection } => {
                return (unexpected, of_connection(connection, "nothing explains it"));
            }
            Violation::StrangerPassed { visit } => (let_in, visit, "passed".into()),
            Violation::PassedAfterLogout {
                visit,
                after,
                bound,
            } => {
                let what = format!("passed {after:.1?} after its logout; the bound was {bound:?}");
                (let_in, visit, what)
            }
            Violation::Revived { visit } => (let_in, visit, "passed after a 401".into()),
            Violation::ExpiredToken { visit } => {
                (let_in, visit, "passed with an expired token".into())
            }
            Violation::WrongIdentity { visit } => (mixed_up, visit, format!("{:?}", answer(visit))),
            Violation::LiveSessionRefused { visit } => (lost, visit, "401 while live".into()),
            Violation::UnexpectedStatus { visit } => {
                (unexpected, visit, format!("{:?}", answer(visit)))
            }
        };
        let visit = &self.history.visits[visit];
        let place = place(visit.span.start, visit.instance, visit.session);
        (promise, format!("{place}: {what}"))
    }
}

fn place(at: Duration, instance: Option<usize>, session: Option<usize>) -> String {
    let name = |index: Option<usize>| index.map_or("none".into(), |index| index.to_string());
    let (instance, session) = (name(instance), name(session));
    format!("at {at:.2?}, instance {instance}, session {session}")
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let work = &self.work;
        writeln!(f, "Faults")?;
        for (fault, count) in &self.history.faults {
            writeln!(f, "{count:>8} {fault}")?;
        }
        writeln!(f, "Work")?;
        for (count, what) in [
            (work.logins, "logins"),
            (work.logouts, "sessions and JWTs that were ended"),
            (work.new_passwords, "password changes"),
            (work.survivors, "sessions live to the end"),
            (work.refreshes, "refreshes"),
            (work.double_clicks, "forms sent twice"),
            (work.undisturbed, "of them without a fault"),
            (work.outsiders, "then tried by someone else"),
            (work.links, "sign-ins by a mailed link"),
            (work.step_ups, "step-ups"),
            (work.failed_step_ups, "step-ups that failed"),
            (work.hand_overs, "hand-overs"),
            (work.passed, "requests passed"),
            (work.passed_on_app_host, "of them with a host's cookie"),
            (work.jwts_passed, "of them with a JWT"),
            (work.unavailable, "met an outage"),
            (work.strangers_refused, "refused without a session"),
            (work.refused_after_logout, "refused after their end"),
            (work.jwts_refused, "of them with a JWT"),
            (
                work.refused_after_new_password,
                "of them for a new password",
            ),
            (work.passed_after_logout, "passed after their end"),
            (work.connections, "WebSockets and event streams"),
            (work.messages, "messages on them"),
            (work.sockets_signed_out, "sockets told to sign in again"),
            (work.streams_signed_out, "streams ended after a logout"),
            (work.sockets_shut_down, "sockets closed for a restart"),
            (work.sockets_in_outage, "sockets closed for an outage"),
        ] {
            writeln!(f, "{count:>8} {what}")?;
        }
        writeln!(f, "Violations")?;
        let described: Vec<_> = self.violations.iter().map(|v| self.describe(v)).collect();
        for promise in PROMISES {
            let cases = || described.iter().filter(|(broken, _)| *broken == promise);
            writeln!(f, "{:>8} {promise}", cases().count())?;
            for (_, text) in cases().take(VIOLATIONS_SHOWN) {
                writeln!(f, "{:>11}{text}", "")?;
            }
        }
        f.write_str(
            match (
                self.violations.is_empty(),
                work.is_enough(self.history.wiring),
            ) {
                (false, _) => "A promise was broken.",
                (true, false) => "The run did too little to tell. Let it run longer.",
                (true, true) => "Every promise held.",
            },
        )
    }
}
