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

use super::request::client_address;
use crate::infra::{
    config::{Rate, Site},
    limits::network_of,
};

/// An IP address is forgotten once its allowance is whole again, which bounds the table.
const SWEEP_EVERY: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct IpLimits {
    pub posts: IpLimit,
    /// The limit on `/auth/callback`, the only GET that writes rows.
    pub callbacks: IpLimit,
}

impl IpLimits {
    pub fn start(rate: Rate, proxies: &[IpNet], site: &Site) -> io::Result<Self> {
        let key = ByClient {
            proxies: proxies.into(),
            exempt: site.prefix.path("/links").into(),
        };
        Ok(Self {
            posts: IpLimit::start(rate, key.clone(), Method::POST)?,
            callbacks: IpLimit::start(rate, key, Method::GET)?,
        })
    }
}

#[derive(Clone)]
pub struct IpLimit(GovernorConfig<ByClient, NoOpMiddleware>);

impl IpLimit {
    fn start(rate: Rate, key: ByClient, method: Method) -> io::Result<Self> {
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
        Ok(Self(config))
    }

    pub fn middleware(&self) -> Governor<ByClient, NoOpMiddleware> {
        Governor::new(&self.0)
    }
}

/// How long this request's IP address has to wait, if it is over the limit.
pub fn wait_for(request: &HttpRequest) -> Option<Duration> {
    let seconds = request
        .extensions()
        .get::<GovernorResult<Infallible>>()?
        .check()
        .ok()??;
    // The governor rounds down.
    Some(Duration::from_secs(seconds + 1))
}

#[derive(Clone)]
pub struct ByClient {
    proxies: Arc<[IpNet]>,
    /// The path that makes shared links. One page may ask for hundreds, so they are limited per user.
    exempt: Arc<str>,
}

impl KeyExtractor for ByClient {
    type Key = Option<IpAddr>;
    type KeyExtractionError = Infallible;

    fn extract(&self, request: &ServiceRequest) -> Result<Self::Key, Infallible> {
        let network = || network_of(client_address(request.request(), &self.proxies));
        Ok((request.path() != &*self.exempt).then(network))
    }

    fn whitelisted_keys(&self) -> Vec<Self::Key> {
        vec![None]
    }
}
