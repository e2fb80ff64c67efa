//! Checks a history against the promises.
//!
//! A request is judged somewhere between its start and its end. Each rule takes whichever of the
//! two favours the service, so a slow machine makes no violation.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::{Answer, Connection, End, Form, History, Identity, Outcome, Span, Submission, Visit};
use crate::Wiring;

/// The promise for an instance that reaches Postgres, whether or not notifications arrive.
const REVOKED_WITHIN: Duration = Duration::from_secs(5);
/// An instance learns from its next heartbeat that Postgres is back.
const RECOVERY: Duration = Duration::from_secs(4);
/// How long the answer to a form is kept for a duplicate submission.
const ANSWER_KEPT_FOR: Duration = Duration::from_secs(10);
/// How long a connection may stay open past its bound while nothing passes: for a query that hangs,
/// and for the message under way.
const CLOSING: Duration = Duration::from_secs(5);

pub(super) const SIGN_IN_AGAIN: u16 = 4401;
const RECONNECT: u16 = 1012;

/// A broken promise. `visit`, `session`, `submission`, `hand_over` and `connection` are indexes into the [`History`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum Violation {
    /// A request passed without a session.
    StrangerPassed { visit: usize },
    /// A request passed `after` a confirmed logout, though its instance had only `bound`.
    PassedAfterLogout {
        visit: usize,
        after: Duration,
        bound: Duration,
    },
    /// A session passed on an instance, or in a worker with the module, that had refused it before.
    Revived { visit: usize },
    /// The app was handed a token that had expired before the request began.
    ExpiredToken { visit: usize },
    /// The app was told of another user, or given another session's token.
    WrongIdentity { visit: usize },
    /// A session that nobody had tried to end got a 401.
    LiveSessionRefused { visit: usize },
    /// A session that nobody tried to end did not pass on `instance` once the faults were over.
    NeverRecovered { session: usize, instance: usize },
    /// Two clicks that met no fault did not both get the one session.
    DuplicateDiffered { submission: usize },
    /// Another browser got a click's session or spent its proof again, or a stranger's password worked.
    OutsiderSignedIn { submission: usize },
    /// A code gave two cookies, or one to another browser.
    CodeMisused { hand_over: usize },
    /// A session that nobody had tried to end was sent to the login page.
    NotHandedOver { hand_over: usize },
    /// The answer was none of 200, 401 and 503.
    UnexpectedStatus { visit: usize },
    /// A handshake or a message got through `after` a confirmed logout, though its instance had only `bound`.
    CarriedAfterLogout {
        connection: usize,
        after: Duration,
        bound: Duration,
    },
    /// A connection carried nothing more, but was still open long `after` a confirmed logout.
    LeftOpen { connection: usize, after: Duration },
    /// A connection was told to sign in again, though nobody had tried to end its session.
    LiveSessionClosed { connection: usize },
    /// A connection whose carriers were not killed ended without "reconnect" or "sign in again", or
    /// a handshake got an answer that neither a fault nor a session explains.
    UnexpectedEnd { connection: usize },
}

/// Every violation in `history`.
pub fn check(history: &History) -> Vec<Violation> {
    let mut checker = Checker::new(history);
    let mut violations = Vec::new();
    for (index, visit) in history.visits.iter().enumerate() {
        violations.extend(checker.judge(index, visit));
    }
    violations.extend(never_recovered(history));
    for (submission, sent) in history.submissions.iter().enumerate() {
        if is_undisturbed(sent, history) && !sent.shared_a_session() {
            violations.push(Violation::DuplicateDiffered { submission });
        }
        if let_in_an_outsider(sent) {
            violations.push(Violation::OutsiderSignedIn { submission });
        }
    }
    for (hand_over, seen) in history.hand_overs.iter().enumerate() {
        if seen.cookies > 1 || seen.stranger_got_one {
            violations.push(Violation::CodeMisused { hand_over });
        }
        let is_live = |session: usize| history.sessions[session].is_live_at(seen.span.end);
        if seen.sent_to_login && seen.session.is_none_or(is_live) {
            violations.push(Violation::NotHandedOver { hand_over });
        }
    }
    for (index, connection) in history.connections.iter().enumerate() {
        violations.extend(outlived_its_session(index, connection, history));
        violations.extend(ended_wrongly(index, connection, history));
    }
    violations
}

