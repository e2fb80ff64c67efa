//! `/verify` from the cache, beside other servers.

use kit::Vestibule;

use crate::load::{Contestant, Requests, compare};
use crate::peers::Peer;
use crate::results::Target::{AtLeast, Below};
use crate::results::{Findings, Series};
use crate::world::{Example, GROUPS, ROLE, World, entry};

pub async fn warm(world: &World) -> Findings {
    let (instance, bare) = (
        world.warm_instance().await,
        Example::bare(&world.answer).await,
    );
    let requests = world.rotation("/verify");
    let contestants = [
        entry("Vestibule", &instance, &requests),
        Contestant::new("bare handler", bare.address(), &requests, &[bare.pid()]),
    ];
    let series = compare(&world.options, &contestants).await;
    let throughput = series[0].share_of(&series[1]);
    let cost = series[1].per_cpu_second / series[0].per_cpu_second;
    Findings::new(series, 0)
        .with("throughput / bare handler's", AtLeast(0.85), throughput)
        .with("CPU per request / bare handler's", None, cost)
}

/// Both binaries get the same settings, database and sessions.
pub async fn before(world: &World) -> Findings {
    const WHAT: &str = "throughput / that of the binary in --before";
    let Some(binary) = &world.options.before else {
        return Findings::default().with(WHAT, AtLeast(1.0), f64::NAN);
    };
    let ours = world.warm_instance().await;
    let other = Vestibule::spawn_binary(binary, world.settings.clone());
    other.ready().await;
    world.show(&other, &world.cookies).await;
    let requests = world.rotation("/verify");
    let contestants = [
        entry("this binary", &ours, &requests),
        entry("the binary in --before", &other, &requests),
    ];
    let series = compare(&world.options, &contestants).await;
    let throughput = series[0].share_of(&series[1]);
    let cost = series[1].per_cpu_second / series[0].per_cpu_second;
    Findings::new(series, 0)
        .with(WHAT, AtLeast(1.0), throughput)
        .with("CPU per request / its", None, cost)
}

/// A peer comes with one session, so Vestibule gets one too.
pub async fn peers(world: &World) -> Findings {
    let instance = world.instance().await;
    let requests = Requests::with_cookies("/verify", &world.cookies[..1]);
    let mut contestants = vec![entry("Vestibule", &instance, &requests)];
    contestants.extend(world.peers.iter().map(Peer::contestant));
    let series = compare(&world.options, &contestants).await;

    let to_best = |figure: fn(&Series) -> f64, better: fn(f64, f64) -> f64| {
        figure(&series[0]) / series[1..].iter().map(figure).fold(f64::NAN, better)
    };
    let work = to_best(|it| it.per_cpu_second, f64::max);
    let p99 = to_best(|it| it.p99_ms, f64::min);
    let memory = to_best(|it| it.resident_mb, f64::min);
    Findings::new(series, 0)
        .with("requests per CPU-second / best peer's", AtLeast(5.0), work)
        .with("p99 / best peer's", Below(1.0), p99)
        .with("memory / best peer's", Below(1.0), memory)
}

pub async fn terms(world: &World) -> Findings {
    let instance = world.instance().await;
    let answers = world.show(&instance, &world.cookies).await;
    let tokens: Vec<_> = answers
        .iter()
        .map(|answer| answer["x-access-token"].to_str().expect("an ASCII token"))
        .collect();
    world.show_tokens(&instance, &tokens).await;

    let with_role = world.rotation(&format!("/verify/role={ROLE}"));
    let [.., last] = GROUPS;
    let with_group = world.rotation(&format!("/verify/group=auditors|{last}"));
    let bearers = tokens
        .iter()
        .map(|it| format!("Authorization: Bearer {it}"));
    let contestants = [
        entry("/verify", &instance, &world.rotation("/verify")),
        entry("/verify/role=…", &instance, &with_role),
        entry("/verify/group=…", &instance, &with_group),
        entry(
            "/verify/jwt",
            &instance,
            &Requests::new("/verify/jwt", bearers),
        ),
    ];
    let series = compare(&world.options, &contestants).await;
    let [role, group, jwt] = [1, 2, 3].map(|index| series[index].share_of(&series[0]));
    Findings::new(series, 0)
        .with("throughput with a role / plain", AtLeast(0.9), role)
        .with("throughput with a group / plain", AtLeast(0.9), group)
        .with("throughput with a cached JWT / plain", AtLeast(0.9), jwt)
}
