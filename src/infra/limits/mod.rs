//! Rate limits that apply across instances, since Postgres counts them.

mod attempts;
mod fixed_time;
mod quotas;
mod receipts;
mod single_use;
mod supabase_rates;

use std::{
    net::{IpAddr, Ipv6Addr},
    sync::Arc,
    time::Duration,
};

pub use attempts::{Attempt, FirstFactor, Guess};
pub use quotas::{Allowance, Quota, Quotas};
pub use receipts::{Counted, Receipts};
pub use single_use::SingleUse;
pub use supabase_rates::{Reservation, SupabaseRateLimit};

use super::{
    config::{FlowSettings, LimitSettings, Settings},
    db::Db,
    tasks::Background,
};
use crate::domain::keyring::Keyring;

#[derive(Clone)]
pub struct Limits {
    db: Db,
    keyring: Arc<Keyring>,
    background: Background,
    settings: LimitSettings,
    flows: FlowSettings,
    /// Whether Supabase applies its rate limits to each visitor's IP address, or only to ours.
    limit_per_client: bool,
}

impl Limits {
    pub fn new(settings: &Settings, db: Db, background: Background) -> Self {
        let supabase = settings.supabase.as_ref();
        Self {
            db,
            keyring: Arc::clone(&settings.keyring),
            background,
            settings: settings.limits,
            flows: settings.flows,
            limit_per_client: supabase.is_some_and(|supabase| supabase.believes_forwarding),
        }
    }

    /// The limits for an admin, who only reads and resets counters.
    pub fn for_admin(
        db: Db,
        keyring: Arc<Keyring>,
        settings: LimitSettings,
        flows: FlowSettings,
    ) -> Self {
        Self {
            db,
            keyring,
            background: Background::on_this_runtime(),
            settings,
            flows,
            limit_per_client: false,
        }
    }

    pub fn mail_interval(&self) -> Duration {
        self.flows.mail_interval
    }

    pub fn settings(&self) -> &LimitSettings {
        &self.settings
    }
}

/// What counts as one client: an IPv4 address, or the /64 of an IPv6 address, since a client
/// commonly has all of one.
pub fn network_of(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}