/// How long after a logout something that `instance` handles within `span` may still pass. An
/// instance that is not known may be any.
fn bound(history: &History, instance: Option<usize>, span: &Span) -> Duration {
    let was_cut_off = history.cutoffs.iter().any(|cutoff| {
        instance.is_none_or(|instance| instance == cutoff.instance)
            && cutoff.span.start <= span.end
            && span.start <= cutoff.span.end + RECOVERY
    });
    match was_cut_off {
        true => history.outage_grace.max(REVOKED_WITHIN),
        false => REVOKED_WITHIN,
    }
}

fn outlived_its_session(index: usize, open: &Connection, history: &History) -> Option<Violation> {
    let logout = history.sessions[open.session].ended_at();
    let logout = logout.filter(|_| open.was_opened())?;
    let carried = open.messages.iter().chain([&open.handshake]);
    let latest = carried
        .map(|span| {
            let after = span.start.saturating_sub(logout);
            (after, bound(history, open.instance, span))
        })
        .filter(|(after, bound)| after > bound)
        .max();
    if let Some((after, bound)) = latest {
        return Some(Violation::CarriedAfterLogout {
            connection: index,
            after,
            bound,
        });
    }
    let due = logout + bound(history, open.instance, &(logout..open.ended_at));
    (open.ended_at > due.max(open.handshake.end) + CLOSING).then(|| Violation::LeftOpen {
        connection: index,
        after: open.ended_at - logout,
    })
}

fn ended_wrongly(index: usize, open: &Connection, history: &History) -> Option<Violation> {
    let overlaps = |fault: &Span| open.handshake.start <= fault.end && fault.start <= open.ended_at;
    let mut kills = history.kills.iter();
    let lost_its_relay = history.wiring == Wiring::Includes
        && kills.any(|kill| open.instance == Some(kill.instance) && overlaps(&kill.span));
    let lost_its_worker = open
        .worker
        .is_some_and(|id| history.killed_workers.contains(&id));
    match open.end {
        End::Refused(401) | End::Closed(SIGN_IN_AGAIN, _) => history.sessions[open.session]
            .is_live_at(open.ended_at)
            .then_some(Violation::LiveSessionClosed { connection: index }),
        // 409 is for a user who changed just then, as by a step-up whose answer was lost.
        End::Refused(409 | 502..=504) | End::Closed(RECONNECT, _) | End::Finished => None,
        End::Cut if lost_its_relay || lost_its_worker => None,
        End::Unanswered if history.nginx_faults.iter().any(overlaps) => None,
        _ => Some(Violation::UnexpectedEnd { connection: index }),
    }
}

/// Whether both clicks were answered in time, by instances that could store and read the first answer.
pub(super) fn is_undisturbed(sent: &Submission, history: &History) -> bool {
    let [first, second] = &sent.clicks;
    let (start, end) = (first.span.start, first.span.end.max(second.span.end));
    let mut troubles = history.cutoffs.iter().chain(&history.stops);
    end < start + ANSWER_KEPT_FOR
        && sent
            .clicks
            .iter()
            .all(|click| click.outcome != Outcome::Unavailable)
        && !troubles.any(|trouble| {
            let mut instances = sent.clicks.iter().map(|click| click.instance);
            instances.any(|instance| instance.is_none_or(|asked| asked == trouble.instance))
                && trouble.span.start <= end
                && start <= trouble.span.end + RECOVERY
        })
}

