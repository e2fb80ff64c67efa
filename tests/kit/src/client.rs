//! The connections of a [`Visitor`](crate::Visitor).

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::OnceLock;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::{Client, ClientBuilder, Proxy, redirect};
use url::Url;

use crate::nginx::{PLAIN_HTTP2, speaks_http2};

/// A client for each version of HTTP, made when it is first needed.
#[derive(Default)]
pub(crate) struct Clients {
    pub source: Option<IpAddr>,
    /// The port that gets all requests, whatever their URL. It has no TLS.
    pub through: Option<u16>,
    http1: OnceLock<Client>,
    http2: OnceLock<Client>,
}

impl Clients {
    pub fn new(source: Option<IpAddr>, through: Option<u16>) -> Self {
        Self {
            source,
            through,
            ..Self::default()
        }
    }

    /// Whether the server of `url` is an nginx that is to get HTTP/2.
    pub fn may_use_http2(&self, url: &Url) -> bool {
        self.through.or(url.port()).is_some_and(speaks_http2)
    }

    /// It keeps no idle connections, since tests restart the servers at their other end. So its
    /// requests also spread over nginx's workers.
    pub fn http1(&self) -> &Client {
        self.http1.get_or_init(|| {
            let mut builder = self.builder().http1_only().pool_max_idle_per_host(0);
            if let Some(port) = self.through {
                let proxy = Proxy::http(format!("http://127.0.0.1:{port}"));
                builder = builder.proxy(proxy.expect("a URL"));
            }
            builder.build().expect("an HTTP client")
        })
    }

    /// Its requests share a connection, as a browser's do.
    pub fn http2(&self) -> &Client {
        self.http2.get_or_init(|| {
            let through = self.through;
            let plain = Proxy::custom(move |url| {
                let port = through.or(url.port()).filter(|_| url.scheme() == "http")?;
                Some(format!("http://{PLAIN_HTTP2}:{port}"))
            });
            let builder = self.builder().http2_prior_knowledge().proxy(plain);
            // hyper's default is smaller than the cookies that some answers remove.
            let builder = builder.http2_max_header_list_size(1 << 20);
            builder.build().expect("an HTTP client")
        })
    }

    /// Accepts the kit's self-signed certificates, which also spares loading the system's roots.
    fn builder(&self) -> ClientBuilder {
        Client::builder()
            .redirect(redirect::Policy::none())
            .no_proxy()
            .dns_resolver(Loopback)
            .local_address(self.source)
            .tls_danger_accept_invalid_certs(true)
    }
}

struct Loopback;

impl Resolve for Loopback {
    fn resolve(&self, _: Name) -> Resolving {
        let addresses: Addrs = Box::new([SocketAddr::from((Ipv4Addr::LOCALHOST, 0))].into_iter());
        Box::pin(async { Ok(addresses) })
    }
}
