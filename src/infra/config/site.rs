//! The origins that make up the protected site, and the cookies that reach them.

use url::Url;
pub use vestibule_common::RESERVED;

use super::{
    Prefix, Source,
    hosts::{HostPattern, is_below},
    parse,
    parse::Parsed,
};

#[derive(Debug)]
pub struct Site {
    pub public_url: Url,
    /// Where browsers reach our pages: scheme, host and port, without a final slash.
    pub origin: String,
    pub prefix: Prefix,
    /// Where a visitor goes who has no acceptable return URL.
    pub home: String,
    pub cookie_name: String,
    pub cookie_domain: Option<String>,
    pub cors_origins: Vec<String>,
    /// The public host and the allowed ones.
    hosts: Vec<HostPattern>,
}

impl Site {
    pub fn read(source: &Source) -> Option<Self> {
        let hint = "it is the origin that browsers use, such as https://app.example.com";
        let public_url = source.required("VESTIBULE_PUBLIC_URL", hint, parse::origin);
        let mut hosts = source.list("VESTIBULE_ALLOWED_HOSTS", HostPattern::parse);
        let cookie_domain = source.optional("VESTIBULE_COOKIE_DOMAIN", cookie_domain);
        let cookie_name = source.optional("VESTIBULE_COOKIE_NAME", cookie_name);
        let cors_origins = source.list("VESTIBULE_CORS_ORIGINS", parse::serialized_origin);
        let prefix = Prefix::read(source);

        let public_url = public_url?;
        let name = public_url.host_str()?.to_owned();
        hosts.push(HostPattern {
            subdomains: false,
            name,
            port: public_url.port_or_known_default(),
        });
        let cookie_prefix = match (public_url.scheme(), &cookie_domain) {
            ("https", None) => "__Host-",
            ("https", Some(_)) => "__Secure-",
            _ => "",
        };
        let mut site = Self {
            origin: public_url.origin().ascii_serialization(),
            public_url,
            prefix,
            home: "/".into(),
            cookie_name: cookie_name.unwrap_or_else(|| format!("{cookie_prefix}vestibule")),
            cookie_domain,
            cors_origins,
            hosts,
        };
        site.check_cookie(source);
        site.home = source.or("VESTIBULE_HOME_URL", "/".into(), |it| site.home_url(it));
        Some(site)
    }

    /// The absolute URL of one of our pages, such as `/login`.
    pub fn url(&self, page: &str) -> String {
        format!("{}{}{page}", self.origin, self.prefix)
    }

    pub fn host(&self) -> &str {
        self.public_url.host_str().unwrap_or_default()
    }

    /// Whether only this machine's browsers can reach the site.
    pub fn is_local(&self) -> bool {
        parse::is_loopback(self.host())
    }

    pub fn is_https(&self) -> bool {
        self.public_url.scheme() == "https"
    }

    pub fn scheme(&self) -> &str {
        self.public_url.scheme()
    }

