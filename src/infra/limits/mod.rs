//! Rate limits that apply across instances, since Postgres counts them.

mod attempts;
mod first_factor;
mod fixed_time;
mod guesses;
mod overload;
mod patience;
mod quotas;
mod receipts;
mod request_refunds;
mod single_use;
mod supabase_rates;
mod under_way;

use std::{
    net::{IpAddr, Ipv6Addr},
    sync::Arc,
    time::Duration,
};

pub use attempts::Attempt;
pub use first_factor::FirstFactor;
pub use guesses::Guess;
pub use overload::{LimitSetting, Overload};
pub use patience::Patience;
pub use quotas::{Allowance, Quota, Quotas};
pub use receipts::{Counted, Receipts};
pub use request_refunds::RequestRefunds;
pub use single_use::SingleUse;
pub use supabase_rates::{Reservation, SupabaseRateLimit, logins_within};
use tokio::sync::Semaphore;
pub use under_way::GuessUnderWay;
use uuid::Uuid;

use super::{
    config::{FlowSettings, LimitSettings, Settings},
    db::Db,
    metrics::MetricRegistry,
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
    /// A permit for each guess that waits for others.
    waiting_guesses: Arc<Semaphore>,
    pub overload: Arc<Overload>,
    pub request_refunds: Arc<RequestRefunds>,
}

impl Limits {
    pub fn new(
        settings: &Settings,
        db: Db,
        background: Background,
        metrics: &MetricRegistry,
    ) -> Self {
        let supabase = settings.supabase.as_ref();
        Self {
            db,
            keyring: Arc::clone(&settings.keyring),
            background,
            settings: settings.limits,
            flows: settings.flows,
            limit_per_client: supabase.is_some_and(|supabase| supabase.believes_forwarding),
            waiting_guesses: Semaphore::new(under_way::MOST_WAITING).into(),
            overload: Overload::new(metrics).into(),
            request_refunds: RequestRefunds::new(
                settings.limits.requests,
                settings.limits.sessions,
            )
            .into(),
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
            waiting_guesses: Semaphore::new(0).into(),
            overload: Overload::new(&MetricRegistry::default()).into(),
            request_refunds: RequestRefunds::new(settings.requests, settings.sessions).into(),
        }
    }

    /// Gives an IP address back the requests that `user` has sent from it to sign in.
    pub fn refund_requests(&self, user: Uuid, from: IpAddr, requests: u32) {
        // A login page that offers passkeys asks for a challenge as it loads.
        let requests = requests + u32::from(self.flows.passkeys);
        self.request_refunds.grant(user, network_of(from), requests);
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
