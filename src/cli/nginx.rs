//! `vestibule nginx`

use std::{
    io,
    io::Write,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    path,
    path::Path,
};

use url::Url;

use super::files::Destination;
use crate::{
    admin::doctor,
    domain::{keyring::Keyring, term_value},
    infra::{
        config,
        config::{
            AppAddress, CONSOLE, ConsoleSettings, Listen, RelaySettings, ServerSettings, Site,
            Source,
        },
        input,
        input::SizeLimit,
        nginx,
    },
    web::relay::signature,
};

#[derive(clap::Args)]
pub struct NginxOptions {
    #[command(flatten)]
    destination: Destination,
    /// Where the app listens: a URL or unix:PATH
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:3000", value_parser = AppUrl::parse)]
    app: AppUrl,
    /// Write site.conf for the nginx module. This is the default if an nginx.conf above DIR loads the
    /// module, unless DIR has a site.conf for the includes already
    #[arg(long)]
    module: bool,
    /// Write site.conf for the includes, which need no module
    #[arg(long, conflicts_with = "module")]
    includes: bool,
}

/// What a site is written for.
#[derive(Clone, Copy, PartialEq)]
enum SiteKind {
    Includes,
    Module,
}

impl SiteKind {
    /// The kind, and a remark if the operator may expect the other.
    fn choose(options: &NginxOptions, directory: &Path) -> (Self, Option<&'static str>) {
        let mut configurations = directory.ancestors().map(|it| it.join("nginx.conf"));
        let nearest = configurations.find(|file| file.is_file());
        let is_loaded = || nearest.is_some_and(|file| doctor::loads_module(&file));
        // nginx may include that site, and other sites may rely on its include of http.conf.
        let has_other_site = || {
            let site = input::read_file(directory.join("site.conf"), SizeLimit::USUAL);
            site.is_ok_and(|text| String::from_utf8_lossy(&text).contains("/http.conf"))
        };
        if options.module {
            (Self::Module, None)
        } else if options.includes || !is_loaded() {
            (Self::Includes, None)
        } else if has_other_site() {
            let remark = "nginx loads the module, but site.conf stays with the includes. To change over, run this again with --module.";
            (Self::Includes, Some(remark))
        } else {
            (Self::Module, None)
        }
    }

    fn console_file(self) -> &'static str {
        match self {
            Self::Includes => "console.conf",
            Self::Module => "console-module.conf",
        }
    }

    /// The line that protects a server, where the includes have this file for it.
    fn protection(self, directory: &Path, file: &str) -> String {
        match self {
            Self::Includes => format!("include {};", include(directory, file)),
            Self::Module => "vestibule on;".into(),
        }
    }
}

#[derive(Clone)]
struct AppUrl {
    /// The URL as `proxy_pass` takes it.
    url: String,
    /// The address for the relay. An https app has none, since the relay speaks plain HTTP.
    address: Option<AppAddress>,
    /// Whether the URL has a host name, and not an IP address or a socket.
    is_named: bool,
}

impl AppUrl {
    fn parse(text: &str) -> Result<Self, String> {
        if text.starts_with("unix:") {
            return Ok(Self {
                url: quoted(&format!("http://{text}")),
                address: Some(AppAddress::parse(text)?),
                is_named: false,
            });
        }
        let url = config::origin(text)?;
        let address = url.host_str().zip(url.port_or_known_default());
        Ok(Self {
            url: url.origin().ascii_serialization(),
            address: address
                .filter(|_| url.scheme() == "http")
                .map(|(host, port)| AppAddress::Tcp(format!("{host}:{port}"))),
            is_named: url.domain().is_some(),
        })
    }

    /// Each app has a file of its own, so that a run for one changes no other's.
    fn file(&self) -> String {
        let address = (self.address.as_ref()).map_or(self.url.clone(), ToString::to_string);
        let words = address.split(|letter: char| !letter.is_alphanumeric() && letter != '.');
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        format!("to-{}.conf", words.join("-"))
    }
}