    pub fn login_cookie_name(&self) -> &'static str {
        if self.is_https() {
            "__Host-vestibule-login"
        } else {
            "vestibule-login"
        }
    }

    /// Whether `url` lies on the public origin or on an allowed host.
    pub fn contains(&self, url: &Url) -> bool {
        url.scheme() == self.scheme() && self.hosts.iter().any(|host| self.takes(host, url))
    }

    /// Whether `url` lies on `host`, which is written as an allowed host is. An https site believes no
    /// http page.
    pub fn is_at(&self, url: &Url, host: &str) -> bool {
        [self.scheme(), "https"].contains(&url.scheme())
            && HostPattern::parse(host).is_ok_and(|host| self.takes(&host, url))
    }

    fn takes(&self, pattern: &HostPattern, url: &Url) -> bool {
        pattern.takes(url.host_str().unwrap_or_default())
            && match pattern.port {
                Some(port) => url.port_or_known_default() == Some(port),
                None => url.port().is_none() || url.port() == self.public_url.port(),
            }
    }

    pub fn hosts(&self) -> &[HostPattern] {
        &self.hosts
    }

    /// Whether any of the site's URLs has a port in it.
    pub fn has_ports(&self) -> bool {
        let usual = if self.is_https() { 443 } else { 80 };
        (self.hosts.iter()).any(|host| host.port.is_some_and(|port| port != usual))
    }

    /// Whether the login host is this one with `www.` in front.
    pub fn is_www_of(&self, host: &str) -> bool {
        self.host().strip_prefix("www.") == Some(host)
    }

    pub fn has_one_host(&self) -> bool {
        (self.hosts.iter()).all(|host| !host.subdomains && host.name == self.host())
    }

    /// Whether the settings list the host of `url` with `port` as an origin of its own.
    pub fn lists_apart(&self, url: &Url, port: u16) -> bool {
        let entry = |url: &Url| {
            let entries = self.hosts.iter().filter(|host| self.takes(host, url));
            entries.map(|host| host.port).max()
        };
        let mut other = url.clone();
        other.set_port(Some(port)).is_ok() && entry(&other).is_some_and(|it| Some(it) != entry(url))
    }

    /// Whether browsers send the session cookie there.
    pub fn cookie_reaches(&self, host: &str) -> bool {
        match &self.cookie_domain {
            Some(domain) => host == domain || is_below(host, domain),
            None => host == self.host(),
        }
    }

    /// Whether `host` is an allowed host that needs a cookie of its own.
    pub fn is_app_host(&self, host: &str) -> bool {
        !self.cookie_reaches(host) && self.hosts.iter().any(|pattern| pattern.takes(host))
    }

    pub fn has_app_hosts(&self) -> bool {
        self.hosts.iter().any(|pattern| {
            !self.cookie_reaches(&pattern.name)
                || (pattern.subdomains && self.cookie_domain.is_none())
        })
    }

    /// Whether `url` lies on an app host.
    pub fn hands_over_to(&self, url: &Url) -> bool {
        self.contains(url) && !self.cookie_reaches(url.host_str().unwrap_or_default())
    }

    /// Whether a page there may act for the user at the login host. An app host may be anyone's.
    pub fn trusts(&self, url: &Url) -> bool {
        self.contains(url) && !self.hands_over_to(url)
    }

    /// The trusted origins, as sources for a Content-Security-Policy.
    pub fn csp_sources(&self) -> impl Iterator<Item = String> {
        self.hosts.iter().flat_map(move |pattern| {
            let wildcard = if pattern.subdomains { "*." } else { "" };
            let host = format!("{}://{wildcard}{}", self.scheme(), pattern.name);
            let port = pattern.port.or(self.public_url.port());
            let with_port = port.map(|port| format!("{host}:{port}"));
            let without_port = pattern.port.is_none().then_some(host);
            with_port.into_iter().chain(without_port)
        })
    }

    fn home_url(&self, value: &str) -> Parsed<String> {
        let is_absolute = value.starts_with('/') || value.contains("://");
        let url = self.public_url.join(value).ok();
        match url.filter(|url| is_absolute && self.contains(url)) {
            // A plain path is kept relative, so that it leads home on whichever host the visitor is.
            Some(url) if url.path() == value => Ok(value.to_owned()),
            Some(url) => Ok(url.into()),
            None => Err("expected a path, or a URL on the public host or an allowed one".into()),
        }
    }

    /// A cookie that browsers drop or withhold would send visitors round the login for ever.
    fn check_cookie(&self, source: &Source) {
        if !self.cookie_reaches(self.host()) {
            let problem = "must be the public URL's host or a domain above it";
            source.report("VESTIBULE_COOKIE_DOMAIN", problem);
        }
        let report = |problem| source.report("VESTIBULE_COOKIE_NAME", problem);
        let name = self.cookie_name.to_ascii_lowercase();
        let host_only = name.starts_with("__host-");
        if (host_only || name.starts_with("__secure-")) && !self.is_https() {
            report("browsers take this prefix only under an https public URL");
        } else if host_only && self.cookie_domain.is_some() {
            report("browsers refuse a __Host- cookie that has a domain");
        } else if self.cookie_name == self.login_cookie_name() {
            report("is the name of the login form's cookie");
        }
    }

    #[cfg(test)]
    pub fn example() -> Self {
        let settings = [
            ("VESTIBULE_PUBLIC_URL", "https://login.app.test:8443/"),
            (
                "VESTIBULE_ALLOWED_HOSTS",
                "app.test, *.apps.app.test, wiki.test",
            ),
            ("VESTIBULE_COOKIE_DOMAIN", "app.test"),
            ("VESTIBULE_CORS_ORIGINS", "https://spa.app.test"),
        ];
        Source::of(&settings, Self::read).unwrap()
    }
}

fn cookie_domain(value: &str) -> Parsed<String> {
    let domain = parse::domain(value.trim_start_matches('.'))?;
    if !domain.contains('.') {
        return Err("browsers refuse a cookie for a top-level domain".into());
    }
    Ok(domain)
}

fn cookie_name(value: &str) -> Parsed<String> {
    if !value.split('.').all(parse::is_label) {
        return Err("use letters, digits, '.', '_' and '-'".into());
    }
    Ok(value.to_owned())
}
