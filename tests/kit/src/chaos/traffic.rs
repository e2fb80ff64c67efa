//! The people who use the site while it breaks.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::join_all;
use futures_util::stream::FuturesUnordered;
use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::header::HeaderMap;
use standin::{Standin, claims_of};
use tokio::time::{MissedTickBehavior, interval, sleep};

use super::{
    Answer, Cause, Clock, Form, HandOver, INSTANCES, Identity, Logout, OUTAGE_GRACE, Session,
    Submission, Visit,
};
use crate::{
    Nginx, PASSWORD, PATIENCE, Reply, Request, Role, Stack, Vestibule, Visitor, eventually,
};

pub const USERS: usize = 8;
pub const APP_HOST: &str = "wiki.test";
/// Actions start at this pace however slowly they are answered, up to `MOST_AT_ONCE`.
const PACE: Duration = Duration::from_millis(12);
const MOST_AT_ONCE: usize = 200;
/// With more live sessions than this, nobody logs in.
const MOST_LIVE: usize = 30;
/// Short ones make for refreshes. Only a long one lets a stale cache entry outlive the bounds.
const TOKEN_SECONDS: [u64; 4] = [4, 8, 40, 40];
/// For this long after its logout a session is tried again and again.
const HAUNTING: Duration = OUTAGE_GRACE.saturating_add(Duration::from_secs(5));
const FORMS: [Form; 5] = [
    Form::Password,
    Form::Link,
    Form::FirstLink,
    Form::StepUp,
    Form::StepUp,
];
const ENDINGS: [Cause; 3] = [Cause::Logout, Cause::NewPassword, Cause::Revocation];
/// The second of two clicks comes at once, or up to this many milliseconds later.
const LONGEST_PAUSE: usize = 150;

/// An instance to ask directly, or `None` to go through nginx. With the module, a visit to one
/// instance goes through an nginx that knows no other.
///
/// nginx shuns an instance for ten seconds after it failed, which is when it is worth asking.
pub type Route = Option<usize>;

pub struct Traffic {
    pub(super) clock: Clock,
    nginx: Visitor,
    pub(super) public_url: String,
    app_url: String,
    pub(super) admin_database_url: String,
    instances: Vec<SocketAddr>,
    /// With the module, the nginx of each instance.
    pub(super) fronts: Vec<SocketAddr>,
    /// Each with an id and an address.
    users: Vec<(String, String)>,
    /// Each with its cookie or JWT. The first of every user is never logged out.
    pub(super) sessions: RefCell<Vec<(Session, String)>>,
    /// The sessions that anyone visits, but only their own story ends.
    pub(super) scripted: RefCell<HashSet<usize>>,
    visits: RefCell<Vec<Visit>>,
    pub(super) submissions: RefCell<Vec<Submission>>,
    pub(super) hand_overs: RefCell<Vec<HandOver>>,
    /// By session, for those that were handed over.
    pub(super) host_cookies: RefCell<HashMap<usize, String>>,
}

impl Traffic {
    pub fn new(stack: &Stack, fronts: &[Nginx], clock: Clock) -> Self {
        let user = |number| {
            let email = format!("user{number}@example.com");
            (stack.add_user(&email).to_string(), email)
        };
        Self {
            clock,
            nginx: stack.visitor(),
            public_url: stack.url(""),
            app_url: stack.url_on(APP_HOST, ""),
            admin_database_url: stack.database.url(Role::Admin),
            instances: stack.instances.iter().map(Vestibule::address).collect(),
            fronts: fronts.iter().map(Nginx::address).collect(),
            users: (0..USERS).map(user).collect(),
            sessions: RefCell::default(),
            scripted: RefCell::default(),
            visits: RefCell::default(),
            submissions: RefCell::default(),
            hand_overs: RefCell::default(),
            host_cookies: RefCell::default(),
        }
    }

