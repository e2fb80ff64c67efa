//! Postgres URLs as people paste them. Their TLS options mean what they mean to libpq, but a server
//! on another machine is verified unless the URL says otherwise.

use std::{borrow::Cow, net::IpAddr, time::Duration};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};
use secrecy::{ExposeSecret, SecretString};
use tokio_postgres::config::{Host, SslMode};

use super::{Source, parse, parse::Parsed};
use crate::infra::{input, input::SizeLimit};

/// Options for Prisma and for poolers, which hosted URLs carry and which change nothing for us.
const IGNORED_OPTIONS: &[&str] = &[
    "pgbouncer",
    "connection_limit",
    "pool_timeout",
    "schema",
    "supa",
];

/// What to do about a server whose certificate cannot be verified.
pub const ROOT_CERTIFICATE_HINT: &str = "point sslrootcert at the server's root certificate, by ending the URL with \
    ?sslrootcert=FILE. Download Supabase's from the dashboard, under Database Settings, SSL Configuration";

pub struct DatabaseSettings {
    pub url: DatabaseUrl,
    pub pool_size: usize,
}

impl DatabaseSettings {
    pub fn read(source: &Source) -> Option<Self> {
        let pool_size = source.or("VESTIBULE_POOL_SIZE", 8, parse::number(1..=1000));
        Some(Self {
            url: DatabaseUrl::read(source)?,
            pool_size,
        })
    }
}

#[derive(Clone)]
pub struct DatabaseUrl {
    pub config: tokio_postgres::Config,
    pub verification: Verification,
    /// The host, database and options as they were written, without any credentials.
    place: String,
}

/// How much of the server's certificate is checked.
#[derive(Debug, Clone)]
pub enum Verification {
    None,
    Authority(RootCertStore),
    AuthorityAndName(RootCertStore),
}

impl DatabaseUrl {
    pub fn read(source: &Source) -> Option<Self> {
        Self::read_as(source, "VESTIBULE_DATABASE_URL")
    }

    /// Reads the URL for `migrate` and the operator's commands.
    pub fn read_admin(source: &Source) -> Option<Self> {
        Self::read_as(source, "VESTIBULE_ADMIN_DATABASE_URL")
    }

    pub fn read_purge(source: &Source) -> Option<Self> {
        Self::read_as(source, "VESTIBULE_PURGE_DATABASE_URL")
    }

    /// The URL with which another user reaches the same database in the same way.
    pub fn for_user(&self, user: &str, password: &SecretString) -> SecretString {
        const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'_').remove(b'-');
        let [user, password] =
            [user, password.expose_secret()].map(|text| utf8_percent_encode(text, ESCAPED));
        format!("postgres://{user}:{password}@{}", self.place).into()
    }

    /// Whether no connection leaves this machine.
    pub fn is_local(&self) -> bool {
        is_local(&self.config)
    }

    /// Reads the setting `name`, or else the service's URL.
    fn read_as(source: &Source, name: &str) -> Option<Self> {
        let name = source.first_set(&[name, "VESTIBULE_DATABASE_URL", "DATABASE_URL"]);
        let hint = "it looks like postgres://USER:PASSWORD@HOST:5432/DATABASE";
        source.required(name, hint, Self::parse)
    }

    pub fn parse(value: &str) -> Parsed<Self> {
        let rest = value
            .strip_prefix("postgres://")
            .or(value.strip_prefix("postgresql://"));
        let (credentials, rest) =
            split_credentials(rest.ok_or("must start with postgres:// or postgresql://")?);
        let (server, query) = rest.split_once('?').unwrap_or((rest, ""));

        let (mut ssl_mode, mut root_file, mut passed_on) = (None, None, Vec::new());
        for option in query.split('&').filter(|option| !option.is_empty()) {
            match option.split_once('=') {
                Some(("sslmode", mode)) => ssl_mode = Some(mode),
                Some(("sslrootcert", path)) => root_file = Some(decoded(path)?),
                Some((name, _)) if IGNORED_OPTIONS.contains(&name) => {}
                // The parser would take an `@` anywhere for the end of the credentials.
                _ => passed_on.push(option.replace('@', "%40")),
            }
        }
        // The parser's own message quotes its input, which in a malformed URL may be the password.
        let mut config: tokio_postgres::Config = format!("postgres://{server}?{}", passed_on.join("&"))
            .parse()
            .map_err(|_| "has a bad port or an unknown option; percent-encode any punctuation in the password")?;
        if config.get_hosts().is_empty() && config.get_hostaddrs().is_empty() {
            return Err("names no host; for a Unix socket add ?host=/var/run/postgresql".into());
        }
        if let Some(credentials) = credentials {
            set_credentials(&mut config, credentials)?;
        }
        if config.get_application_name().is_none() {
            config.application_name("vestibule");
        }
        // libpq ignores sslmode on a Unix socket, where Postgres offers no TLS.
        if matches!(config.get_hosts(), [Host::Unix(_)]) && config.get_hostaddrs().is_empty() {
            ssl_mode = Some("disable");
        }
        let default_mode = match is_local(&config) && root_file.as_deref() != Some("system") {
            true => "prefer",
            false => "verify-full",
        };
        let (mode, verification) = tls(ssl_mode.unwrap_or(default_mode), root_file.as_deref())?;
        config
            .ssl_mode(mode)
            .keepalives_idle(Duration::from_secs(30));
        Ok(Self {
            config,
            verification,
            place: without_credentials(server, query),
        })
    }
}

