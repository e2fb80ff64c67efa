//! The origins that make up the protected site, and the cookies that reach them.

use url::Url;

use super::{
    Prefix, Source,
    parse::{self, Parsed},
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

#[derive(Debug)]
struct HostPattern {
    /// Whether it was written `*.name`, which takes every host below `name` but not `name` itself.
    subdomains: bool,
    name: String,
    port: Option<u16>,
}

impl Site {
    pub fn read(source: &Source) -> Option<Self> {
        let hint = "it is the origin that browsers use, such as https://app.example.com";
        let public_url = source.required("VESTIBULE_PUBLIC_URL", hint, parse::origin);
        let mut hosts = source.or(
            "VESTIBULE_ALLOWED_HOSTS",
            Vec::new(),
            parse::list(HostPattern::parse),
        );
        let cookie_domain = source.optional("VESTIBULE_COOKIE_DOMAIN", cookie_domain);
        let cookie_name = source.optional("VESTIBULE_COOKIE_NAME", cookie_name);
        let serialized_origin =
            |value: &str| Ok(parse::origin(value)?.origin().ascii_serialization());
        let cors_origins = source.or(
            "VESTIBULE_CORS_ORIGINS",
            Vec::new(),
            parse::list(serialized_origin),
        );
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
        site.home = source.or("VESTIBULE_HOME_URL", "/".into(), |value| {
            site.home_url(value)
        });
        Some(site)
    }

    /// The absolute URL of one of our pages, such as `/login`.
    pub fn url(&self, page: &str) -> String {
        format!("{}{}{page}", self.origin, self.prefix)
    }

    pub fn host(&self) -> &str {
        self.public_url.host_str().unwrap_or_default()
    }

    pub fn port(&self) -> u16 {
        self.public_url.port_or_known_default().unwrap_or_default()
    }

    /// Whether only this machine's browsers can reach it.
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
        let host = url.host_str().unwrap_or_default();
        let on_port = |pattern: &HostPattern| match pattern.port {
            Some(port) => url.port_or_known_default() == Some(port),
            None => url.port().is_none() || url.port() == self.public_url.port(),
        };
        url.scheme() == self.scheme()
            && self
                .hosts
                .iter()
                .any(|pattern| pattern.takes(host) && on_port(pattern))
    }

    /// The same origins as sources for a Content-Security-Policy.
    pub fn csp_sources(&self) -> impl Iterator<Item = String> {
        self.hosts.iter().flat_map(move |pattern| {
            let host = format!(
                "{}://{}{}",
                self.scheme(),
                if pattern.subdomains { "*." } else { "" },
                pattern.name
            );
            let with_port = pattern
                .port
                .or(self.public_url.port())
                .map(|port| format!("{host}:{port}"));
            with_port
                .into_iter()
                .chain(pattern.port.is_none().then_some(host))
        })
    }

    fn home_url(&self, value: &str) -> Parsed<String> {
        let url = self.public_url.join(value).ok();
        let url = url
            .filter(|url| self.contains(url) && (value.starts_with('/') || value.contains("://")));
        // A plain path stays one, so that it leads home on whichever host the visitor is.
        let is_plain_path = |url: &Url| url.path() == value;
        url.map(|url| {
            if is_plain_path(&url) {
                value.to_owned()
            } else {
                url.into()
            }
        })
        .ok_or_else(|| "expected a path, or a URL on the public host or an allowed one".into())
    }

    /// A cookie that browsers drop or withhold would send visitors round the login for ever.
    fn check_cookie(&self, source: &Source) {
        let public_host = self.public_url.host_str().unwrap_or_default();
        let reaches = |pattern: &HostPattern| match &self.cookie_domain {
            Some(domain) => pattern.name == *domain || is_below(&pattern.name, domain),
            None => pattern.name == public_host && !pattern.subdomains,
        };
        for pattern in self.hosts.iter().filter(|pattern| !reaches(pattern)) {
            if pattern.takes(public_host) && !pattern.subdomains {
                source.report(
                    "VESTIBULE_COOKIE_DOMAIN",
                    "must be the public URL's host or a domain above it",
                );
            } else {
                let name = &pattern.name;
                let fix = "set VESTIBULE_COOKIE_DOMAIN to a domain above it and the public host";
                source.report(
                    "VESTIBULE_ALLOWED_HOSTS",
                    format!("the cookie cannot reach {name}; {fix}"),
                );
            }
        }
        let name = self.cookie_name.to_ascii_lowercase();
        let host_only = name.starts_with("__host-");
        if (host_only || name.starts_with("__secure-")) && !self.is_https() {
            source.report(
                "VESTIBULE_COOKIE_NAME",
                "browsers take this prefix only under an https public URL",
            );
        } else if host_only && self.cookie_domain.is_some() {
            source.report(
                "VESTIBULE_COOKIE_NAME",
                "browsers refuse a __Host- cookie that has a domain",
            );
        } else if self.cookie_name == self.login_cookie_name() {
            source.report(
                "VESTIBULE_COOKIE_NAME",
                "is the name of the login form's cookie",
            );
        }
    }

    #[cfg(test)]
    pub fn example() -> Self {
        let settings = [
            ("VESTIBULE_PUBLIC_URL", "https://login.app.test:8443/"),
            ("VESTIBULE_ALLOWED_HOSTS", "app.test, *.apps.app.test"),
            ("VESTIBULE_COOKIE_DOMAIN", "app.test"),
            ("VESTIBULE_CORS_ORIGINS", "https://spa.app.test"),
        ];
        Source::of(&settings, Self::read).unwrap()
    }
}

impl HostPattern {
    fn parse(value: &str) -> Parsed<Self> {
        let (subdomains, rest) = value
            .strip_prefix("*.")
            .map_or((false, value), |rest| (true, rest));
        let with_port = rest
            .rsplit_once(':')
            .and_then(|(name, port)| Some((name, Some(port.parse().ok()?))));
        let (name, port) = with_port.unwrap_or((rest, None));
        match url::Host::parse(name).map(|host| host.to_string()) {
            Ok(name) if !name.contains(['*', ';', '\'']) => Ok(Self {
                subdomains,
                name,
                port,
            }),
            _ => Err(
                "expected hosts such as app.example.com or *.example.com, with no scheme".into(),
            ),
        }
    }

    fn takes(&self, host: &str) -> bool {
        if self.subdomains {
            is_below(host, &self.name)
        } else {
            host == self.name
        }
    }
}

fn is_below(host: &str, domain: &str) -> bool {
    let labels = host
        .strip_suffix(domain)
        .and_then(|rest| rest.strip_suffix('.'));
    labels.is_some_and(|labels| labels.split('.').all(parse::is_label))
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
