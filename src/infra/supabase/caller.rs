//! For whom a call is made, and its turn at the route's bucket.
//!
//! Every call takes a turn before it goes out, and waits for one if need be. A flow that must not
//! be refused halfway, or that has to know how long it waited, reserves its turns first.

use std::{net::IpAddr, sync::Arc};

use super::{CaptchaToken, Supabase, route::Route};
use crate::{
    domain::refusal::Refusal,
    infra::{
        db::Actor,
        limits::{Reservation, SupabaseRateLimit},
    },
};

/// The visitor's IP address, under which Supabase may count a call, and any turns reserved for them.
#[derive(Clone)]
pub struct CallContext {
    pub(super) address: Option<IpAddr>,
    reservation: Option<Arc<Reservation>>,
    /// With the visitor for whom it counts if it fails.
    pub(super) captcha: Option<Arc<(CaptchaToken, Actor)>>,
}

impl From<Option<IpAddr>> for CallContext {
    fn from(address: Option<IpAddr>) -> Self {
        Self {
            address,
            reservation: None,
            captcha: None,
        }
    }
}

impl From<IpAddr> for CallContext {
    fn from(address: IpAddr) -> Self {
        Some(address).into()
    }
}

impl From<&Self> for CallContext {
    fn from(caller: &Self) -> Self {
        caller.clone()
    }
}

impl Supabase {
    /// Waits for a turn at each of `buckets`. One call to each that is made for the result then
    /// meets no limit of ours. Turns that are left over go back when it is dropped.
    pub async fn reserve(
        &self,
        buckets: &[SupabaseRateLimit],
        client: IpAddr,
    ) -> Result<CallContext, Refusal> {
        let mut caller = CallContext::from(client);
        if let Some(limits) = &self.limits {
            caller.reservation = Some(limits.reserve(buckets, caller.address).await?.into());
        }
        Ok(caller)
    }

    /// The same for a call that can be left out: `None` unless `bucket` is nearly full.
    pub async fn reserve_if_plenty(
        &self,
        bucket: SupabaseRateLimit,
        client: IpAddr,
    ) -> Result<Option<CallContext>, Refusal> {
        let Some(limits) = &self.limits else {
            return Ok(Some(client.into()));
        };
        let reservation = limits.reserve_if_plenty(bucket, Some(client)).await?;
        Ok(reservation.map(|reservation| CallContext {
            reservation: Some(reservation.into()),
            ..client.into()
        }))
    }

    pub(super) async fn use_reservation(
        &self,
        route: Route,
        caller: &CallContext,
    ) -> Result<(), Refusal> {
        let (Some(limits), Some(bucket)) = (&self.limits, route.bucket()) else {
            return Ok(());
        };
        match &caller.reservation {
            Some(reservation) if reservation.take(bucket) => {}
            _ if route == Route::RefreshGrant => limits.count_refresh(caller.address).await?,
            _ => {
                _ = limits
                    .reserve(&[bucket], caller.address)
                    .await?
                    .take(bucket)
            }
        }
        Ok(())
    }
}
