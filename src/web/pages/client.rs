//! What a request says about its sender: the host that it asked, its IP address and its cookies.

use std::sync::Arc;

use actix_web::HttpRequest;
use url::Url;

use crate::{
    access::Request,
    auth::{
        cookies::{Cookies, SentCookies},
        hand_over::OnHost,
        return_url::ReturnUrl,
        session::SessionId,
    },
    domain::outage::Outage,
    infra::{
        config::{ServerSettings, Site, names_host},
        db::Actor,
    },
    web::{Fields, State, request, request::forwarded},
};

/// Nothing here does I/O, so a session id may be that of an ended session. `Visitor` looks them up.
pub struct Client {
    pub(super) request: HttpRequest,
    pub(super) site: State<Site>,
    pub cookies: State<Cookies>,
    server: State<ServerSettings>,
}

impl Client {
    pub fn of(request: &HttpRequest) -> Result<Self, Outage> {
        Ok(Self {
            request: request.clone(),
            site: State::of(request)?,
            cookies: State::of(request)?,
            server: State::of(request)?,
        })
    }

    pub fn actor(&self) -> Actor {
        request::actor_behind(&self.request, &self.server.trusted_proxies)
    }

    pub fn request_id(&self) -> String {
        request::request_id(&self.request, &self.server.trusted_proxies)
    }

    /// What nginx says of this request.
    pub fn forwarded(&self) -> Request<'_> {
        forwarded::from_nginx(&self.request, &self.server.trusted_proxies)
    }

    /// The origin that was asked for, if it is that of an app host.
    pub fn app_origin(&self) -> Option<Url> {
        self.forwarded().app_origin(&self.site)
    }

    pub fn is_on_app_host(&self) -> bool {
        self.app_origin().is_some()
    }

    /// The query's return URL with its origin, so that it also works from another host.
    pub fn whole_return_url(&self) -> ReturnUrl {
        let origin = self.forwarded().origin(&self.site);
        let target = Fields::of_query(&self.request).return_url(&self.site);
        target.on(origin.as_ref().unwrap_or(&self.site.public_url))
    }

    pub fn sent_cookies(&self) -> SentCookies<'_> {
        request::cookies(self.request.headers())
    }

    pub fn session_ids(&self) -> Vec<SessionId> {
        self.cookies.session_ids(&self.sent_cookies())
    }

    pub fn partner_ids(&self) -> Vec<SessionId> {
        self.cookies.partner_ids(&self.sent_cookies())
    }

    pub fn keeps_partitioned_cookies(&self) -> bool {
        self.cookies.keeps_partitioned(&self.sent_cookies())
    }

    /// The cookie of the app host that was asked, live or not.
    pub fn host_cookie(&self) -> Option<Arc<OnHost>> {
        let request = self.forwarded();
        // Routes go by `app_origin` to limit what a host's cookie may do, so it counts only with one.
        request.app_origin(&self.site)?;
        // Our pages show nothing of the proxy's app, so the proxy need not name the host. It must
        // only not name another.
        let names = self.request.headers().get("x-vestibule-server");
        let names = names.and_then(|names| names.to_str().ok());
        let is_uncontested = |host: &&str| names.is_none_or(|names| names_host(names, host));
        let host = request.host().filter(is_uncontested)?;
        self.cookies.host_cookie(&request.headers.cookies, host)
    }
}
