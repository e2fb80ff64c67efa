//! Requests that count in a quota, each of which is a write in Postgres.

use kit::Vestibule;

use super::database::pgbench;
use crate::load::Requests;
use crate::results::Target::AtLeast;
use crate::results::{Findings, Series};
use crate::world::{USERS, World, entry};

const PATH: &str = "/verify/limit=large";
/// Too many to use up.
const COUNT: u32 = 1_000_000_000;
const SECONDS: u32 = 60;

pub async fn counted(world: &World) -> Findings {
    let (options, store) = (&world.options, &world.store);
    let settings = world.settings.clone();
    let settings = settings.set("VESTIBULE_QUOTAS", format!("large={COUNT}/{SECONDS}s"));
    let instance = Vestibule::start(settings).await;
    world.show(&instance, &world.cookies).await;

    let warm = async |name, cookies| {
        let requests = Requests::with_cookies(PATH, cookies);
        let contestant = entry(name, &instance, &requests).with_postgres(store.pid);
        (contestant.warm_up(options.connections).await, contestant)
    };
    let mut ours = [
        warm("Vestibule and Postgres", &world.cookies[..]).await,
        warm("the same, all for one user", &world.cookies[..1]).await,
    ];
    let script = format!(
        "\\set n random(1, {})\n\
         select * from vestibule.spend_quota(sha256(int8send(:n)), {COUNT}, {SECONDS}, 1)\n",
        USERS.min(options.sessions)
    );
    let mut yardstick = Series::new("pgbench, prepared");
    for _ in 0..options.rounds {
        for (series, contestant) in &mut ours {
            series.add(contestant.round(options.seconds, options.connections).await);
        }
        yardstick.add(pgbench(world, store.database.name(), &script).await);
    }

    let [many, one] = ours.map(|(series, _)| series);
    let [rate, rate_of_one] = [&many, &one].map(|it| it.per_second / yardstick.per_second);
    Findings::new(vec![many, one, yardstick], 0)
        .with("throughput / pgbench's", AtLeast(0.5), rate)
        .with("one user's throughput / pgbench's", None, rate_of_one)
}
