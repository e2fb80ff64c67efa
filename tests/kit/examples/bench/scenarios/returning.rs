//! A school's remembered users, who come back together when their tokens have expired.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use kit::{Reply, Stack, Visitor};
use standin::Endpoint;
use tokio::time::sleep;

use crate::results::Target::Exactly;
use crate::results::{Findings, median};

const PAGE: &str = "/lesson";
const USERS: usize = 300;
const TOKEN_LIFE: Duration = Duration::from_secs(4);
/// Twice the time in which Supabase's default rate has room for everyone.
const LONGEST_WAIT: Duration = Duration::from_mins(20);

pub async fn together() -> Findings {
    let (stack, users) = with_expired_tokens().await;

    let began = Instant::now();
    let visits = users.iter().map(|user| time_to_arrive(user, began));
    let waits: Vec<_> = join_all(visits).await.into_iter().flatten().collect();

    let calls = stack.standin.calls(Endpoint::Refresh);
    let refused = calls.iter().filter(|call| call.status == Some(429)).count();
    let what = format!("of {USERS} users who do not arrive without a click");
    Findings::default()
        .with(&what, Exactly(0.0), (USERS - waits.len()) as f64)
        .with(
            "seconds until half have arrived",
            None,
            median(waits.clone()),
        )
        .with(
            "seconds until all have",
            None,
            waits.into_iter().fold(0.0, f64::max),
        )
        .with("refreshes that Supabase refused", None, refused as f64)
}

/// The logins meet no limit. Then Vestibule and the stand-in have their default ones.
async fn with_expired_tokens() -> (Stack, Vec<Visitor>) {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_REQUESTS", "1000/1s");
    let mut stack = builder.start().await;
    stack.standin.set_token_lifetime(TOKEN_LIFE);
    let mut users = Vec::new();
    for number in 0..USERS {
        users.push(stack.signed_in(&format!("pupil{number}@example.com")).await);
    }
    stack.standin.set_token_lifetime(Duration::from_hours(1));
    stack
        .standin
        .configure(|project| project.rate_limits = true);
    let instance = &mut stack.instances[0];
    instance
        .restart_with(|it| {
            it.unset("VESTIBULE_LIMIT_REQUESTS")
                .unset("VESTIBULE_SUPABASE_TOKEN_RATE")
        })
        .await;
    sleep(TOKEN_LIFE).await;
    (stack, users)
}

/// Opens a page as a browser without scripts does. `None` if the user would have to do something.
async fn time_to_arrive(user: &Visitor, began: Instant) -> Option<f64> {
    let mut reply = user.navigate(PAGE).await;
    while reply.status != 200 {
        let (seconds, url) = refresh_of(&reply).filter(|_| began.elapsed() < LONGEST_WAIT)?;
        sleep(Duration::from_secs(seconds)).await;
        reply = user.navigate(&url).await;
    }
    Some(began.elapsed().as_secs_f64())
}

/// After how many seconds the page loads which URL, by its `Refresh` header or its `<meta>`.
fn refresh_of(reply: &Reply) -> Option<(u64, String)> {
    if let Some(seconds) = reply.header("refresh") {
        return Some((seconds.parse().ok()?, PAGE.to_owned()));
    }
    let page = reply.text();
    let (_, rest) = page.split_once(r#"http-equiv="refresh" content=""#)?;
    let (seconds, url) = rest.split('"').next()?.split_once(";url=")?;
    Some((seconds.parse().ok()?, url.to_owned()))
}
