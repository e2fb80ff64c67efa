//! Refunds of `VESTIBULE_LIMIT_REQUESTS`, so that a successful login costs its IP address nothing.
//!
//! The governor that counts requests cannot take one back. So a login leaves a credit, with which a
//! later request passes uncounted. Like the limit, credits are kept by each instance.

use std::{
    net::IpAddr,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use moka::{policy::EvictionPolicy, sync::Cache};
use uuid::Uuid;

use crate::infra::config::Rate;

/// For how many IP addresses, and for how many users, a count is kept.
const REMEMBERED: u64 = 10_000;

pub struct RequestRefunds {
    credits: Cache<IpAddr, Arc<AtomicU32>>,
    most_credits: u32,
    logins: Cache<Uuid, Arc<AtomicU32>>,
    /// Some login methods have no limit, and with those one user could send requests without end.
    most_logins: u32,
}

impl RequestRefunds {
    pub(super) fn new(requests: Rate, logins_of_a_user: Rate) -> Self {
        Self {
            credits: Cache::builder()
                .max_capacity(REMEMBERED)
                .eviction_policy(EvictionPolicy::lru())
                .time_to_idle(requests.period)
                .build(),
            most_credits: requests.count,
            logins: Cache::builder()
                .max_capacity(REMEMBERED)
                .eviction_policy(EvictionPolicy::lru())
                .time_to_live(logins_of_a_user.period)
                .build(),
            most_logins: logins_of_a_user.count,
        }
    }

    pub(super) fn grant(&self, user: Uuid, network: IpAddr, requests: u32) {
        let logins = self.logins.get_with(user, Arc::default);
        if logins.fetch_add(1, Relaxed) < self.most_logins {
            let credits = self.credits.get_with(network, Arc::default);
            let add = |credits: u32| Some(self.most_credits.min(credits + requests));
            _ = credits.fetch_update(Relaxed, Relaxed, add);
        }
    }

    /// Uses up one of the network's credits. False if it has none.
    pub fn take(&self, network: IpAddr) -> bool {
        self.credits.get(&network).is_some_and(|credits| {
            let taken = credits.fetch_update(Relaxed, Relaxed, |credits| credits.checked_sub(1));
            taken.is_ok()
        })
    }
}

#[cfg(test)]
mod tests {
    use std::{net::Ipv4Addr, time::Duration};

    use super::*;

    const SCHOOL: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1));
    const HOME: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 2));

    fn refunds(requests: u32, logins: u32) -> RequestRefunds {
        let day = Duration::from_hours(24);
        RequestRefunds::new(Rate::new(requests, day), Rate::new(logins, day))
    }

    fn credits(refunds: &RequestRefunds, network: IpAddr) -> usize {
        (0..1000).filter(|_| refunds.take(network)).count()
    }

    #[test]
    fn one_user_earns_credits_only_for_as_many_logins_as_their_limit_allows() {
        let refunds = refunds(300, 10);
        (0..100).for_each(|_| refunds.grant(Uuid::nil(), SCHOOL, 2));
        assert_eq!(
            (credits(&refunds, HOME), credits(&refunds, SCHOOL)),
            (0, 20)
        );
    }

    #[test]
    fn an_ip_address_saves_up_no_more_than_its_limit() {
        let refunds = refunds(30, 10);
        (0..100).for_each(|user| refunds.grant(Uuid::from_u128(user), SCHOOL, 2));
        assert_eq!(credits(&refunds, SCHOOL), 30);
    }
}
