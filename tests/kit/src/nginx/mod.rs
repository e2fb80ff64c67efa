//! Real nginx with the files or the module that we ship.

mod certificate;
mod site;
mod wiring;
mod workers;

pub use certificate::Certificate;
pub use site::Site;
pub use wiring::{Wiring, nginx_module};

use std::fs;
use std::net::SocketAddr;
use std::path::Path;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use crate::process::run;
use crate::{Port, Process, TempDir, find_program, supervised};
use workers::NOTICES;

/// A running nginx.
pub struct Nginx {
    process: Process,
    origin: String,
    port: Port,
    directory: TempDir,
    certificate: Option<Certificate>,
    workers: usize,
}

impl Nginx {
    /// Serves `site` on `port`, in front of these Vestibule instances and this app.
    pub async fn start(site: &Site, port: Port, instances: &[SocketAddr], app: SocketAddr) -> Self {
        let directory = TempDir::new("nginx");
        copy_files(&site.files, &directory);
        let workers = site.workers.unwrap_or(1);
        let mut config = format!("worker_processes {workers};\nerror_log {NOTICES} notice;\n");
        if site.wiring == Some(Wiring::Module) {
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
        directory.write("nginx.conf", config);

        let log = directory.path().join("log");
        let process = Process::spawn(&mut Self::command(directory.path()), &log, "TERM");
        process.wait_for_port(port.address()).await;
        let nginx = Self {
            process,
            origin: site.origin(&port),
            port,
            directory,
            certificate,
            workers,
        };
        nginx.replace(&[]).await;
        nginx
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