/// Whoever knows a user's own password may have a session, but only a new one.
fn let_in_an_outsider(sent: &Submission) -> bool {
    let Some(outcome @ Outcome::SignedIn(_)) = &sent.outsider else {
        return false;
    };
    sent.form != Form::Password || sent.clicks.iter().any(|click| click.outcome == *outcome)
}

/// A session, an instance and a worker.
type CacheEntry = (usize, usize, Option<u32>);

fn cache_entry(visit: &Visit) -> Option<CacheEntry> {
    Some((visit.session?, visit.instance?, visit.worker))
}

struct Checker<'a> {
    history: &'a History,
    first_refusals: HashMap<CacheEntry, Duration>,
    /// Which of our sessions first showed each Supabase session.
    token_owners: HashMap<&'a str, usize>,
}

impl<'a> Checker<'a> {
    fn new(history: &'a History) -> Self {
        let mut first_refusals = HashMap::new();
        for visit in &history.visits {
            if let (Answer::Refused, Some(key)) = (&visit.answer, cache_entry(visit)) {
                let first = first_refusals.entry(key).or_insert(Duration::MAX);
                *first = visit.span.end.min(*first);
            }
        }
        Self {
            history,
            first_refusals,
            token_owners: HashMap::new(),
        }
    }

    fn judge(&mut self, index: usize, visit: &'a Visit) -> Option<Violation> {
        match (&visit.answer, visit.session) {
            (Answer::Passed(_), None) => Some(Violation::StrangerPassed { visit: index }),
            (Answer::Passed(identity), Some(session)) => {
                self.judge_pass(index, visit, session, identity)
            }
            (Answer::Refused, Some(session)) => self.history.sessions[session]
                .is_live_at(visit.span.end)
                .then_some(Violation::LiveSessionRefused { visit: index }),
            (Answer::Other(_), _) => Some(Violation::UnexpectedStatus { visit: index }),
            (Answer::Refused, None) | (Answer::Unavailable, _) => None,
        }
    }

    fn judge_pass(
        &mut self,
        index: usize,
        visit: &Visit,
        session: usize,
        identity: &'a Identity,
    ) -> Option<Violation> {
        let began = visit.span.start;
        let ended_at = self.history.sessions[session].ended_at();
        let after = ended_at.map_or(Duration::ZERO, |at| began.saturating_sub(at));
        let bound = bound(self.history, visit.instance, &visit.span);
        let refused_at = cache_entry(visit)
            .and_then(|entry| self.first_refusals.get(&entry))
            .copied();

        if !self.is_own(session, identity) {
            Some(Violation::WrongIdentity { visit: index })
        } else if after > bound {
            Some(Violation::PassedAfterLogout {
                visit: index,
                after,
                bound,
            })
        } else if ended_at.is_some() && refused_at.is_some_and(|at| at < began) {
            Some(Violation::Revived { visit: index })
        } else if identity.token_expires_at <= began {
            Some(Violation::ExpiredToken { visit: index })
        } else {
            None
        }
    }

    fn is_own(&mut self, session: usize, identity: &'a Identity) -> bool {
        let user = &self.history.sessions[session];
        let owner = self.token_owners.entry(&identity.token_session);
        let login = user.same_login_as.unwrap_or(session);
        identity.user_id == user.user_id
            && identity.email == user.email
            && identity.token_user_id == user.user_id
            && *owner.or_insert(login) == login
    }
}

fn never_recovered(history: &History) -> impl Iterator<Item = Violation> {
    let recovered: HashSet<_> = history
        .visits
        .iter()
        .filter(|visit| visit.span.start >= history.calm_from)
        .filter(|visit| matches!(visit.answer, Answer::Passed(_)))
        .filter_map(|visit| visit.session.zip(visit.instance))
        .collect();
    (0..history.sessions.len())
        .filter(|&session| history.sessions[session].logouts.is_empty())
        .flat_map(|session| (0..history.instances).map(move |instance| (session, instance)))
        .filter(move |pair| !recovered.contains(pair))
        .map(|(session, instance)| Violation::NeverRecovered { session, instance })
}
