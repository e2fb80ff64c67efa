//! `vestibule nginx`

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    path::{self, Path},
};

use url::Url;

use super::files::Destination;
use crate::{
    config::{self, Listen, ServerSettings, Site, Source},
    nginx,
};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    destination: Destination,
    /// Where the app listens, for site.conf
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:3000", value_parser = config::origin)]
    app: Url,
}

pub fn run(options: &Options, env_file: Option<&Path>) -> anyhow::Result<()> {
    let (site, server) = Source::load(env_file, |source| {
        let server = ServerSettings::read(source);
        Some((Site::read(source)?, server))
    })?;
    let directory = path::absolute(&options.destination.out)?;
    let mut files = nginx::includes(&site.prefix)?;
    files.push(("upstream.conf", upstream(&server.listen)?));
    files.push(("site.conf", site_for(&site, &options.app, &directory)));
    options.destination.write(&files)
}

fn upstream(listen: &Listen) -> io::Result<String> {
    let server = match listen {
        Listen::Tcp(address) => {
            SocketAddr::new(reachable(address.ip()), address.port()).to_string()
        }
        Listen::Unix(socket) => quoted(&format!("unix:{}", path::absolute(socket)?.display())),
    };
    Ok(format!(
        "# Include once, in the http block. The address is that of VESTIBULE_LISTEN.
upstream vestibule {{
    server {server};
    keepalive 64;
}}
"
    ))
}

/// "Every address" is one to listen on, and none to connect to.
fn reachable(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
        address => address,
    }
}

fn site_for(site: &Site, app: &Url, directory: &Path) -> String {
    let [http, upstream, server, app_conf] =
        ["http.conf", "upstream.conf", "server.conf", "app.conf"]
            .map(|name| quoted(&directory.join(name).to_string_lossy()));
    let (origin, host, app) = (
        &site.origin,
        site.host(),
        app.origin().ascii_serialization(),
    );
    let listen = match site.is_local() {
        true => format!("{host}:{}", site.port()),
        false => site.port().to_string(),
    };
    let tls = match site.is_https() {
        true => format!(
            " ssl;
    ssl_certificate     /etc/letsencrypt/live/{host}/fullchain.pem;
    ssl_certificate_key /etc/letsencrypt/live/{host}/privkey.pem;
    ssl_protocols       TLSv1.2 TLSv1.3;
    # What apps are told, even if a load balancer ends TLS and this server listens without it.
    set $vestibule_scheme https"
        ),
        false => String::new(),
    };
    format!(
        "# A login in front of {origin}. Copy this file to nginx's conf.d/, and edit the copy.
# Each host in VESTIBULE_ALLOWED_HOSTS needs a server block like this one, with protect.conf in
# place of server.conf.

include {http};
include {upstream};

server {{
    server_name {host};
    listen {listen}{tls};

    include {server};

    # Keeps protected answers out of shared caches, and out of the browser's after a logout.
    add_header Cache-Control $vestibule_cache_control always;

    location / {{
        include {app_conf};
        proxy_pass {app};
        # nginx closes a WebSocket that is silent for this long.
        proxy_read_timeout 1h;
    }}
}}
"
    )
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
}
