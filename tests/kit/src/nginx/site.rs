use std::net::SocketAddr;
use std::path::PathBuf;

use super::{Variant, Wiring, for_module};
use crate::{Port, repository};

/// What nginx serves.
///
/// The upstreams are named `vestibule` and `app`. In all text, `{port}` stands for nginx's port,
/// `{app}` and `{vestibule}` for the addresses of the app and the first instance, and with TLS
/// `{certificate}` and `{key}` for those files.
#[derive(Clone, Debug)]
pub struct Site {
    /// The wiring that its text is written for, if it is to run with that one alone. Otherwise the
    /// text is written for the includes, and is translated if the run has chosen the module.
    pub wiring: Option<Wiring>,
    /// The number of worker processes, if it matters.
    pub workers: Option<usize>,
    /// Whether visitors speak HTTP/2 to it, if it matters.
    pub http2: Option<bool>,
    /// The directory that is included as `vestibule/`.
    pub files: PathBuf,
    /// The server's names. The first is the one in its URL.
    pub hosts: Vec<String>,
    /// Hosts with a server of their own, which is like the first but has `protect.conf`.
    pub app_hosts: Vec<String>,
    /// Whether it speaks TLS, with a self-signed certificate.
    pub tls: bool,
    /// Its `worker_connections`.
    pub connections: u32,
    /// Further text for the `http` block.
    pub http: String,
    /// Further text for the `server` block, such as more locations.
    pub server: String,
    /// Further text for `location /`.
    pub location: String,
    /// Whether `location /` hands its long connections to Vestibule's relay.
    pub live: bool,
    /// Text that stands in for the include of `http.conf`, the upstreams and the server.
    pub replacement: Option<String>,
}

impl Default for Site {
    fn default() -> Self {
        Self {
            wiring: None,
            workers: None,
            http2: None,
            files: repository().join("nginx/vestibule"),
            hosts: vec!["127.0.0.1".to_owned()],
            app_hosts: Vec::new(),
            tls: false,
            connections: 4096,
            http: String::new(),
            server: String::new(),
            location: String::new(),
            live: false,
            replacement: None,
        }
    }
}

impl Site {
    /// The origin under which it is reached on `port`.
    pub fn origin(&self, port: &Port) -> String {
        let scheme = if self.tls { "https" } else { "http" };
        format!("{scheme}://{}:{port}", self.hosts[0])
    }

    /// How it runs. Includes from another directory are what such a test is about.
    pub(super) fn variant(&self) -> Variant {
        let chosen = Variant::chosen();
        let has_own_files = self.files != Self::default().files;
        let wiring = self.wiring.or(has_own_files.then_some(Wiring::Includes));
        Variant {
            wiring: wiring.unwrap_or(chosen.wiring),
            http2: self.http2.unwrap_or(chosen.http2),
            workers: self.workers.unwrap_or(chosen.workers),
        }
    }

    pub(super) fn text(&self, instances: &[SocketAddr]) -> String {
        if let Some(replacement) = &self.replacement {
            return replacement.clone();
        }
        let Self {
            http,
            server,
            location,
            ..
        } = self;
        let hosts = self.hosts.join(" ");
        let upstreams: String = instances
            .iter()
            .map(|at| format!("server {at}; "))
            .collect();
        let tls = match self.tls {
            true => " ssl; ssl_certificate {certificate}; ssl_certificate_key {key}",
            false => "",
        };
        let pass = match self.live && self.wiring != Some(Wiring::Module) {
            true => "set $vestibule_app {app}; include vestibule/relay.conf;",
            false => "proxy_pass http://app;",
        };
        let ours = |text: &str| match self.wiring {
            Some(Wiring::Module) => for_module(text),
            Some(Wiring::Includes) | None => text.to_owned(),
        };
        let first = ours("include vestibule/http.conf;");
        let app = ours("include vestibule/app.conf;");
        let block = |names: &str, include: &str| {
            let protection = ours(&format!("include vestibule/{include};"));
            format!(
                "server {{
                    listen 127.0.0.1:{{port}}{tls};
                    server_name {names};
                    {protection}
                    {server}
                    location / {{
                        {app}
                        {location}
                        {pass}
                    }}
                }}"
            )
        };
        let mut servers = block(&hosts, "server.conf");
        servers.extend(
            self.app_hosts
                .iter()
                .map(|host| block(host, "protect.conf")),
        );
        format!(
            "{first}
            upstream vestibule {{ {upstreams}keepalive 64; }}
            upstream app {{ server {{app}}; }}
            {http}
            {servers}"
        )
    }
}
