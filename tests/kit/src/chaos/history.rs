//! What a run saw from outside. Every time counts from the start of the run.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use crate::Wiring;

/// From just before a request was sent until just after its answer came.
pub type Span = Range<Duration>;

/// The record of one run.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// How nginx asked the instances.
    pub wiring: Wiring,
    /// How many instances ran.
    pub instances: usize,
    /// Their `VESTIBULE_OUTAGE_GRACE`.
    pub outage_grace: Duration,
    /// When the last fault was over.
    pub calm_from: Duration,
    /// Every login that succeeded, and every JWT.
    pub sessions: Vec<Session>,
    /// Every request for something protected.
    pub visits: Vec<Visit>,
    /// Every form that was sent twice.
    pub submissions: Vec<Submission>,
    /// Every hand-over that the login host answered.
    pub hand_overs: Vec<HandOver>,
    /// Every attempt at a WebSocket or an event stream.
    pub connections: Vec<Connection>,
    /// When an instance was killed or stopped, until it served again.
    pub stops: Vec<Cutoff>,
    /// Those of the stops that gave it no time to close anything.
    pub kills: Vec<Cutoff>,
    /// When nginx was reloaded or lost a worker, until its new workers ran.
    pub nginx_faults: Vec<Span>,
    /// The process ids of the workers that were killed.
    pub killed_workers: Vec<u32>,
    /// When an instance had no working link to Postgres.
    pub cutoffs: Vec<Cutoff>,
    /// How often each kind of fault was caused.
    pub faults: BTreeMap<&'static str, usize>,
    /// How many refreshes Supabase granted.
    pub refreshes: usize,
}

/// A session cookie or a JWT, and what became of it.
#[derive(Clone, Debug)]
pub struct Session {
    /// The id of the user who logged in.
    pub user_id: String,
    /// Their address.
    pub email: String,
    /// Whether it is a Supabase JWT, which is sent as a bearer token.
    pub is_jwt: bool,
    /// The earlier session whose Supabase session it shares, as an index into [`History::sessions`].
    pub same_login_as: Option<usize>,
    /// Every attempt to end it.
    pub logouts: Vec<Logout>,
}

impl Session {
    /// When a logout was first confirmed.
    pub fn ended_at(&self) -> Option<Duration> {
        let confirmed = self.logouts.iter().filter(|logout| logout.confirmed);
        confirmed.map(|logout| logout.span.end).min()
    }

    /// Whether nobody had tried to end it by `time`.
    pub fn is_live_at(&self, time: Duration) -> bool {
        self.logouts.iter().all(|logout| time < logout.span.start)
    }
}

/// An attempt to end a session.
#[derive(Clone, Debug)]
pub struct Logout {
    /// When it ran.
    pub span: Span,
    /// How it was made.
    pub cause: Cause,
    /// Whether it claimed success. One that did not may be stored all the same, even later.
    pub confirmed: bool,
}

/// A way to end a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// Its browser logs out.
    Logout,
    /// Its user changes their password.
    NewPassword,
    /// The operator revokes its user.
    Revocation,
}

/// A request for something protected.
#[derive(Clone, Debug)]
pub struct Visit {
    /// When it ran.
    pub span: Span,
    /// An index into [`History::sessions`], or `None` for no cookie or a made-up one.
    pub session: Option<usize>,
    /// The instance that judged it, if one did and it is known.
    pub instance: Option<usize>,
    /// The process id of the worker, if the answer may have come from the module's cache.
    pub worker: Option<u32>,
    /// Whether it came with an app host's cookie.
    pub on_app_host: bool,
    /// What came of it.
    pub answer: Answer,
}

/// What came of a [`Visit`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// 200.
    Passed(Identity),
    /// 401.
    Refused,
    /// 503, or no answer.
    Unavailable,
    /// Any other status.
    Other(u16),
}

