//! Real nginx with the files we ship.

use std::fs;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use crate::process::run;
use crate::{Port, Process, TempDir, find_program, repository, supervised};

/// What nginx serves.
///
/// The upstreams are named `vestibule` and `app`. In all text, `{port}` stands for nginx's port,
/// `{app}` and `{vestibule}` for the addresses of the app and the first instance, and with TLS
/// `{certificate}` and `{key}` for those files.
#[derive(Clone, Debug)]
pub struct Site {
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

    fn text(&self, instances: &[SocketAddr]) -> String {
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
        let pass = match self.live {
            true => "set $vestibule_app {app}; include vestibule/relay.conf;",
            false => "proxy_pass http://app;",
        };
        let block = |names: &str, include: &str| {
            format!(
                "server {{
                    listen 127.0.0.1:{{port}}{tls};
                    server_name {names};
                    include vestibule/{include};
                    {server}
                    location / {{
                        include vestibule/app.conf;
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
            "include vestibule/http.conf;
            upstream vestibule {{ {upstreams}keepalive 64; }}
            upstream app {{ server {{app}}; }}
            {http}
            {servers}"
        )
    }
}

/// A running nginx.
pub struct Nginx {
    process: Process,
    origin: String,
    port: Port,
    directory: TempDir,
    certificate: Option<Certificate>,
}

impl Nginx {
    /// Serves `site` on `port`, in front of these Vestibule instances and this app.
    pub async fn start(site: &Site, port: Port, instances: &[SocketAddr], app: SocketAddr) -> Self {
        let directory = TempDir::new("nginx");
        copy_files(&site.files, &directory);
        let mut config = include_str!("nginx.conf")
            .replace("{site}", &site.text(instances))
            .replace("{connections}", &site.connections.to_string())
            .replace("{port}", &port.to_string())
            .replace("{app}", &app.to_string());
        if let Some(first) = instances.first() {
            config = config.replace("{vestibule}", &first.to_string());
        }
        let certificate = site.tls.then(|| Certificate::self_signed(&site.hosts));
        if let Some(Certificate {
            certificate, key, ..
        }) = &certificate
        {
            config = config
                .replace("{certificate}", &certificate.to_string_lossy())
                .replace("{key}", &key.to_string_lossy());
        }
        directory.write("nginx.conf", config);

        let log = directory.path().join("log");
        let process = Process::spawn(&mut Self::command(directory.path()), &log, "TERM");
        process.wait_for_port(port.address()).await;
        Self {
            process,
            origin: site.origin(&port),
            port,
            directory,
            certificate,
        }
    }

    /// The command that runs `nginx.conf` in `directory`. Add `-t` to only check it.
    pub fn command(directory: &Path) -> Command {
        let mut command = supervised(find_program("NGINX", &["nginx"]));
        command.arg("-p").arg(directory).args(["-c", "nginx.conf"]);
        command
    }

    /// The address on which nginx listens.
    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    /// The URL of `path` under the first server name.
    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.origin)
    }

    /// The SHA-256 of its public key, in base64.
    pub fn key_fingerprint(&self) -> String {
        let Certificate { key, .. } = self.certificate.as_ref().expect("a site with TLS");
        let pem = run(supervised(find_program("OPENSSL", &["openssl"]))
            .args(["pkey", "-pubout", "-in"])
            .arg(key));
        let body: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
        BASE64_STANDARD.encode(Sha256::digest(BASE64_STANDARD.decode(body).expect("PEM")))
    }

    /// Its error log.
    pub fn log(&self) -> String {
        self.process.log()
    }

    /// The directory of its configuration, which relative paths start from.
    pub fn directory(&self) -> &Path {
        self.directory.path()
    }
}

fn copy_files(from: &Path, to: &TempDir) {
    let entries = fs::read_dir(from).unwrap_or_else(|error| panic!("{}: {error}", from.display()));
    for entry in entries {
        let entry = entry.expect("list the nginx files");
        let name = format!("vestibule/{}", entry.file_name().display());
        to.write(&name, fs::read(entry.path()).expect("read an nginx file"));
    }
}

/// A self-signed certificate and its key, as PEM files.
pub struct Certificate {
    /// The certificate's file.
    pub certificate: PathBuf,
    /// The key's file.
    pub key: PathBuf,
    _directory: TempDir,
}

impl Certificate {
    /// Makes one for these host names or addresses.
    pub fn self_signed(hosts: &[impl AsRef<str>]) -> Self {
        let name = |host: &str| match host.parse::<std::net::IpAddr>() {
            Ok(_) => format!("IP:{host}"),
            Err(_) => format!("DNS:{host}"),
        };
        let names: Vec<_> = hosts.iter().map(|host| name(host.as_ref())).collect();
        let directory = TempDir::new("tls");
        run(supervised(find_program("OPENSSL", &["openssl"]))
            .current_dir(directory.path())
            .args([
                "req",
                "-x509",
                "-nodes",
                "-days",
                "2",
                "-subj",
                "/CN=Vestibule test",
            ])
            .args(["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"])
            .args(["-addext", "basicConstraints=critical,CA:FALSE"])
            .args(["-addext", &format!("subjectAltName={}", names.join(","))])
            .args(["-out", "certificate.pem", "-keyout", "key.pem"]));
        Self {
            certificate: directory.path().join("certificate.pem"),
            key: directory.path().join("key.pem"),
            _directory: directory,
        }
    }
}
