//! Which of the site's hosts a request is for.
//!
//! The `Host` header is the client's choice, and a proxy serves a host that it does not know from
//! its default server. So a credential for one host counts only where the proxy's configuration
//! names that host too. Otherwise it would open the default server's app.

use url::Url;

use super::Request;
use crate::{
    access::{policy::Policy, term::TermKind},
    auth::{return_url::ReturnUrl, shared_link::without_link},
    infra::config::{Site, names_host},
};

impl Request<'_> {
    /// The host that the client asked for, without its port.
    pub fn host(&self) -> Option<&str> {
        let host = self.authority?;
        let without_digits = host.trim_end_matches(|c: char| c.is_ascii_digit());
        Some(without_digits.strip_suffix(':').unwrap_or(host))
    }

    /// The origin that was asked for, if it is part of the site.
    ///
    /// The scheme is the site's own: behind a load balancer that ends TLS, the proxy says http.
    pub fn origin(&self, site: &Site) -> Option<Url> {
        let host = (self.authority).filter(|host| !host.contains(['/', '@', '\\']))?;
        let url = Url::parse(&format!("{}://{host}", site.scheme())).ok()?;
        site.contains(&url).then_some(url)
    }

    /// The origin that was asked for, if it is that of an app host.
    pub fn app_origin(&self, site: &Site) -> Option<Url> {
        self.origin(site).filter(|url| site.hands_over_to(url))
    }

    /// The host that was asked for, if the proxy's configuration names it too.
    pub fn named_host(&self, policy: &Policy) -> Option<&str> {
        let names = self.configured_hosts(policy)?;
        self.host().filter(|host| names_host(names, host))
    }

    /// Whether the proxy that asks is the one that serves `origin`.
    pub fn comes_from_proxy_of(&self, origin: &Url, policy: &Policy, site: &Site) -> bool {
        let is_named = match self.configured_hosts(policy) {
            None | Some("_") => site.has_one_host(),
            Some(_) => self.named_host(policy).is_some(),
        };
        // Behind a load balancer nginx has a port that the site does not list.
        is_named && !(self.location.port).is_some_and(|port| site.lists_apart(origin, port))
    }

    fn configured_hosts<'a>(&'a self, policy: &'a Policy) -> Option<&'a str> {
        policy.value(TermKind::Host).or(self.location.server_names)
    }

    /// The URL that was asked for. A shared link is cut from it, or that would travel on through
    /// logs, mails and providers.
    pub fn return_url(&self, site: &Site) -> ReturnUrl {
        let origin = self.origin(site).map_or_else(
            || site.origin.clone(),
            |url| url.origin().ascii_serialization(),
        );
        let asked = self.uri.map(without_link).map(|uri| match uri {
            _ if origin == site.origin && !uri.starts_with(b"//") => uri,
            _ => [origin.as_bytes(), &uri].concat(),
        });
        ReturnUrl::or_home(asked.as_deref(), site)
    }
}
