//! The rate limits on the POSTs and the callbacks from one IP address.
//!
//! All use of actix-governor, which is GPL, is in this file.

use std::{convert::Infallible, io, net::IpAddr, sync::Arc, time::Duration};

use actix_governor::{
    Governor, GovernorConfig, GovernorConfigBuilder, GovernorResult, KeyExtractor,
    governor::middleware::NoOpMiddleware,
};
use actix_web::{HttpMessage, HttpRequest, dev::ServiceRequest, http::Method};
use ipnet::IpNet;

use super::{State, request::client_address};
use crate::{
    domain::refusal::Refusal,
    infra::{
        config::{Rate, Site},
        limits::{LimitSetting, Limits, RequestRefunds, network_of},
    },
};

/// An IP address is forgotten once its allowance is whole again, which bounds the table.
const SWEEP_EVERY: Duration = Duration::from_secs(5);

type IpLimit = GovernorConfig<ByClient, NoOpMiddleware>;

#[derive(Clone)]
pub struct IpLimits {
    posts: IpLimit,
    callbacks: IpLimit,
}

impl IpLimits {
    pub fn start(limits: &Limits, proxies: &[IpNet], site: &Site) -> io::Result<Self> {
        let rate = limits.settings().requests;
        let key = ByClient {
            proxies: proxies.into(),
            exempt: site.prefix.path("/links").into(),
            refunds: limits.request_refunds.clone(),
        };
        Ok(Self {
            posts: start_limit(rate, key.clone(), Method::POST)?,
            callbacks: start_limit(rate, key, Method::GET)?,
        })
    }

    pub fn on_posts(&self) -> Governor<ByClient, NoOpMiddleware> {
        Governor::new(&self.posts)
    }

    /// The limit on `/auth/callback`, the only GET that writes rows.
    pub fn on_callbacks(&self) -> Governor<ByClient, NoOpMiddleware> {
        Governor::new(&self.callbacks)
    }
}

fn start_limit(rate: Rate, key: ByClient, method: Method) -> io::Result<IpLimit> {
    let config = GovernorConfigBuilder::default()
        .key_extractor(key)
        .period(rate.spacing())
        .burst_size(rate.count)
        .methods(vec![method])
        // The route answers, so that a refused form keeps what was typed.
        .permissive(true)
        .finish()
        .ok_or_else(|| io::Error::other("VESTIBULE_LIMIT_REQUESTS admits nothing"))?;
    let limiter = config.limiter();
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(SWEEP_EVERY).await;
            limiter.retain_recent();
            limiter.shrink_to_fit();
        }
    });
    Ok(config)
}

/// The refusal for a request whose IP address is over the limit.
pub fn refusal(request: &HttpRequest) -> Option<Refusal> {
    let mut extensions = request.extensions_mut();
    let result: &GovernorResult<Infallible> = extensions.get()?;
    // The governor rounds down.
    let retry_after = Duration::from_secs(result.check().ok()?? + 1);
    if extensions.insert(Reported).is_none()
        && let Ok(limits) = State::<Limits>::of(request)
    {
        limits.overload.report(LimitSetting::Requests);
    }
    Some(Refusal::TooMany { retry_after })
}

/// Marks a request that is in the metric already, since several parts ask for its refusal.
struct Reported;

#[derive(Clone)]
pub struct ByClient {
    proxies: Arc<[IpNet]>,
    /// The path that makes shared links. One page may ask for hundreds, so they are limited per user.
    exempt: Arc<str>,
    refunds: Arc<RequestRefunds>,
}

impl KeyExtractor for ByClient {
    type Key = Option<IpAddr>;
    type KeyExtractionError = Infallible;

    fn extract(&self, request: &ServiceRequest) -> Result<Self::Key, Infallible> {
        let network = || network_of(client_address(request.request(), &self.proxies));
        let network = (request.path() != &*self.exempt).then(network);
        Ok(network.filter(|&network| !self.refunds.take(network)))
    }

    fn whitelisted_keys(&self) -> Vec<Self::Key> {
        vec![None]
    }
}
