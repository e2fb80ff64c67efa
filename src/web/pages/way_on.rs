//! Where an error page leads: to another try, to the login, or back to the site.

use actix_web::{
    HttpResponse, ResponseError,
    http::{
        Method, StatusCode,
        header::{REFERER, REFRESH},
    },
};
use askama::Template;
use percent_encoding::{AsciiSet, CONTROLS, percent_encode};

use super::{
    explain::OUTAGE_RETRY_AFTER,
    page::{Page, html},
};
use crate::{
    auth::return_url::ReturnUrl,
    domain::{outage::Outage, refusal::Refusal},
    web::Problem,
};

/// After how many seconds the page of an outage reloads itself, as nginx's does.
const OUTAGE_RELOAD: u64 = 30;

/// How a visitor can try a request again.
pub enum Retry {
    /// By fetching this URL, which a page may do by itself.
    Fetch(String),
    /// By going to the page that has the form. Only the visitor may send that again.
    Form(ReturnUrl),
}

impl Retry {
    /// Fetches this path and query as they are, from the host that is being asked. A return URL would
    /// not do, since it drops a shared link and a long query.
    pub fn fetch(uri: &[u8]) -> Self {
        const ESCAPED: &AsciiSet = &CONTROLS.add(b' ');
        // The dot keeps `//a` from naming a host.
        let start = match uri {
            [b'/', b'/' | b'\\', ..] => "/.",
            [b'/', ..] => "",
            _ => "/./",
        };
        Self::Fetch(format!("{start}{}", percent_encode(uri, ESCAPED)))
    }

    fn of_own_page(page: &Page) -> Option<Self> {
        let request = &page.request;
        if matches!(*request.method(), Method::GET | Method::HEAD) {
            let uri = request.uri().path_and_query()?;
            return Some(Self::fetch(uri.as_str().as_bytes()));
        }
        let referrer = request.headers().get(REFERER)?;
        ReturnUrl::parse(referrer.as_bytes(), &page.site).map(Self::Form)
    }
}

/// The page of a session that waits for its refresh. It loads `url` by itself.
#[derive(Template)]
#[template(path = "waiting.html")]
struct WaitingPage<'a> {
    page: &'a Page,
    url: &'a str,
    seconds: u64,
}

impl Problem {
    /// Explains the problem of a request to one of our pages: as JSON, or on a page with a way on.
    pub fn explain(&self, page: &Page) -> HttpResponse {
        self.explain_with_retry(page, Retry::of_own_page(page))
    }

    /// Like `explain`, for a request that can be tried again in this way, if at all.
    pub fn explain_with_retry(&self, page: &Page, retry: Option<Retry>) -> HttpResponse {
        let (client, site) = (&page.client, &page.site);
        let target = page.query().return_url(site);
        let has_cookie = !client.session_ids().is_empty() || client.host_cookie().is_some();
        let (url, label) = match retry.filter(|_| self.may_pass()) {
            Some(Retry::Fetch(url)) if let Some(outage) = self.outage() => {
                return self.wait_out(outage, page, url);
            }
            Some(Retry::Fetch(url)) => (url, "link-retry"),
            Some(Retry::Form(url)) => (url.as_str().into(), "link-retry"),
            None if matches!(self, Self::Refused(Refusal::SignInAgain)) => {
                (target.after_a_new_login(site), "to-login")
            }
            None if has_cookie && !self.calls_for_login() => {
                (target.as_str().into(), "account-back")
            }
            None => (site.url("/login"), "to-login"),
        };
        self.explain_and_offer(page, url, page.say(label))
    }

    /// The page comes back by itself after an outage too, or a short one would strand all who wait.
    fn wait_out(&self, outage: &Outage, page: &Page, url: String) -> HttpResponse {
        if !outage.is_busy {
            let mut response = self.explain_and_offer(page, url, page.say("link-retry"));
            response.headers_mut().insert(REFRESH, OUTAGE_RELOAD.into());
            return response;
        }
        let (url, seconds) = (url.as_str(), OUTAGE_RETRY_AFTER.as_secs());
        self.explain_with(page, |status, _| {
            html(status, &WaitingPage { page, url, seconds })
        })
    }

    /// Whether another try may succeed.
    fn may_pass(&self) -> bool {
        match self {
            Self::StaleForm | Self::TooSlow => true,
            _ if self.outage().is_some_and(|outage| outage.spent_a_proof) => false,
            _ => matches!(
                self.status_code(),
                StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE
            ),
        }
    }

    /// Whether the way on is a login, even for a browser that has a session.
    fn calls_for_login(&self) -> bool {
        self.status_code() == StatusCode::UNAUTHORIZED
            || matches!(
                self,
                Self::OutdatedLoginForm
                    | Self::NotBegunHere
                    | Self::RefusedByProvider
                    | Self::HostNotSetUp
                    | Self::NotTheLoginHost
            )
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::select};
    use url::Url;

    use super::*;

    proptest! {
        #[test]
        fn a_retry_never_leaves_the_host(uri in vec(select(&b"/\\.:@?#a \t\n\xff"[..]), 0..8)) {
            let Retry::Fetch(url) = Retry::fetch(&uri) else { unreachable!() };
            let here = Url::parse("https://app.test/page").unwrap();
            prop_assert_eq!(here.join(&url).unwrap().origin(), here.origin());
        }
    }
}