pub fn run(options: &NginxOptions, env_file: Option<&Path>) -> anyhow::Result<()> {
    let (site, server, relay, keyring, console) = Source::load(env_file, |source| {
        let (server, relay) = (ServerSettings::read(source), RelaySettings::read(source));
        let site = Site::read(source);
        let console = ConsoleSettings::read_if_wanted(source, site.as_ref());
        let keyring = source
            .is_set("VESTIBULE_SECRET")
            .then(|| config::keyring(source));
        Some((site?, server, relay, keyring.flatten(), console?))
    })?;
    let directory = path::absolute(&options.destination.out)?;
    let (kind, about_kind) = SiteKind::choose(options, &directory);
    let (app, file) = (&options.app, options.app.file());
    let is_relayable = |address| keyring.is_some() || relay.apps.contains(address);
    let is_unsigned = app.address.as_ref().is_some_and(|it| !is_relayable(it));

    // Whatever site.conf is for, the operator's own sites may include any of these.
    let mut files = nginx::includes(&site.prefix, site.has_ports())?;
    files.push(("upstream.conf", upstream(&server.listen)?));
    // A site with the module needs no secret, and a run without one must not spoil a signed file.
    if kind == SiteKind::Includes || !is_unsigned {
        files.push((&file, pass_to(app, keyring.as_ref(), &directory)));
    }
    if let Some(console) = &console {
        for kind in [SiteKind::Includes, SiteKind::Module] {
            let location = console_location(kind, console, &directory)?;
            files.push((kind.console_file(), location));
        }
    }
    let site_conf = site_for(kind, &site, console.as_ref(), app, &directory);
    files.push(("site.conf", site_conf));
    options.destination.write(&files)?;

    let about_site = match kind {
        SiteKind::Module => Some("site.conf is for the nginx module, and needs none of the includes."),
        SiteKind::Includes if app.address.is_none() => {
            Some("The relay speaks no TLS, so the connections of an https app outlive a logout.")
        }
        SiteKind::Includes => is_unsigned.then_some(
            "The app's address is not signed, so its WebSockets and event streams get 503. Run this again with VESTIBULE_SECRET.",
        ),
    };
    let mut remarks = about_kind.into_iter().chain(about_site);
    Ok(remarks.try_for_each(|remark| writeln!(io::stderr(), "{remark}"))?)
}

/// The address at which nginx reaches a server that listens on `listen`.
fn address(listen: &Listen) -> io::Result<String> {
    Ok(match listen {
        Listen::Tcp(address) => {
            SocketAddr::new(reachable(address.ip()), address.port()).to_string()
        }
        Listen::Unix(socket) => format!("unix:{}", path::absolute(socket)?.display()),
    })
}

fn upstream(listen: &Listen) -> io::Result<String> {
    let server = match listen {
        Listen::Tcp(_) => address(listen)?,
        Listen::Unix(_) => quoted(&address(listen)?),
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

/// A server can listen on 0.0.0.0 or `::`, but nginx must connect to the loopback address.
fn reachable(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
        address => address,
    }
}

/// All that a location needs to reach the app.
fn pass_to(app: &AppUrl, keyring: Option<&Keyring>, directory: &Path) -> String {
    let [app_conf, relay_conf] = ["app.conf", "relay.conf"].map(|name| include(directory, name));
    let head = format!(
        "# Include in each location of this app, in place of app.conf and proxy_pass.
include {app_conf};"
    );
    let Some(address) = &app.address else {
        return format!("{head}\nproxy_pass {};\n", app.url);
    };
    let signature = keyring.map(|keyring| signature::sign(address, keyring));
    format!(
        "{head}

# WebSockets and event streams end with their session. The signature lets the relay connect to this
# address; after a change of VESTIBULE_SECRET, write this file again with `vestibule nginx --app`.
set $vestibule_app           {};
set $vestibule_app_signature {};
include {relay_conf};
",
        quoted(&address.to_string()),
        quoted(&signature.unwrap_or_default()),
    )
}

fn module_location(app: &AppUrl) -> String {
    format!(
        "    location / {{
        proxy_pass {};
        proxy_set_header Host $vestibule_host;

        # WebSockets. nginx closes one that is silent for longer than the timeout.
        proxy_http_version 1.1;
        proxy_set_header Upgrade    $vestibule_upgrade;
        proxy_set_header Connection $vestibule_app_connection;
        proxy_read_timeout 1h;
    }}",
        app.url
    )
}

