//! The operator's site from outside. Every request is a GET to the origin that was named, with no
//! credential, and no redirect is followed.

use std::time::Duration;

use reqwest::{Client, header};
use url::Url;

use super::{Report, Topic};
use crate::{
    domain::outage::with_causes,
    infra::{config::Prefix, http_client},
};

type ProbeHeaders = [(&'static str, &'static str)];

const DEADLINE: Duration = Duration::from_secs(15);
const SCRIPT: &ProbeHeaders = &[("accept", "application/json")];
const NAVIGATION: &ProbeHeaders = &[
    ("accept", "text/html"),
    ("sec-fetch-mode", "navigate"),
    ("sec-fetch-dest", "document"),
];
const MADE_UP_IDENTITY: &ProbeHeaders = &[
    ("accept", "application/json"),
    ("x-user-id", "00000000-0000-0000-0000-000000000000"),
    ("x-user-email", "doctor@vestibule.invalid"),
    ("x-user-role", "admin"),
];
const WEBSOCKET: &ProbeHeaders = &[
    ("connection", "upgrade"),
    ("upgrade", "websocket"),
    ("sec-websocket-version", "13"),
    ("sec-websocket-key", "dmVzdGlidWxlIGRvY3Rvcg=="),
];
/// With `optional`, a verify route answers even a stranger with 200. No prefix moves these.
const PRIVATE_PATHS: &[&str] = &[
    "/verify",
    "/verify/optional",
    "/_vestibule/verify/optional",
    "/forward-auth/optional",
    "/metrics",
];

pub fn url(value: &str) -> Result<Url, &'static str> {
    let url = Url::parse(value).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().is_none()
    });
    url.ok_or("expected a URL that starts with https:// or http://, with no user")
}

/// If no prefix is given, the redirect to the login page shows it.
pub async fn check(url: &Url, prefix: Option<&Prefix>, report: &Report) -> anyhow::Result<()> {
    let http = http_client::builder(DEADLINE, url.scheme() == "https")
        .user_agent(concat!("vestibule-doctor/", env!("CARGO_PKG_VERSION")));
    let stranger = Stranger {
        http: http.build()?,
        url,
        prefix: prefix.map(Prefix::as_str),
    };
    if let Err(error) = stranger.visit(report).await {
        report.about("site").fail(
            with_causes(&error),
            "check the URL and that nginx runs; for a private authority, name its certificate in SSL_CERT_FILE",
        );
    }
    Ok(())
}

struct Stranger<'a> {
    http: Client,
    url: &'a Url,
    prefix: Option<&'a str>,
}

