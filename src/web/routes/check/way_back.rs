//! The link that leads away from a page which the visitor may not open.

use crate::{access::Request, auth::return_url::ReturnUrl, web::pages::Page};

pub struct WayBack {
    pub url: String,
    pub label: String,
}

impl WayBack {
    /// The first that is not the refused page: this host's home page, the login host's, or the account
    /// page. A partner's user gets none, since the portal is around them and frames none of those.
    pub fn of(page: &Page, request: &Request) -> Option<Self> {
        if !page.client.partner_ids().is_empty() && page.client.session_ids().is_empty() {
            return None;
        }
        let site = &page.site;
        let origin = request.origin(site).unwrap_or(site.public_url.clone());
        let refused = request.return_url(site).on(&origin);
        let is_refused = |url: &ReturnUrl| refused.as_str().split('?').next() == Some(url.as_str());
        let homes = [&origin, &site.public_url].map(|it| ReturnUrl::or_home(None, site).on(it));
        let (url, label) = match homes.iter().find(|home| !is_refused(home)) {
            Some(home) => (home.as_str().into(), "account-back"),
            None => (site.url("/account"), "account-title"),
        };
        let label = page.say(label);
        Some(Self { url, label })
    }
}