fn relayed_locations(app: &AppUrl, directory: &Path) -> String {
    let [app_conf, pass] = ["app.conf", &app.file()].map(|name| include(directory, name));
    let url = &app.url;
    let mut locations = format!(
        "    location / {{
        include {pass};
        # nginx closes a WebSocket that is silent for this long.
        proxy_read_timeout 1h;
    }}"
    );
    if app.address.is_some() && app.is_named {
        locations += &format!(
            "

    # No request comes here. Without a `resolver`, nginx knows only the hosts that a proxy_pass names.
    location @app {{
        include {app_conf};
        proxy_pass {url};
    }}"
        );
    }
    locations
}

fn console_location(
    kind: SiteKind,
    console: &ConsoleSettings,
    directory: &Path,
) -> io::Result<String> {
    let role = term_value::encode(&console.role);
    let app_conf = include(directory, "app.conf");
    let url = quoted(&format!("http://{}", address(&console.listen)?));
    let (place, check) = match kind {
        SiteKind::Includes => (
            "after server.conf or protect.conf",
            format!("auth_request /_vestibule/verify/role={role},mfa;\n    include {app_conf};"),
        ),
        SiteKind::Module => (
            "if that uses the nginx module",
            format!("vestibule role={role} mfa;\n    proxy_set_header Host $vestibule_host;"),
        ),
    };
    Ok(format!(
        "# The console. Include it in the server of VESTIBULE_CONSOLE_URL, {place}.
# The role is that of VESTIBULE_CONSOLE_ROLE, and the address that of VESTIBULE_CONSOLE_LISTEN.
location ^~ {CONSOLE}/ {{
    {check}
    proxy_pass {url};
    proxy_cache off;
    proxy_intercept_errors off;
}}
"
    ))
}

/// The public host serves the app, so the console is never put there.
fn console_server(
    kind: SiteKind,
    console: &ConsoleSettings,
    site: &Site,
    directory: &Path,
) -> String {
    if console.host() == site.host() {
        return "
# The console is left out, because the app on this host could act as its admin. Name a host of its
# own in VESTIBULE_CONSOLE_URL and VESTIBULE_ALLOWED_HOSTS, and run `vestibule nginx` again.
"
        .into();
    }
    let protect = kind.protection(directory, "protect.conf");
    let location = include(directory, kind.console_file());
    let (head, home) = (server_head(&console.url, site), console.home());
    format!(
        "
# The console. Serve no app here: its scripts could act as the admin.
server {{
{head}

    {protect}
    include {location};

    location / {{
        return 303 {home};
    }}
}}
"
    )
}

fn site_for(
    kind: SiteKind,
    site: &Site,
    console: Option<&ConsoleSettings>,
    app: &AppUrl,
    directory: &Path,
) -> String {
    let [http, upstream] = ["http.conf", "upstream.conf"].map(|name| include(directory, name));
    let (beginning, locations) = match kind {
        SiteKind::Includes => (
            format!(", with protect.conf in\n# place of server.conf.\n\ninclude {http};"),
            relayed_locations(app, directory),
        ),
        SiteKind::Module => (
            ".\n# nginx must load Vestibule's module.\n".into(),
            module_location(app),
        ),
    };
    let protect = kind.protection(directory, "server.conf");
    let (origin, head) = (&site.origin, server_head(&site.public_url, site));
    let console = console.map_or_else(String::new, |it| console_server(kind, it, site, directory));
    format!(
        "# A login in front of {origin}. Copy this file to nginx's conf.d/, and edit the copy.
# Each host in VESTIBULE_ALLOWED_HOSTS needs a server block like this one{beginning}
include {upstream};

server {{
{head}

    {protect}

{locations}
}}
{console}"
    )
}

/// The name, the port and the certificate of the server for `url`.
fn server_head(url: &Url, site: &Site) -> String {
    let host = url.host_str().unwrap_or_default();
    let port = url.port_or_known_default().unwrap_or_default();
    let listen = match site.is_local() {
        true => format!("{}:{port}", site.host()),
        false => port.to_string(),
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
    format!("    server_name {host};\n    listen {listen}{tls};")
}

fn include(directory: &Path, name: &str) -> String {
    quoted(&directory.join(name).to_string_lossy())
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
}
