//! What a handler and its template know about the request they answer.

use std::{
    future::{Ready, ready},
    sync::Arc,
};

use actix_web::{
    FromRequest, HttpRequest, HttpResponse,
    dev::Payload,
    http::{
        StatusCode,
        header::{ContentType, LOCATION},
    },
    web::Data,
};
use askama::Template;
use fluent_bundle::{FluentArgs, FluentValue};
use url::Url;

use super::{
    accept_language, assets,
    captcha::Widget,
    csp,
    login_cookie::LoginCookie,
    problem::Problem,
    request,
    request::{Fields, forwarded},
    service::Service,
    token_request::TokenRequest,
};
use crate::{
    access::Request,
    auth::{
        account::CurrentUser,
        cookies::SentCookies,
        hand_over::OnHost,
        login::LoginContext,
        return_url::ReturnUrl,
        session::{Browser, Session, SessionId},
    },
    domain::{outage::Outage, refusal::Refusal},
    infra::{
        clock,
        config::{CaptchaSettings, RESERVED, names_host},
        db::Actor,
        language::Language,
    },
};

pub struct Page {
    pub request: HttpRequest,
    pub service: Data<Service>,
    pub language: Arc<Language>,
}

impl Page {
    pub fn new(request: HttpRequest, service: Data<Service>) -> Self {
        Self {
            language: accept_language::choose(&request, &service.languages),
            request,
            service,
        }
    }

    pub fn say(&self, key: &str) -> String {
        self.text(key, &FluentArgs::new())
    }

