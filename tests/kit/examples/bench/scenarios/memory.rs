//! Resident memory, at rest and under a flood.

use std::cell::Cell;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use futures_util::future::join_all;
use kit::{Vestibule, Wiring, random_hex};

use crate::front::Front;
use crate::load::Requests;
use crate::procfs::resident_bytes;
use crate::results::Target::{self, AtMost};
use crate::results::{Findings, Series, median};
use crate::wiring;
use crate::world::{Example, World, entry};

pub const SOAK_ROUNDS: u32 = 20;
/// The most [`growth`] that counts as none.
pub const FLAT: Target = AtMost(1.05);
/// Above the number of logins that may be waiting for a reservation in Supabase's rate limit.
const GUESSERS: usize = 64;

pub async fn at_rest(world: &World) -> Findings {
    let (first, rest) = world.first_tenth();
    let (mut idle, mut each) = (Vec::new(), Vec::new());
    for _ in 0..world.options.rounds {
        let instance = world.instance().await;
        idle.push(settled(&instance).await / 1e6);
        world.show(&instance, first).await;
        let before = settled(&instance).await;
        world.show(&instance, rest).await;
        each.push((settled(&instance).await - before) / 1e3 / rest.len() as f64);
    }
    Findings::default()
        .with("MB when idle", AtMost(20.0), median(idle))
        .with("kB for each cached session", AtMost(3.0), median(each))
        .and(in_nginx(world).await)
}

/// What a worker with the module grows by.
async fn in_nginx(world: &World) -> Findings {
    let (instance, app) = (world.warm_instance().await, Example::constant().await);
    let site = wiring::protected(Wiring::Module, instance.address(), "");
    let (first, rest) = world.first_tenth();
    let (mut each, mut failures) = (Vec::new(), 0);
    for _ in 0..world.options.rounds {
        let front = Front::start(&site, app.address()).await;
        failures += world.show_nginx(&front, first, &[]).await.failures;
        let before = resident_bytes(&[front.pid]);
        failures += world.show_nginx(&front, rest, &[]).await.failures;
        each.push((resident_bytes(&[front.pid]) - before) / 1e3 / rest.len() as f64);
    }
    let what = "module: a worker's kB for each cached session";
    Findings::new(Vec::new(), failures).with(what, AtMost(3.0), median(each))
}

/// Resident bytes, once the instance has had a turn of its housekeeping.
async fn settled(instance: &Vestibule) -> f64 {
    tokio::time::sleep(Duration::from_millis(1100)).await;
    resident_bytes(&[instance.process().pid()])
}

pub async fn soak(world: &World) -> Findings {
    let (options, instance) = (&world.options, world.instance().await);
    let (logins, failures, over) = (Cell::new(0_u64), Cell::new(0), Cell::new(false));
    let guess = async |_| {
        while !over.get() {
            let email = format!("{}@example.com", random_hex());
            let reply = world.login(&instance, &email, "a wrong guess").send().await;
            let refused = reply.is_ok_and(|reply| matches!(reply.status().as_u16(), 401 | 429));
            logins.update(|count| count + 1);
            failures.update(|count| count + u64::from(!refused));
        }
    };
    let flood = async {
        let mut series = Series::new("made-up cookies");
        for _ in 0..SOAK_ROUNDS {
            let cookies: Vec<_> = (0..options.sessions).map(|_| made_up_cookie()).collect();
            let requests = Requests::with_cookies("/verify", &cookies);
            let contestant = entry(&series.name, &instance, &requests).expecting(401);
            let seconds = options.soak_seconds / SOAK_ROUNDS;
            series.add(contestant.round(seconds, options.connections).await);
        }
        over.set(true);
        series
    };
    let (series, _) = tokio::join!(flood, join_all((0..GUESSERS).map(guess)));

    let (sizes, cookies) = (series.sizes(), series.requests());
    Findings::new(vec![series], failures.get())
        .with(
            "memory in the last quarter / in the second",
            FLAT,
            growth(&sizes),
        )
        .with("MB in the last quarter", None, last_quarter(&sizes))
        .with("requests with a made-up cookie", None, cookies)
        .with("logins, each from a new network", None, logins.get() as f64)
}

/// The last quarter of a soak's sizes against the second. The first is for buffers and tables to
/// reach their working size.
pub fn growth(sizes: &[f64]) -> f64 {
    last_quarter(sizes) / quarter(sizes, 1)
}

pub fn last_quarter(sizes: &[f64]) -> f64 {
    quarter(sizes, 3)
}

fn quarter(sizes: &[f64], index: usize) -> f64 {
    let length = sizes.len() / 4;
    median(sizes[index * length..][..length].iter().copied())
}

/// Well formed, so that only its tag gives it away.
fn made_up_cookie() -> String {
    let text = BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 48]>());
    format!("__Host-vestibule=vst1.{text}")
}