    /// Logs every user in twice, ends access in each way and sends each form before anything breaks, so
    /// that there is something to judge however little gets done later.
    pub async fn begin(&self, supabase: &Standin) {
        for seconds in [TOKEN_SECONDS[0], TOKEN_SECONDS[2]] {
            supabase.set_token_lifetime(Duration::from_secs(seconds));
            for user in 0..USERS {
                eventually("a user logs in", async || self.log_in(user, None).await).await;
            }
        }
        eventually("a session is handed over", async || {
            self.hand_over_session(0, [Some(0), Some(1)])
                .await
                .is_some()
        })
        .await;
        eventually("a user logs out", async || {
            self.log_out(USERS, None).await;
            self.sessions.borrow()[USERS].0.ended_at().is_some()
        })
        .await;
        let ending = |first| {
            eventually("a user's access ends", async move || {
                let ending = self.end_access(supabase, first, [Some(0), Some(1)]);
                ending.await.is_some()
            })
        };
        join_all(ENDINGS.map(ending)).await;
        for form in FORMS {
            eventually("a double click signs in", async || {
                let routes = [Some(0), Some(1)];
                self.double_click(supabase, form, routes, Duration::ZERO)
                    .await
                    .is_some()
            })
            .await;
        }
    }

    /// Logs in, clicks twice, visits and logs out at random for `length`.
    pub async fn flow(&self, supabase: &Standin, mut random: StdRng, length: Duration) {
        let end = self.clock.now() + length;
        let mut running = FuturesUnordered::new();
        let mut pace = interval(PACE);
        pace.set_missed_tick_behavior(MissedTickBehavior::Delay);
        while self.clock.now() < end {
            tokio::select! {
                Some(()) = running.next() => {}
                _ = pace.tick(), if running.len() < MOST_AT_ONCE => {
                    let lifetime = TOKEN_SECONDS[random.random_range(0..TOKEN_SECONDS.len())];
                    supabase.set_token_lifetime(Duration::from_secs(lifetime));
                    let routes = [(); 2].map(|()| random.random_range(0..2 * INSTANCES));
                    let routes = routes.map(|route| (route < INSTANCES).then_some(route));
                    let (roll, pick) = (random.random_range(0..100), random.random::<u16>());
                    running.push(self.act(supabase, roll, pick.into(), routes));
                }
            }
        }
        running.count().await;
    }

    /// `roll`, below 100, chooses the action, and `pick` whose it is.
    async fn act(&self, supabase: &Standin, roll: u8, pick: usize, routes: [Route; 2]) {
        let (now, route) = (self.clock.now(), routes[0]);
        let choose = |among: Vec<usize>| among.get(pick % among.len().max(1)).copied();
        let open = self.sessions_that(|session| session.ended_at().is_none());
        let unscripted = self.unscripted_that(|session| session.ended_at().is_none());
        let session =
            match roll {
                0..2 if unscripted.len() < MOST_LIVE => {
                    self.log_in(pick % USERS, route).await;
                    return;
                }
                2..6 if unscripted.len() < MOST_LIVE => {
                    let pause = Duration::from_millis((pick / FORMS.len() % LONGEST_PAUSE) as u64);
                    self.double_click(supabase, FORMS[pick % FORMS.len()], routes, pause)
                        .await;
                    return;
                }
                6..10 => {
                    if let Some(session) = choose(unscripted[USERS..].to_vec()) {
                        self.log_out(session, route).await;
                    }
                    return;
                }
                10..13 => {
                    if let Some(session) = choose(unscripted) {
                        self.hand_over_session(session, routes).await;
                    }
                    return;
                }
                // One such user at a time, since each makes dozens of requests.
                13 if open.len() == unscripted.len() => {
                    self.end_access(supabase, ENDINGS[pick % ENDINGS.len()], routes)
                        .await;
                    return;
                }
                13..15 => None,
                15..20 => choose(self.sessions_that(|_| true)),
                20..60 => choose(self.sessions_that(|session| {
                    session.ended_at().is_some_and(|at| now < at + HAUNTING)
                })),
                _ => choose(open),
            };
        match session {
            Some(session) => drop(self.visit(session, route).await),
            None => self.visit_as_stranger(pick, route).await,
        }
    }

