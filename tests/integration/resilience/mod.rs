//! The promises across instances, races, outages and guessing.
//!
//! A busy machine only ever makes things later. So a deadline is checked against the moment when a
//! request was sent, and an order of events is forced with a gate or a lock.

mod audit;
mod busy_logins;
mod counter_keys;
mod deadline;
mod floods;
mod guessing;
mod idle;
mod jwts;
mod log;
mod outages;
mod recheck;
mod refresh;
mod restarts;
mod revocation;
mod sick_connections;
mod supabase_auth;
mod token_rate_limit;
mod waiting;

use std::time::{Duration, Instant};

use kit::{
    PASSWORD, Reply, Request, Role, Stack, Vestibule, Visitor, eventually, from_every_worker,
};
use tokio::task::JoinSet;

const ADA: &str = "ada@example.com";
const BOB: &str = "bob@example.com";

/// The longest that a revocation may take without notifications.
const RECHECK: Duration = Duration::from_secs(5);

/// The question that nginx asks for an app that needs the token, put to one instance.
fn verify(visitor: &Visitor, instance: &Vestibule) -> Request {
    instance.check(visitor, "access-token")
}

async fn status(visitor: &Visitor, instance: &Vestibule) -> u16 {
    verify(visitor, instance).await.status
}

async fn jwt_status(jwt: &str, instance: &Vestibule) -> u16 {
    let request = instance.check(&instance.visitor(), "jwt");
    request
        .header("authorization", format!("Bearer {jwt}"))
        .await
        .status
}

/// Asserts every instance's answer. A 200 also leaves the session in every cache.
async fn assert_everywhere(stack: &Stack, visitor: &Visitor, expected: u16) {
    for (number, instance) in stack.instances.iter().enumerate() {
        for reply in from_every_worker(|| verify(visitor, instance)).await {
            assert_eq!(reply.status, expected, "instance {number}");
        }
    }
}

/// Waits for the answer `refusal`. Until then requests pass, but none sent after `deadline`.
async fn assert_refused_by(
    deadline: Instant,
    refusal: u16,
    visitor: &Visitor,
    instance: &Vestibule,
) {
    eventually("the session is refused", async || {
        let in_time = Instant::now() < deadline;
        let replies = from_every_worker(|| verify(visitor, instance)).await;
        for &Reply { status, .. } in &replies {
            assert!(
                status == refusal || (status == 200 && in_time),
                "got {status} while waiting for {refusal}; before the deadline: {in_time}"
            );
        }
        replies.iter().all(|reply| reply.status == refusal)
    })
    .await;
}

/// For a revocation that has just been stored.
async fn assert_revoked(stack: &Stack, visitor: &Visitor) {
    let deadline = Instant::now() + RECHECK;
    for instance in &stack.instances {
        assert_refused_by(deadline, 401, visitor, instance).await;
    }
}

/// Waits until the session passes again. Until then it may meet an outage, but no refusal.
async fn assert_recovers(visitor: &Visitor, instance: &Vestibule) {
    eventually("the session passes again", async || {
        let status = status(visitor, instance).await;
        assert!(matches!(status, 200 | 503), "got {status}");
        status == 200
    })
    .await;
}

async fn is_healthy(instance: &Vestibule, part: &str) -> bool {
    instance.visitor().get("/health").await.json()[part] == "ok"
}

async fn until_unhealthy(instance: &Vestibule, part: &str) {
    let what = format!("/health misses {part}");
    eventually(&what, async || !is_healthy(instance, part).await).await;
}

async fn metric(instance: &Vestibule, name: &str) -> u64 {
    let metrics = instance.visitor().get("/metrics").await.text();
    let prefix = format!("vestibule_{name} ");
    let value = metrics.lines().find_map(|line| line.strip_prefix(&prefix));
    value.unwrap().parse().unwrap()
}

/// A further session of a user who exists.
async fn another_device(stack: &Stack, email: &str) -> Visitor {
    let visitor = stack.visitor();
    visitor.login(email, PASSWORD).await;
    visitor
}

/// A login that a trusted proxy passes on to this instance for the client at `address`.
fn login_from(address: &str, instance: &Vestibule, email: &str, password: &str) -> Request {
    let login = instance.visitor().try_login(email, password);
    login.header("x-forwarded-for", address)
}

/// Sends all requests now. Await `join_all` for the replies.
fn at_once(requests: impl IntoIterator<Item = Request>) -> JoinSet<Reply> {
    requests.into_iter().map(Request::into_future).collect()
}

/// Makes the user's sessions need a refresh before they pass, as an expired token does.
async fn demand_refresh(stack: &Stack, email: &str) {
    let id = stack.standin.find_user(email).expect("a user").id;
    let reload = format!("select vestibule.reload_user('{id}')");
    stack.database.execute(&reload).await;
}

/// SQL that makes each read of a session run `statement` after it has seen the row.
fn before_read_returns(statement: &str) -> String {
    format!(
        "alter function vestibule.read_session rename to read_at_once;
         create function vestibule.read_session(p_key bytea, p_seen_at timestamptz)
         returns table (sealed bytea, version integer, outdated boolean, last_seen_at timestamptz, idle_seconds float8,
                        recheck_age float8)
         language plpgsql security definer as $$
         begin
             return query select * from vestibule.read_at_once(p_key, p_seen_at);
             {statement};
         end $$"
    )
}

async fn sessions_of(stack: &Stack, email: &str) -> i64 {
    let rows = format!("vestibule.sessions where email = '{email}'");
    stack.database.count(&rows).await
}

async fn delete_sessions_of(stack: &Stack, email: &str) {
    let delete = format!("delete from vestibule.sessions where email = '{email}'");
    stack.database.execute(&delete).await;
}

/// The first column of a query's rows, which must be text.
async fn texts(stack: &Stack, query: &str) -> Vec<String> {
    let client = stack.database.connect(Role::Superuser).await;
    let rows = client.query(query, &[]).await.unwrap();
    rows.iter().map(|row| row.get(0)).collect()
}

async fn purge(stack: &Stack) {
    let as_cron = kit::Cli::new(["purge"]).set("DATABASE_URL", stack.database.url(Role::Purge));
    as_cron.run().await.expect_success();
}

fn access_token(reply: &Reply) -> String {
    let token = reply.header("x-access-token");
    token.unwrap_or_else(|| panic!("{reply:?}")).to_owned()
}

/// Asserts a 429, and gives its `Retry-After`.
#[track_caller]
fn retry_after(reply: Reply) -> u64 {
    let reply = reply.expect(429);
    reply.header("retry-after").unwrap().parse().unwrap()
}