fn is_local(config: &tokio_postgres::Config) -> bool {
    config.get_hosts().iter().all(|host| match host {
        Host::Tcp(name) => parse::is_loopback(name),
        Host::Unix(_) => true,
    }) && config.get_hostaddrs().iter().all(IpAddr::is_loopback)
}

fn without_credentials(server: &str, query: &str) -> String {
    let is_kept = |option: &&str| {
        let name = option.split_once('=').map(|(name, _)| name);
        name.is_some_and(|name| name != "user" && name != "password")
    };
    let options: Vec<_> = query.split('&').filter(is_kept).collect();
    match options.join("&").as_str() {
        "" => server.to_owned(),
        options => format!("{server}?{options}"),
    }
}

/// A raw password may hold `@`, `/`, `?` or `#`, so it runs to the last `@` before the options.
fn split_credentials(url: &str) -> (Option<&str>, &str) {
    let first_at = url.find('@').unwrap_or(url.len());
    let starts_option = |text: &str| {
        let name = text.split_once('=').map_or("", |(name, _)| name);
        !name.is_empty() && name.chars().all(|c| matches!(c, 'a'..='z' | '_'))
    };
    let options = url
        .match_indices('?')
        .map(|(at, _)| at)
        .find(|&at| at > first_at && url.get(at + 1..).is_some_and(starts_option));
    let before_options = url.get(..options.unwrap_or(url.len())).unwrap_or(url);
    let Some((credentials, _)) = before_options.rsplit_once('@') else {
        return (None, url);
    };
    let user = credentials.split(':').next().unwrap_or_default();
    // No user name has `/` or `?`, so the `@` belongs to an option of a URL without credentials.
    if user.contains(['/', '?']) {
        return (None, url);
    }
    let rest = url.get(credentials.len() + 1..).unwrap_or_default();
    (Some(credentials), rest)
}

fn set_credentials(config: &mut tokio_postgres::Config, credentials: &str) -> Parsed<()> {
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    if password == "[YOUR-PASSWORD]" {
        return Err("still has the placeholder where the password belongs".into());
    }
    config.user(decoded(user)?);
    if !password.is_empty() {
        config.password(decoded(password)?.as_bytes());
    }
    Ok(())
}

/// `%` before two hex digits is an escape, and everything else stands for itself.
fn decoded(text: &str) -> Parsed<Cow<'_, str>> {
    let decoded = percent_decode_str(text).decode_utf8();
    decoded.map_err(|_| "has a % escape that is not UTF-8; write a literal % as %25".into())
}

fn tls(mode: &str, root_file: Option<&str>) -> Parsed<(SslMode, Verification)> {
    let authority = |file| Ok::<_, String>(Verification::Authority(roots(file)?));
    Ok(match (mode, root_file) {
        ("disable", _) => (SslMode::Disable, Verification::None),
        ("verify-full", file) => (
            SslMode::Require,
            Verification::AuthorityAndName(roots(file.unwrap_or("system"))?),
        ),
        (_, Some("system")) => return Err("sslrootcert=system needs sslmode=verify-full".into()),
        ("verify-ca", None) => return Err("sslmode=verify-ca needs sslrootcert=FILE".into()),
        ("verify-ca" | "require", Some(file)) => (SslMode::Require, authority(file)?),
        ("require", None) => (SslMode::Require, Verification::None),
        ("prefer" | "allow", Some(file)) => (SslMode::Prefer, authority(file)?),
        ("prefer" | "allow", None) => (SslMode::Prefer, Verification::None),
        _ => {
            return Err(
                "sslmode must be disable, allow, prefer, require, verify-ca or verify-full".into(),
            );
        }
    })
}