    /// Asks every instance about every session, until the answer is no outage.
    pub async fn take_stock(&self, supabase: &Standin) {
        supabase.set_token_lifetime(10 * PATIENCE);
        let deadline = self.clock.now() + PATIENCE;
        let ask_everywhere = async |session| {
            for instance in 0..INSTANCES {
                while self.visit(session, Some(instance)).await == Answer::Unavailable
                    && self.clock.now() < deadline
                {
                    sleep(Duration::from_millis(500)).await;
                }
            }
        };
        futures_util::stream::iter(self.sessions_that(|_| true))
            .for_each_concurrent(MOST_LIVE, ask_everywhere)
            .await;
    }

    pub fn into_records(self) -> (Vec<Session>, Vec<Visit>, Vec<Submission>) {
        let sessions = self.sessions.into_inner().into_iter();
        let sessions = sessions.map(|(session, _)| session).collect();
        (
            sessions,
            self.visits.into_inner(),
            self.submissions.into_inner(),
        )
    }

    async fn log_in(&self, user: usize, route: Route) -> bool {
        let (user_id, email) = self.users[user].clone();
        let visitor = self.visitor(route);
        // The cookie, or its absence, says how it went.
        let _ = visitor.try_login(&email, PASSWORD).try_send().await;
        let Some(cookie) = visitor.session_cookie() else {
            return false;
        };
        let session = Session {
            user_id,
            email,
            is_jwt: false,
            same_login_as: None,
            logouts: Vec::new(),
        };
        self.sessions.borrow_mut().push((session, cookie));
        true
    }

    /// Races the logout against a request to every instance, whose cache may be filling just then.
    async fn log_out(&self, session: usize, route: Route) {
        let request = match self.host_cookie_at_times(session) {
            Some(cookie) => {
                let request = self
                    .on_app_host(&self.nginx.copy(), route)
                    .post("/_vestibule/logout");
                let request = request
                    .header("x-forwarded-host", APP_HOST)
                    .header("sec-fetch-site", "same-origin");
                request.form(&[]).header("cookie", cookie)
            }
            None => self
                .visitor(route)
                .submit("/auth/logout", &[])
                .header("cookie", self.cookie(session)),
        };
        let request = request.try_send();
        let visits = (0..INSTANCES).map(|instance| self.visit(session, Some(instance)));
        let logout = async {
            let (span, reply) = self.clock.time(request).await;
            let confirmed = reply.is_ok_and(|reply| reply.status == 303);
            let logouts = &mut self.sessions.borrow_mut()[session].0.logouts;
            logouts.push(Logout {
                span,
                cause: Cause::Logout,
                confirmed,
            });
        };
        tokio::join!(join_all(visits), logout);
    }

    pub(super) async fn visit(&self, session: usize, route: Route) -> Answer {
        let request = match self.host_cookie_at_times(session) {
            Some(cookie) => (cookie, true),
            None => (self.cookie(session), false),
        };
        self.send(Some(session), request, route).await
    }

    /// Every other time, for a session that has one.
    fn host_cookie_at_times(&self, session: usize) -> Option<String> {
        let cookie = self.host_cookies.borrow().get(&session).cloned();
        cookie.filter(|_| self.visits.borrow().len().is_multiple_of(2))
    }

    /// Comes with no session cookie, or with a real one in which one character is changed.
    async fn visit_as_stranger(&self, pick: usize, route: Route) {
        let mut cookie = self.cookie(pick % USERS);
        let at = cookie.len() - 1 - pick % 60;
        let other = if &cookie[at..=at] == "A" { "B" } else { "A" };
        cookie.replace_range(at..=at, other);
        let cookie = if pick.is_multiple_of(3) {
            "theme=dark"
        } else {
            &cookie
        };
        self.send(None, (cookie.to_owned(), false), route).await;
    }

