//! The verdict on a run, and the counts that show what it rests on.

use std::fmt;

use super::{Answer, History, Violation, Visit, check};

const VIOLATIONS_SHOWN: usize = 5;
const PROMISES: [&str; 4] = [
    "let in wrongly",
    "identities mixed up",
    "sessions lost",
    "unexpected answers",
];

/// How much a run did.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    /// Logins that succeeded.
    pub logins: usize,
    /// Sessions whose logout was confirmed.
    pub logouts: usize,
    /// Sessions that nobody tried to end.
    pub survivors: usize,
    /// Refreshes that Supabase granted.
    pub refreshes: usize,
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
        Self {
            logins: sessions().count(),
            logouts: sessions().filter(|one| one.ended_at().is_some()).count(),
            survivors: sessions().filter(|one| one.logouts.is_empty()).count(),
            refreshes: history.refreshes,
            passed: count(&passed),
            unavailable: count(&|visit| visit.answer == Answer::Unavailable),
            strangers_refused: count(&|visit| refused(visit) && visit.session.is_none()),
            refused_after_logout: count(&|visit| refused(visit) && follows_logout(visit)),
            passed_after_logout: count(&|visit| passed(visit) && follows_logout(visit)),
        }
    }

    /// Whether every rule had something to judge.
    pub fn is_enough(&self) -> bool {
        let needed = [
            self.survivors,
            self.refreshes,
            self.passed,
            self.unavailable,
            self.strangers_refused,
            self.refused_after_logout,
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
        self.violations.is_empty() && self.work.is_enough()
    }

    /// The heading under which a violation is counted, and what happened.
    fn describe(&self, violation: &Violation) -> (&'static str, String) {
        let [let_in, mixed_up, lost, unexpected] = PROMISES;
        let answer = |visit: usize| &self.history.visits[visit].answer;
        let (promise, visit, what) = match *violation {
            Violation::NeverRecovered { session, instance } => {
                let what = "did not pass once the faults were over";
                return (
                    lost,
                    format!("instance {instance}, session {session}: {what}"),
                );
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
        let name = |index: Option<usize>| index.map_or("none".into(), |index| index.to_string());
        let (instance, session) = (name(visit.instance), name(visit.session));
        let at = visit.span.start;
        let text = format!("at {at:.2?}, instance {instance}, session {session}: {what}");
        (promise, text)
    }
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
            (work.logouts, "confirmed logouts"),
            (work.survivors, "sessions live to the end"),
            (work.refreshes, "refreshes"),
            (work.passed, "requests passed"),
            (work.unavailable, "met an outage"),
            (work.strangers_refused, "refused without a session"),
            (work.refused_after_logout, "refused after a logout"),
            (work.passed_after_logout, "passed after a logout"),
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
        f.write_str(match (self.violations.is_empty(), work.is_enough()) {
            (false, _) => "A promise was broken.",
            (true, false) => "The run did too little to tell. Let it run longer.",
            (true, true) => "Every promise held.",
        })
    }
}