/// What the app was told. A missing header is an empty text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Identity {
    /// `X-User-Id`.
    pub user_id: String,
    /// `X-User-Email`.
    pub email: String,
    /// The `sub` of `X-Access-Token`.
    pub token_user_id: String,
    /// Its `session_id`.
    pub token_session: String,
    /// Its `exp`.
    pub token_expires_at: Duration,
}

/// A long connection through nginx.
#[derive(Clone, Debug)]
pub struct Connection {
    /// What was asked for.
    pub kind: Kind,
    /// An index into [`History::sessions`].
    pub session: usize,
    /// The instance that carried or watched it, if one did and it is known.
    pub instance: Option<usize>,
    /// The process id of the worker that answered.
    pub worker: Option<u32>,
    /// From its request to the head of the answer.
    pub handshake: Span,
    /// Every message that got through, in either direction, from its sending to its arrival.
    pub messages: Vec<Span>,
    /// When the client saw its end.
    pub ended_at: Duration,
    /// How it ended.
    pub end: End,
}

impl Connection {
    /// Whether its handshake succeeded.
    pub fn was_opened(&self) -> bool {
        !matches!(self.end, End::Refused(_) | End::Unanswered)
    }
}

/// What a [`Connection`] speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Both sides send.
    WebSocket,
    /// Only the app sends.
    EventStream,
}

/// How a [`Connection`] ended. Neither its client nor the app ever ends one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    /// It never opened, but got this status.
    Refused(u16),
    /// It never opened, and got no status.
    Unanswered,
    /// With a close frame of this code and reason.
    Closed(u16, String),
    /// As a whole HTTP answer.
    Finished,
    /// Without a word.
    Cut,
}

/// A time in which one instance was down, or Postgres answered late or not at all over its link.
#[derive(Clone, Debug)]
pub struct Cutoff {
    /// Which one it was.
    pub instance: usize,
    /// From the last good answer before it to the first one after.
    pub span: Span,
}

/// A hand-over whose code was sent by two tabs and by a stranger.
#[derive(Clone, Debug)]
pub struct HandOver {
    /// When the login host was asked.
    pub span: Span,
    /// An index into [`History::sessions`], or `None` for a session that has just begun.
    pub session: Option<usize>,
    /// Whether that found no session, and gave no code.
    pub sent_to_login: bool,
    /// How many of the tabs got the host's cookie.
    pub cookies: usize,
    /// Whether the stranger did.
    pub stranger_got_one: bool,
}

/// A form that spends something, with a proof that is right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// A login by password.
    Password,
    /// The button of a mailed link.
    Link,
    /// The same, for an account that a stranger has signed up.
    FirstLink,
    /// An authenticator's code, in a session that began without one.
    StepUp,
}

/// A double click.
#[derive(Clone, Debug)]
pub struct Submission {
    /// What was sent.
    pub form: Form,
    /// The two requests of one browser.
    pub clicks: [Click; 2],
    /// What another browser then got for the same form, or the stranger for their password.
    pub outsider: Option<Outcome>,
}

impl Submission {
    /// Whether either click got a session.
    pub fn signed_in(&self) -> bool {
        self.clicks
            .iter()
            .any(|click| click.outcome.cookie().is_some())
    }

    /// Whether both got the same one.
    pub fn shared_a_session(&self) -> bool {
        self.signed_in() && self.clicks[0].outcome == self.clicks[1].outcome
    }
}

/// One request of a [`Submission`].
#[derive(Clone, Debug)]
pub struct Click {
    /// When it ran.
    pub span: Span,
    /// The instance that was asked, or `None` for any behind nginx.
    pub instance: Option<usize>,
    /// What came of it.
    pub outcome: Outcome,
}

/// What came of sending a form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It got this session cookie.
    SignedIn(String),
    /// It got this status and no session.
    Refused(u16),
    /// An outage, a rate limit, or no answer.
    Unavailable,
}

impl Outcome {
    /// The session cookie, if it got one.
    pub fn cookie(&self) -> Option<&str> {
        match self {
            Self::SignedIn(cookie) => Some(cookie),
            _ => None,
        }
    }
}