impl Stranger<'_> {
    async fn visit(&self, report: &Report) -> reqwest::Result<()> {
        let plain = self.get(self.url.clone(), SCRIPT).await?;
        judge_refusal(&plain, report.about("stranger"));
        for (subject, headers) in [
            ("made-up identity", MADE_UP_IDENTITY),
            ("WebSocket", WEBSOCKET),
        ] {
            let answer = self.get(self.url.clone(), headers).await?;
            judge_refusal(&answer, report.about(subject));
        }
        let mut prefix = self.prefix.map(str::to_owned);
        if plain.is_refusal() {
            let page = self.get(self.url.clone(), NAVIGATION).await?;
            self.check_login(&page, report.about("login")).await?;
            prefix = page.login().map(|(_, prefix)| prefix.to_owned()).or(prefix);
        }
        let topic = report.about("private routes");
        self.check_private_paths(&plain, prefix, topic).await
    }

    async fn check_login(&self, page: &SiteResponse, topic: Topic<'_>) -> reqwest::Result<()> {
        let status = page.status;
        let Some((login, prefix)) = page.login() else {
            let fix = match status == 403 {
                true => {
                    "set VESTIBULE_PUBLIC_URL to this origin, or list its host in VESTIBULE_ALLOWED_HOSTS; if it is listed, the service's log names the fault"
                }
                false => {
                    "with the includes, a location with an error_page of its own must repeat those of server.conf"
                }
            };
            topic.fail(
                format!("a browser gets {status} instead of the way to the login"),
                fix,
            );
            return Ok(());
        };
        let login_origin = login.origin().ascii_serialization();
        if let Some(set) = self.prefix.filter(|&set| set != prefix) {
            topic.fail(
                format!("a browser is sent to {prefix}/login, but the settings here say {set}/login"),
                "run this with the service's VESTIBULE_PREFIX, or restart the service if you changed it",
            );
        } else if return_url(login).is_none_or(|back| back.origin() != self.url.origin()) {
            topic.fail(
                format!("a browser is sent to {login_origin}, and not back here"),
                "set VESTIBULE_PUBLIC_URL to this origin, or list its host in VESTIBULE_ALLOWED_HOSTS",
            );
        } else if login.origin() == self.url.origin()
            && self.get(login.clone(), NAVIGATION).await?.status != 200
        {
            topic.fail(
                "its page does not open",
                format!("let no location of your own take {prefix}/login; after a change of VESTIBULE_PREFIX, write the includes anew with `vestibule nginx`; with the module, remove `vestibule_pages off`"),
            );
        } else {
            topic.pass(format!("a browser is sent to {login_origin}{prefix}/login"));
        }
        Ok(())
    }

    async fn check_private_paths(
        &self,
        protected: &SiteResponse,
        prefix: Option<String>,
        topic: Topic<'_>,
    ) -> reqwest::Result<()> {
        let mut reachable = Vec::new();
        for &path in PRIVATE_PATHS {
            let mut url = self.url.clone();
            url.set_path(path);
            url.set_query(None);
            let answer = self.get(url, SCRIPT).await?;
            // Some proxies hand on Vestibule's own 401 for every path that they protect.
            let like_any_path = protected.is_verdict() && answer.status == protected.status;
            if (answer.is_verdict() && !like_any_path) || answer.is_metrics() {
                reachable.push(path);
            }
        }
        if reachable.is_empty() {
            topic.pass("neither a verify route nor the metrics can be reached");
        } else {
            let pages = prefix.map_or("the pages".into(), |prefix| prefix + "/");
            topic.fail(
                format!("anyone can reach {}", reachable.join(", ")),
                format!("proxy only {pages} to Vestibule, as server.conf does: a verify route can show a page's scripts the user's token"),
            );
        }
        Ok(())
    }

    async fn get(&self, url: Url, headers: &ProbeHeaders) -> reqwest::Result<SiteResponse> {
        let mut request = self.http.get(url.clone());
        for &(name, value) in headers {
            request = request.header(name, value);
        }
        let mut response = request.send().await?;
        let text = |name| response.headers().get(name)?.to_str().ok();
        Ok(SiteResponse {
            status: response.status().as_u16(),
            location: text(header::LOCATION).and_then(|location| url.join(location).ok()),
            no_store: text(header::CACHE_CONTROL) == Some("no-store"),
            beginning: match response.status().as_u16() {
                200 | 401 => http_client::beginning(&mut response).await?.into(),
                _ => Vec::new(),
            },
        })
    }
}

struct SiteResponse {
    status: u16,
    location: Option<Url>,
    no_store: bool,
    /// The first piece of the body of a 200 or 401.
    beginning: Vec<u8>,
}

impl SiteResponse {
    /// The login URL that this answer redirects to, and the prefix in that URL.
    fn login(&self) -> Option<(&Url, &str)> {
        let url = self.location.as_ref()?;
        let prefix = url.path().strip_suffix("/login")?;
        let redirects = (300..400).contains(&self.status) && !prefix.is_empty();
        // An app may have a login page of its own.
        let is_ours = prefix == Prefix::default().as_str()
            || (self.status == 303 && return_url(url).is_some());
        (redirects && is_ours).then_some((url, prefix))
    }

    fn is_refusal(&self) -> bool {
        matches!(self.status, 401 | 403) || self.login().is_some()
    }

    /// Whether this has the shape of a verify route's answer.
    fn is_verdict(&self) -> bool {
        matches!(self.status, 200 | 401) && self.no_store && self.beginning.is_empty()
    }

    fn is_metrics(&self) -> bool {
        self.beginning.starts_with(b"# HELP vestibule_")
    }
}

fn return_url(login: &Url) -> Option<Url> {
    let (_, target) = login.query_pairs().find(|it| it.0 == "redirect_to")?;
    login.join(&target).ok()
}

fn judge_refusal(answer: &SiteResponse, topic: Topic) {
    let status = answer.status;
    match status {
        _ if answer.is_refusal() => topic.pass(format!("turned away with {status}")),
        300..400 => topic.fail(
            format!("redirected with {status}, but not to the login"),
            "name the final URL, with https if the site has it; if this is that URL, give its server block `vestibule on;`, server.conf or protect.conf",
        ),
        500.. => topic.fail(
            format!("the site answers {status}"),
            "start Vestibule, check `upstream vestibule` and any auth_request path (for the module, also VESTIBULE_TRUSTED_PROXIES), and read nginx's error log",
        ),
        _ => topic.fail(
            format!("not turned away: the site answers {status}"),
            "give the server block `vestibule on;`, server.conf or protect.conf, and let no `vestibule off`, `auth_request off`, `satisfy any` or `if` exempt this path",
        ),
    }
}
