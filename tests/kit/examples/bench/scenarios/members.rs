//! `on=` from the cache, beside plain `/verify`.

use kit::{Role, Vestibule};

use crate::load::{Requests, compare};
use crate::results::Findings;
use crate::results::Target::AtLeast;
use crate::world::{ROLE, World, entry};

/// Each one's role is asked for again every four seconds, and that counts too. So they are few
/// enough that nearly every request finds it cached.
const SESSIONS: usize = 100;

/// What the shipped nginx files add to every check, and at a location with `on=`.
const FILES: &str = "X-Vestibule-Files: 3 0f3a9c1e5b7d4e2f8a6c0b1d3e5f7a9c";
const RESOURCE: &str = "X-Vestibule-Resource: [7b0e4c52-1f6a-4d39-9c84-2a5e8d3f6b17]";

pub async fn cached(world: &World) -> Findings {
    let function = format!(
        "create schema bench;
        create function bench.member_role(uuid, text, text) returns text
        language sql stable security definer as $$ select '{ROLE}' $$;
        grant usage on schema bench to vestibule_service"
    );
    let owner = world.store.database.connect(Role::Owner).await;
    owner.batch_execute(&function).await.expect(&function);
    let settings = world.settings.clone();
    let settings = settings.set("VESTIBULE_MEMBER_FUNCTION", "bench.member_role");
    let (instance, cookies) = (Vestibule::start(settings).await, &world.cookies[..SESSIONS]);
    world.show(&instance, cookies).await;

    let requests = |path: &str, headers: &str| {
        let with = |cookie| format!("{headers}\r\nCookie: {cookie}");
        Requests::new(path, cookies.iter().map(with))
    };
    let on = requests(
        &format!("/verify/on=project,role={ROLE}"),
        &format!("{FILES}\r\n{RESOURCE}"),
    );
    let contestants = [
        entry("/verify", &instance, &requests("/verify", FILES)),
        entry("/verify/on=…,role=…", &instance, &on),
    ];
    let series = compare(&world.options, &contestants).await;
    let share = series[1].share_of(&series[0]);
    Findings::new(series, 0).with("throughput with a cached on= / plain", AtLeast(0.9), share)
}