    async fn send(
        &self,
        session: Option<usize>,
        (secret, on_app_host): (String, bool),
        route: Route,
    ) -> Answer {
        let is_jwt = session.is_some_and(|session| self.sessions.borrow()[session].0.is_jwt);
        let (front, instance) = (route.and_then(|at| self.fronts.get(at)), route);
        let route = route.filter(|_| front.is_none());
        let nginx = match front {
            Some(&front) => self.nginx.copy().through(front),
            None => self.nginx.copy(),
        };
        let request = match (route, on_app_host) {
            (None, _) if is_jwt => nginx.get("/jwt/echo"),
            (Some(_), _) if is_jwt => self.visitor(route).get("/verify/jwt"),
            (None, false) => nginx.get("/echo"),
            (None, true) => self.on_app_host(&nginx, route).get("/echo"),
            (Some(_), false) => self.visitor(route).get("/verify"),
            (Some(_), true) => self
                .visitor(route)
                .get(&format!("/verify/host={APP_HOST}"))
                .header("x-forwarded-host", APP_HOST),
        };
        let request = match is_jwt {
            true => request.header("authorization", format!("Bearer {secret}")),
            false => request.header("cookie", secret),
        };
        let (span, reply) = self.clock.time(either_http(request).try_send()).await;
        let reply = reply.ok();
        let answer = match &reply {
            None | Some(Reply { status: 503, .. }) => Answer::Unavailable,
            Some(Reply { status: 401, .. }) => Answer::Refused,
            Some(reply @ Reply { status: 200, .. }) => Answer::Passed(self.identity(reply, route)),
            Some(reply) => Answer::Other(reply.status),
        };
        self.visits.borrow_mut().push(Visit {
            span,
            session,
            instance: instance.or_else(|| self.instance_behind(&reply.as_ref()?.headers)),
            worker: front.and_then(|_| worker_behind(&reply.as_ref()?.headers)),
            on_app_host,
            answer: answer.clone(),
        });
        answer
    }

    fn identity(&self, reply: &Reply, route: Route) -> Identity {
        let echo = route.is_none().then(|| reply.echo());
        let header = |name| match &echo {
            Some(echo) => echo.header(name),
            None => reply.header(name),
        };
        let claims = header("x-access-token").map(claims_of).unwrap_or_default();
        let text = |text: Option<&str>| text.unwrap_or_default().to_owned();
        Identity {
            user_id: text(header("x-user-id")),
            email: text(header("x-user-email")),
            token_user_id: text(claims["sub"].as_str()),
            token_session: text(claims["session_id"].as_str()),
            token_expires_at: self.clock.at_unix(claims["exp"].as_u64().unwrap_or(0)),
        }
    }

    /// nginx lists every instance that it tried. The last one answered.
    pub(super) fn instance_behind(&self, headers: &HeaderMap) -> Option<usize> {
        let tried = headers.get("x-instance")?.to_str().ok()?;
        let last: SocketAddr = tried.rsplit(' ').next()?.parse().ok()?;
        self.instances.iter().position(|&address| address == last)
    }

    pub(super) fn visitor(&self, route: Route) -> Visitor {
        self.reroute(self.nginx.copy(), route)
    }

    pub(super) fn reroute(&self, visitor: Visitor, route: Route) -> Visitor {
        match route {
            Some(instance) => visitor.at(&format!("http://{}", self.instances[instance])),
            None => visitor.at(&self.public_url),
        }
    }

    /// An instance that is asked directly also needs `X-Forwarded-Host`.
    pub(super) fn on_app_host(&self, visitor: &Visitor, route: Route) -> Visitor {
        match route {
            Some(_) => self.reroute(visitor.clone(), route),
            None => visitor.at(&self.app_url),
        }
    }

    pub(super) fn cookie(&self, session: usize) -> String {
        self.sessions.borrow()[session].1.clone()
    }

    pub(super) fn unscripted_that(&self, condition: impl Fn(&Session) -> bool) -> Vec<usize> {
        let mut sessions = self.sessions_that(condition);
        sessions.retain(|session| !self.scripted.borrow().contains(session));
        sessions
    }

    fn sessions_that(&self, condition: impl Fn(&Session) -> bool) -> Vec<usize> {
        let sessions = self.sessions.borrow();
        (0..sessions.len())
            .filter(|&index| condition(&sessions[index].0))
            .collect()
    }
}

/// Half of the requests to nginx keep to HTTP/1.1.
pub(super) fn either_http(request: Request) -> Request {
    match rand::random() {
        true => request.over_http1(),
        false => request,
    }
}

pub(super) fn worker_behind(headers: &HeaderMap) -> Option<u32> {
    headers.get("x-worker")?.to_str().ok()?.parse().ok()
}
