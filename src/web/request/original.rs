//! The visitor's request, as a proxy describes it when it asks about it.

use actix_web::{
    HttpRequest,
    http::header::{HeaderName, HeaderValue, UPGRADE_INSECURE_REQUESTS},
};
use url::Url;

use super::{FETCH_MODE, accepts, client::is_from_proxy, forwarded, header};
use crate::{
    access::Terms,
    auth::shared_link::without_link,
    infra::config::{RESERVED, names_host},
    web::{return_url::ReturnUrl, service::Service},
};

/// Each proxy overwrites only its own headers and passes the other's on from the client.
#[derive(Clone, Copy)]
pub enum Proxy {
    Nginx,
    /// Caddy and Traefik.
    ForwardAuth,
}

pub struct Original<'a> {
    pub request: &'a HttpRequest,
    pub service: &'a Service,
    pub proxy: Proxy,
}

impl Original<'_> {
    pub(super) fn told(&self, name: HeaderName) -> Option<&[u8]> {
        let value = self.request.headers().get(name).map(HeaderValue::as_bytes);
        value.filter(|_| is_from_proxy(self.request, &self.service.server.trusted_proxies))
    }

    pub fn uri(&self) -> Option<&[u8]> {
        let uri = self.told(match self.proxy {
            Proxy::Nginx => forwarded::ORIGINAL_URI,
            Proxy::ForwardAuth => forwarded::URI,
        });
        uri.filter(|uri| uri.starts_with(b"/"))
    }

    /// Caddy may ask with the visitor's query. Any other was written into the proxy's configuration.
    pub fn has_query_of_the_proxys_own(&self) -> bool {
        let query = self.request.query_string().as_bytes();
        let visitors = || match self.proxy {
            Proxy::Nginx => None,
            Proxy::ForwardAuth => self.uri()?.splitn(2, |&byte| byte == b'?').nth(1),
        };
        !query.is_empty() && visitors() != Some(query)
    }

    /// The origin that was asked for, if it is part of the site.
    ///
    /// The scheme is the site's own: behind a load balancer that ends TLS, the proxy says http.
    pub fn origin(&self) -> Option<Url> {
        let site = &self.service.site;
        let host = self
            .authority()
            .filter(|host| !host.contains(['/', '@', '\\']))?;
        Url::parse(&format!("{}://{host}", site.scheme()))
            .ok()
            .filter(|url| site.contains(url))
    }

    /// The same, if it is that of an app host.
    pub fn app_origin(&self) -> Option<Url> {
        self.service.hand_overs.as_ref()?;
        self.origin()
            .filter(|url| self.service.site.hands_over_to(url))
    }

    /// The host that was asked for, without its port, if the proxy's configuration names it too.
    ///
    /// The `Host` header is the client's word, and a proxy serves one that it does not know from
    /// its default server. So one host's cookie would open that server's app.
    pub fn named_host(&self, terms: &Terms) -> Option<&str> {
        let names = self.proxys_names(terms)?;
        self.host().filter(|host| names_host(names, host))
    }

    fn proxys_names<'t>(&'t self, terms: &Terms<'t>) -> Option<&'t str> {
        let server = || str::from_utf8(self.told_by_location(forwarded::SERVER)?).ok();
        terms.host.or_else(server)
    }

    /// Whether the proxy that asks is the one for `origin`, and not another that was sent its name.
    pub fn is_proxy_for(&self, origin: &Url, terms: &Terms) -> bool {
        let site = &self.service.site;
        let is_named = match self.proxys_names(terms) {
            None | Some("_") => site.has_one_host(),
            Some(_) => self.named_host(terms).is_some(),
        };
        // Behind a load balancer nginx has a port that the site does not list.
        let port = self.told_by_location(forwarded::PORT);
        let port = port.and_then(|port| str::from_utf8(port).ok()?.parse().ok());
        is_named && !port.is_some_and(|port| site.lists_apart(origin, port))
    }

    /// The same for a page of ours, which shows nothing of the proxy's app, and so needs no name.
    ///
    /// Routes go by `app_origin` to limit what a host's cookie may do, so it counts only with one.
    pub fn uncontested_host(&self) -> Option<&str> {
        self.app_origin()?;
        let names = header(self.request, forwarded::SERVER);
        self.host()
            .filter(|host| names.is_none_or(|names| names_host(names, host)))
    }

    /// The host that the client asked for, with its port.
    pub fn authority(&self) -> Option<&str> {
        str::from_utf8(self.told(forwarded::HOST)?).ok()
    }

    /// The same, without its port.
    pub fn host(&self) -> Option<&str> {
        let host = self.authority()?;
        let without_port = host
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .strip_suffix(':');
        Some(without_port.unwrap_or(host))
    }

    /// Whether the proxy asks about a path that it should have sent to us.
    pub fn is_for_reserved_path(&self) -> bool {
        let rest = self
            .uri()
            .and_then(|uri| uri.strip_prefix(RESERVED.as_bytes()));
        rest.is_some_and(|rest| rest.starts_with(b"/"))
    }

    /// The absolute URL of one of our pages that leads back to what was asked for.
    pub fn detour(&self, page: &str) -> String {
        self.return_url().after(&self.service.site.url(page))
    }

    /// What was asked for. A link is left out, or it would travel on through logs, mails and providers.
    pub fn return_url(&self) -> ReturnUrl {
        let site = &self.service.site;
        let origin = self.origin().map_or_else(
            || site.origin.clone(),
            |url| url.origin().ascii_serialization(),
        );
        let asked = self.uri().map(without_link).map(|uri| match uri {
            _ if origin == site.origin && !uri.starts_with(b"//") => uri,
            _ => [origin.as_bytes(), &uri].concat(),
        });
        ReturnUrl::or_home(asked.as_deref(), site)
    }

    /// Whether a person is waiting for a page, rather than a script for data.
    pub fn is_navigation(&self) -> bool {
        // Browsers send fetch metadata to secure origins only.
        let seems_so = || accepts(self.request, "text/html") && !self.is_from_a_script_library();
        let headers = self.request.headers();
        !self.is_upgrade()
            && match header(self.request, FETCH_MODE) {
                Some("navigate") => true,
                // A navigation that a service worker passes on loses its mode, but not this header.
                Some(_) => headers.contains_key(UPGRADE_INSECURE_REQUESTS) && seems_so(),
                None => seems_so(),
            }
    }

    /// Android's web views send this header with every page too, but with their app's name.
    fn is_from_a_script_library(&self) -> bool {
        header(self.request, "x-requested-with")
            .is_some_and(|by| by.eq_ignore_ascii_case("XMLHttpRequest"))
    }

    /// The same, where programs are expected. Some of them accept HTML, as pip does, but only a
    /// browser sends one of these two headers.
    pub fn is_surely_navigation(&self) -> bool {
        let headers = self.request.headers();
        self.is_navigation()
            && (headers.contains_key(FETCH_MODE) || headers.contains_key(UPGRADE_INSECURE_REQUESTS))
    }

    /// The version of our nginx files, if they are who asks. The first release's pass on whatever a
    /// client sends, so later ones prove theirs with the request's id, which no client knows in advance.
    pub fn nginx_files(&self) -> Option<u8> {
        let is_nginx = matches!(self.proxy, Proxy::Nginx)
            && self
                .request
                .headers()
                .contains_key(forwarded::ORIGINAL_METHOD);
        let proven = || {
            let (version, id) = header(self.request, forwarded::FILES)?.split_once(' ')?;
            let is_proven = header(self.request, forwarded::REQUEST_ID) == Some(id);
            version.parse().ok().filter(|_| is_proven)
        };
        is_nginx.then(|| proven().unwrap_or(1))
    }

    /// A header in which a location speaks of itself. Before version 3 of the nginx files, and behind
    /// other proxies, it could be the client's.
    pub fn told_by_location(&self, name: HeaderName) -> Option<&[u8]> {
        self.told(name).filter(|_| self.nginx_files() >= Some(3))
    }

    /// Whether the site is https though the proxy sees http, as behind a balancer that ends TLS.
    pub fn is_behind_tls(&self) -> bool {
        self.service.site.is_https() && header(self.request, forwarded::PROTO) == Some("http")
    }
}
