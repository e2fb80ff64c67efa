//! The scenarios. Each starts the instances that it needs, and stops them again.

mod churn;
mod database;
mod hosts;
mod logins;
mod logout;
mod members;
mod memory;
mod nginx;
mod quota;
mod recheck;
mod returning;
mod speed;
mod tables;
mod websockets;

use clap::ValueEnum;
use serde::Serialize;

use crate::results::Findings;
use crate::world::World;
pub use nginx::{INCLUDES, MODULE};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Scenario {
    /// Cached sessions, against a bare handler
    Warm,
    /// A browser's requests through nginx: the module, the includes, the barest wiring, no check and --peers
    Nginx,
    /// Sessions that nginx has not cached: the module against the includes
    Uncached,
    /// Against the servers in --peers
    Peers,
    /// Against the binary in --before
    Before,
    /// With a role or a group to check, and with a JWT
    Terms,
    /// With a cached role on a resource
    Members,
    /// With an app host's cookie
    Hosts,
    /// Every request misses the cache; against pgbench, and with the large table
    Cold,
    /// With a quota to count in, against pgbench
    Quota,
    /// A thousand first requests of one session at once
    Herd,
    /// Memory when idle, and for each session that an instance or the module has cached
    Memory,
    /// Latency while the large table is purged
    Purge,
    /// From a logout on one instance to a 401 on another, and from the module in front of that
    Logout,
    /// Small WebSocket messages with the module and through the relay, against nginx alone
    Echo,
    /// The same with messages of a megabyte
    Bulk,
    /// Memory and CPU for idle WebSockets
    Idle,
    /// From a logout on one instance to the close of a WebSocket on another, by the module and by the relay
    Close,
    /// The module's memory while sessions come and go, and while nginx reloads
    Churn,
    /// Calls to Supabase for sessions in use on three instances, and for idle ones
    Recheck,
    /// Rows written for many active sessions
    Writes,
    /// 300 users behind one IP address log in within five minutes, at Supabase's default rate
    School,
    /// 1,500 do so at 12 a second, with Supabase's limit raised
    Rush,
    /// 300 users behind one IP address come back with expired tokens, at Supabase's default rate
    Return,
    /// The operator's commands and pages, on large tables against small ones
    Tables,
    /// Memory under a flood of made-up cookies and logins
    Soak,
}

impl Scenario {
    pub fn all() -> impl Iterator<Item = Self> {
        Self::value_variants().iter().copied()
    }

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub async fn run(self, world: &World) -> Findings {
        match self {
            Self::Warm => speed::warm(world).await,
            Self::Nginx => nginx::end_to_end(world).await,
            Self::Uncached => nginx::uncached(world).await,
            Self::Peers => speed::peers(world).await,
            Self::Before => speed::before(world).await,
            Self::Terms => speed::terms(world).await,
            Self::Members => members::cached(world).await,
            Self::Hosts => hosts::warm(world).await,
            Self::Cold => database::cold(world).await,
            Self::Quota => quota::counted(world).await,
            Self::Herd => database::herd(world).await,
            Self::Memory => memory::at_rest(world).await,
            Self::Purge => database::purge(world).await,
            Self::Logout => logout::spread(world).await,
            Self::Echo => websockets::messages(world).await,
            Self::Bulk => websockets::bulk(world).await,
            Self::Idle => websockets::idle(world).await,
            Self::Close => logout::close(world).await,
            Self::Churn => churn::soak(world).await,
            Self::Recheck => recheck::calls(world).await,
            Self::Writes => database::writes(world).await,
            Self::School => logins::school(world).await,
            Self::Rush => logins::rush(world).await,
            Self::Return => returning::together().await,
            Self::Tables => tables::compare(world).await,
            Self::Soak => memory::soak(world).await,
        }
    }
}
