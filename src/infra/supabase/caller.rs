//! For whom a call is made, and what is reserved for it under Supabase's rate limits.
//!
//! Every call needs a reservation before it goes out, and waits for one if need be. A flow that
//! must not be refused halfway, or that has to know how long it waited, reserves its calls first.

use std::{net::IpAddr, sync::Arc};

use super::{CaptchaToken, Supabase, route::Route};
use crate::{
    domain::refusal::Refusal,
    infra::{
        db::Actor,
        limits::{Reservation, SupabaseRateLimit},
    },
};

/// The visitor's IP address, under which Supabase may count a call, and any calls reserved for
/// them.
#[derive(Clone)]
pub struct CallContext {
    pub(super) address: Option<IpAddr>,
    reservation: Option<Arc<Reservation>>,
    /// The CAPTCHA's token, and the visitor against whom it counts if it fails.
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
    /// Waits until each of `rate_limits` has room for one call, and reserves those. Calls that are
    /// made with the result then meet no limit of ours. Unused ones are released when it is
    /// dropped.
    pub async fn reserve(
        &self,
        rate_limits: &[SupabaseRateLimit],
        client: IpAddr,
    ) -> Result<CallContext, Refusal> {
        let mut caller = CallContext::from(client);
        if let Some(limits) = &self.limits {
            caller.reservation = Some(limits.reserve(rate_limits, caller.address).await?.into());
        }
        Ok(caller)
    }

    /// Reserves a call that can be left out. `None` unless `rate_limit` has plenty of room.
    pub async fn reserve_if_plenty(
        &self,
        rate_limit: SupabaseRateLimit,
        client: IpAddr,
    ) -> Result<Option<CallContext>, Refusal> {
        let Some(limits) = &self.limits else {
            return Ok(Some(client.into()));
        };
        let reservation = limits.reserve_if_plenty(rate_limit, Some(client)).await?;
        Ok(reservation.map(|reservation| CallContext {
            reservation: Some(reservation.into()),
            ..client.into()
        }))
    }

    /// Supabase has a lower limit than its setting says, or others call from our IP address too.
    pub(super) fn report_rate_limit(&self, route: Route) {
        if let (Some(limits), Some(rate_limit)) = (&self.limits, route.spec().rate_limit) {
            limits.overload.report(rate_limit.setting());
        }
    }

    pub(super) async fn use_reservation(
        &self,
        route: Route,
        caller: &CallContext,
    ) -> Result<(), Refusal> {
        let (Some(limits), Some(rate_limit)) = (&self.limits, route.spec().rate_limit) else {
            return Ok(());
        };
        match &caller.reservation {
            Some(reservation) if reservation.take(rate_limit) => {}
            _ if route == Route::RefreshGrant => limits.count_refresh(caller.address).await?,
            _ => {
                let reservation = limits.reserve(&[rate_limit], caller.address).await?;
                reservation.take(rate_limit);
            }
        }
        Ok(())
    }
}