    pub fn say_with<'a>(
        &self,
        key: &str,
        name: &'a str,
        value: impl Into<FluentValue<'a>>,
    ) -> String {
        self.text(key, &FluentArgs::from_iter([(name, value.into())]))
    }

    fn text(&self, key: &str, values: &FluentArgs) -> String {
        if self.wants_json() {
            self.language.plain(key, values)
        } else {
            self.language.for_page(key, values)
        }
    }

    /// The path of one of our pages, such as `/login`.
    pub fn path(&self, page: &str) -> String {
        self.service.site.prefix.path(page)
    }

    pub fn request_id(&self) -> String {
        request::request_id(&self.request, &self.service)
    }

    pub fn stylesheets(&self) -> Vec<String> {
        assets::stylesheet_urls(&self.service)
    }

    /// Has this page's policy allow our script, and gives its URL the first time. The policy names
    /// that one file, since an app on the same origin may serve its users' uploads.
    pub fn script(&self) -> Option<String> {
        let file = self.service.site.url("/script.js");
        csp::allow(&self.request, "connect-src", "'self'");
        csp::allow(&self.request, "script-src", &file).then(|| assets::script_url(&self.service))
    }

    pub fn captcha(&self) -> Option<&CaptchaSettings> {
        self.service.supabase.as_ref()?.settings.captcha.as_ref()
    }

    /// For field_captcha.html. It also has this page's policy allow the widget.
    pub fn captcha_widget(&self) -> Option<Widget<'_>> {
        Some(Widget::allowed_on(&self.request, self.captcha()?))
    }

    pub fn logo(&self) -> Option<String> {
        assets::logo_url(&self.service)
    }

    /// The operator's name for the site, else its host.
    pub fn site_name(&self) -> &str {
        let origin = &self.service.site.origin;
        let host = origin.split_once("://").unwrap_or_default().1;
        self.service.branding.name.as_deref().unwrap_or(host)
    }

    /// The label of "remember me", if that is offered.
    pub fn remember_me(&self) -> Option<String> {
        let time = self.service.flows.remember_me?;
        Some(self.say_with("field-remember", "days", time.as_secs() / (24 * 60 * 60)))
    }

    pub fn require_passkeys(&self) -> Result<(), Refusal> {
        let are_on = self.service.flows.passkeys;
        are_on.then_some(()).ok_or(Refusal::NotOffered)
    }

    pub fn login_cookie(&self) -> LoginCookie {
        LoginCookie::of(&self.request)
    }

    pub fn form_token(&self) -> Result<String, Outage> {
        self.login_cookie().form_token_or_new()
    }

    pub fn wants_json(&self) -> bool {
        const JSON_ONLY: [&str; 4] = ["/session", "/refresh", "/links", "/jwks.json"];
        let (prefix, path) = (self.service.site.prefix.as_str(), self.request.path());
        let page = path.strip_prefix(prefix).or(path.strip_prefix(RESERVED));
        request::wants_json(&self.request) || page.is_some_and(|page| JSON_ONLY.contains(&page))
    }

    /// What nginx says of this request.
    pub fn forwarded(&self) -> Request<'_> {
        forwarded::from_nginx(&self.request, &self.service.server.trusted_proxies)
    }

    /// The origin that was asked for, if it is that of an app host.
    pub fn app_origin(&self) -> Option<Url> {
        self.forwarded().app_origin(&self.service.site)
    }

    pub fn sent_cookies(&self) -> SentCookies<'_> {
        request::cookies(self.request.headers())
    }

    /// The query's return URL, as it reads from another host.
    pub fn whole_return_url(&self) -> ReturnUrl {
        let (site, origin) = (
            &self.service.site,
            self.forwarded().origin(&self.service.site),
        );
        let target = Fields::of_query(&self.request).return_url(site);
        target.on(origin.as_ref().unwrap_or(&site.public_url))
    }

    /// The cookie of the app host that was asked, live or not.
    pub fn host_cookie(&self) -> Option<Arc<OnHost>> {
        let request = self.forwarded();
        // Routes go by `app_origin` to limit what a host's cookie may do, so it counts only with one.
        request.app_origin(&self.service.site)?;
        // Our pages show nothing of the proxy's app, so the proxy need not name the host. It must
        // only not name another.
        let names = self.request.headers().get("x-vestibule-server");
        let names = names.and_then(|names| names.to_str().ok());
        let is_uncontested = |host: &&str| names.is_none_or(|names| names_host(names, host));
        let host = request.host().filter(is_uncontested)?;
        self.service
            .cookies
            .host_cookie(&request.headers.cookies, host)
    }

    /// Every id that this host's cookies stand for, live or not.
    pub async fn session_ids_on_host(&self) -> Result<Vec<SessionId>, Outage> {
        let mut ids = self.session_ids();
        if let Some(OnHost { cookie, .. }) = self.host_cookie().as_deref() {
            ids.extend(
                self.service
                    .sessions
                    .lineage(&cookie.session, cookie.browser)
                    .await?,
            );
        }
        Ok(ids)
    }

    /// The session, also by an app host's cookie. Nothing that changes an account may use this.
    pub async fn session_on_host(&self) -> Result<Option<(SessionId, Session)>, Outage> {
        match (self.session().await?, self.host_cookie().as_deref()) {
            (None, Some(OnHost { cookie, .. })) => {
                self.service
                    .sessions
                    .follow(&cookie.session, cookie.browser)
                    .await
            }
            (session, _) => Ok(session),
        }
    }

    pub fn session_ids(&self) -> Vec<SessionId> {
        self.service.cookies.session_ids(&self.sent_cookies())
    }

    pub async fn session(&self) -> Result<Option<(SessionId, Session)>, Outage> {
        self.service.sessions.find_among(&self.session_ids()).await
    }

    /// The signed-in user's email address, for a page that works without it and during an outage.
    pub async fn signed_in_as(&self) -> Option<String> {
        let (_, session) = self.session_on_host().await.ok()??;
        Some(session.identity().email_or_id())
    }

    pub fn actor(&self) -> Actor {
        request::actor(&self.request, &self.service)
    }

    /// The browser's request for a personal token, if a login that leads to `target` is for it.
    pub fn token_request(&self, target: &ReturnUrl) -> Option<TokenRequest> {
        self.service.flows.personal_tokens?;
        let request = self.login_cookie().token_request()?;
        let is_named = request.path(&self.service.site) == target.as_str();
        (is_named && request.stands(&self.session_ids(), clock::now())).then_some(request)
    }

    pub fn login_context(&self, fields: &Fields) -> LoginContext {
        let request = self.token_request(&fields.return_url(&self.service.site));
        LoginContext {
            token: request.map(|request| request.token),
            actor: self.actor(),
            sessions: self.session_ids(),
            remember: fields.is_ticked("remember"),
            reads_pages: !self.wants_json(),
            sign_up: self.login_cookie().sign_up(),
            captcha: fields.captcha_token(),
        }
    }

    pub async fn current_user(&self) -> Result<Option<CurrentUser>, Outage> {
        let token = self
            .service
            .hand_overs
            .as_ref()
            .and_then(|_| self.login_cookie().form_token());
        Ok(self.session().await?.map(|(id, session)| CurrentUser {
            browser: token.as_deref().map(Browser::with_form_token),
            session: id,
            identity: session.identity().clone(),
            actor: self.actor(),
        }))
    }
}

impl FromRequest for Page {
    type Error = Problem;
    type Future = Ready<Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let service = request
            .app_data::<Data<Service>>()
            .ok_or_else(|| Outage::internal("no service in the app"));
        ready(
            service
                .map(|service| Self::new(request.clone(), service.clone()))
                .map_err(Problem::from),
        )
    }
}

pub fn html(status: StatusCode, template: &impl Template) -> HttpResponse {
    match template.render() {
        Ok(body) => HttpResponse::build(status)
            .content_type(ContentType::html())
            .body(body),
        Err(error) => {
            tracing::error!(%error, "a page could not be rendered");
            HttpResponse::ServiceUnavailable().finish()
        }
    }
}

pub fn see_other(location: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((LOCATION, location))
        .finish()
}
