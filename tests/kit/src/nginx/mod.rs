//! Real nginx with the files or the module that we ship.

mod certificate;
mod faults;
mod listeners;
mod site;
mod text;
mod variant;
mod wiring;
mod workers;

pub use certificate::Certificate;
pub(crate) use listeners::{PLAIN_HTTP2, speaks_http2};
pub use site::Site;
pub use variant::{Variant, by_wiring, uses_module};
pub use wiring::{Wiring, for_module, nginx_module};

use std::fs;
use std::net::SocketAddr;
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use crate::process::run;
use crate::{Port, Process, TempDir, find_program, supervised};
use listeners::Http2Port;
use workers::NOTICES;

/// A running nginx. When it is dropped, its log must show no crash, alert or panic.
pub struct Nginx {
    _http2_port: Option<Http2Port>,
    process: Process,
    origin: String,
    port: Port,
    directory: TempDir,
    certificate: Option<Certificate>,
    variant: Variant,
    /// The workers that the test has killed.
    killed: Mutex<Vec<u32>>,
}

impl Nginx {
    /// Serves `site` on `port`, in front of these Vestibule instances and this app.
    pub async fn start(site: &Site, port: Port, instances: &[SocketAddr], app: SocketAddr) -> Self {
        let nginx = Self::spawn(site, port, instances, app);
        nginx.process.wait_for_port(nginx.address()).await;
        nginx.replace(&[]).await;
        nginx
    }

    pub(crate) fn spawn(
        site: &Site,
        port: Port,
        instances: &[SocketAddr],
        app: SocketAddr,
    ) -> Self {
        let directory = TempDir::new("nginx");
        copy_files(&site.files, &directory);
        let variant = site.variant();
        let mut config = format!("worker_processes {};\n", variant.workers);
        config += &format!("error_log {NOTICES} notice;\n");
        if variant.wiring == Wiring::Module {
            config += &format!("load_module \"{}\";\n", nginx_module().display());
        }
        config += include_str!("../nginx.conf");
        let mut config = config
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
        if site.wiring.is_none() && variant.wiring == Wiring::Module {
            config = for_module(&config);
        }
        let (config, http2_port) = listeners::adapt(&config, port.address(), variant);
        directory.write("nginx.conf", config);

        let log = directory.path().join("log");
        Self {
            _http2_port: http2_port,
            process: Process::spawn(&mut Self::command(directory.path()), &log, "TERM"),
            origin: site.origin(&port),
            port,
            directory,
            certificate,
            variant,
            killed: Mutex::default(),
        }
    }

    pub(crate) fn block_until_listening(&self) {
        self.process.block_until_listening(self.address());
    }

    /// The wiring with which it runs.
    pub fn wiring(&self) -> Wiring {
        self.variant.wiring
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
