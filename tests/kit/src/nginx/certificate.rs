use std::path::PathBuf;

use crate::process::run;
use crate::{TempDir, find_program, supervised};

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