fn roots(file: &str) -> Parsed<RootCertStore> {
    let certificates = match file {
        "system" => rustls_native_certs::load_native_certs().certs,
        path => certificates_in(path)
            .map_err(|error| format!("cannot read the sslrootcert file: {error}"))?,
    };
    let mut roots = RootCertStore::empty();
    match roots.add_parsable_certificates(certificates) {
        (0, _) => Err(format!(
            "found no root certificate in PEM form: {ROOT_CERTIFICATE_HINT}"
        )),
        _ => Ok(roots),
    }
}

fn certificates_in(path: &str) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let pem = input::read_file(path, SizeLimit::USUAL)?;
    Ok(CertificateDer::pem_slice_iter(&pem).collect::<Result<_, _>>()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_works_raw_or_encoded() {
        for (written, meant) in [
            ("p@ss", "p@ss"),
            ("p#s/s?x=1", "p#s/s?x=1"),
            ("100%", "100%"),
            ("a%zz%4", "a%zz%4"),
            ("a%41@b", "aA@b"),
            ("a%2541@b", "a%41@b"),
            ("p%40ss%25", "p@ss%"),
        ] {
            let url = format!(
                "postgres://me.ref:{written}@db.test:6543/app?pgbouncer=true&application_name=a@b"
            );
            let config = DatabaseUrl::parse(&url).unwrap().config;
            assert_eq!(config.get_password(), Some(meant.as_bytes()));
            assert_eq!(config.get_user(), Some("me.ref"));
            assert_eq!(config.get_hosts(), [Host::Tcp("db.test".into())]);
            assert_eq!(
                (config.get_ports(), config.get_dbname()),
                (&[6543][..], Some("app"))
            );
        }
    }

    #[test]
    fn the_url_for_another_user_keeps_the_options_and_none_of_the_credentials() {
        let url = "postgres://db.test:6543/app?user=me&sslmode=require&password=hunter2";
        let other = DatabaseUrl::parse(url)
            .unwrap()
            .for_user("you.ref", &"a@b".into());
        assert_eq!(
            other.expose_secret(),
            "postgres://you.ref:a%40b@db.test:6543/app?sslmode=require"
        );
    }

    #[test]
    fn a_unix_socket_needs_no_tls_whatever_sslmode_says() {
        let url = DatabaseUrl::parse("postgres:///app?host=/run/postgresql&sslmode=require");
        assert_eq!(url.unwrap().config.get_ssl_mode(), SslMode::Disable);
    }

    #[test]
    fn without_sslmode_only_a_server_on_this_machine_goes_unverified() {
        for (place, is_verified) in [
            ("localhost/app", false),
            ("127.0.0.1/app", false),
            ("[::1]/app", false),
            ("/app?host=/run/postgresql", false),
            ("db.test/app", true),
            ("10.0.0.5/app", true),
            ("localhost.db.test/app", true),
            ("localhost,db.test/app", true),
            ("localhost/app?host=db.test", true),
            ("localhost/app?hostaddr=10.0.0.5", true),
        ] {
            let url = DatabaseUrl::parse(&format!("postgres://me:secret@{place}")).unwrap();
            let found = (
                url.config.get_ssl_mode() == SslMode::Require,
                matches!(url.verification, Verification::AuthorityAndName(_)),
            );
            assert_eq!(found, (is_verified, is_verified), "{place}");
        }
    }

    #[test]
    fn no_message_holds_part_of_the_password() {
        for url in [
            "postgres://me:hunter2/app",
            "postgres://me:a@b?hunter=2@db.test/app",
            "me:hunter2@db",
            "postgres://me:hunter%ff@db.test/app",
        ] {
            let message = DatabaseUrl::parse(url).err().unwrap();
            assert!(!message.contains("hunter"), "{message}");
        }
    }
}
