//! What a template needs: texts in the visitor's language, paths, branding and assets.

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
};
use askama::Template;
use cookie::Cookie;
use fluent_bundle::{FluentArgs, FluentValue};

use super::{
    assets::{SCRIPT, STYLESHEET},
    captcha::Widget,
    client::Client,
    csp,
};
use crate::{
    auth::return_url::ReturnUrl,
    domain::{keyring::Keyring, outage::Outage, refusal::Refusal},
    infra::{
        config::{Asset, Branding, CaptchaSettings, FlowSettings, RESERVED, Site},
        language::{Language, Languages},
    },
    web::{
        Fields, Problem, State, login_cookie::LoginCookie, request, request::accept_language,
        service::OptionalSupabase,
    },
};

/// A `Page` gives no access to sessions, Postgres or Supabase. A handler asks for those by name.
pub struct Page {
    pub request: HttpRequest,
    pub client: Client,
    pub language: Arc<Language>,
    pub site: State<Site>,
    pub branding: State<Branding>,
    pub flows: State<FlowSettings>,
    pub keyring: State<Keyring>,
    supabase: State<OptionalSupabase>,
}

impl Page {
    pub fn of(request: &HttpRequest) -> Result<Self, Problem> {
        let languages = State::<Languages>::of(request)?;
        Ok(Self {
            request: request.clone(),
            client: Client::of(request)?,
            language: accept_language::choose(request, &languages),
            site: State::of(request)?,
            branding: State::of(request)?,
            flows: State::of(request)?,
            keyring: State::of(request)?,
            supabase: State::of(request)?,
        })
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

    pub fn wants_json(&self) -> bool {
        const JSON_ONLY: [&str; 4] = ["/session", "/refresh", "/links", "/jwks.json"];
        let (prefix, path) = (self.site.prefix.as_str(), self.request.path());
        let page = path.strip_prefix(prefix).or(path.strip_prefix(RESERVED));
        request::wants_json(&self.request) || page.is_some_and(|page| JSON_ONLY.contains(&page))
    }

    /// The path of one of our pages, such as `/login`.
    pub fn path(&self, page: &str) -> String {
        self.site.prefix.path(page)
    }

    pub fn query(&self) -> Fields {
        Fields::of_query(&self.request)
    }

    /// `url` as a return URL, or the home page if it is not a safe one.
    pub fn return_url(&self, url: &str) -> ReturnUrl {
        ReturnUrl::or_home(Some(url.as_bytes()), &self.site)
    }

    /// The return URL that leads back to this page.
    pub fn here(&self) -> ReturnUrl {
        let here = self.request.uri().path_and_query();
        self.return_url(here.map_or("", |here| here.as_str()))
    }

    /// The state of this browser's forms.
    pub fn login_cookie(&self) -> LoginCookie {
        LoginCookie::of(&self.request)
    }

    /// The operator's name for the site, else its host.
    pub fn site_name(&self) -> &str {
        let host = self.site.origin.split_once("://").unwrap_or_default().1;
        self.branding.name.as_deref().unwrap_or(host)
    }

    pub fn logo(&self) -> Option<String> {
        Some(self.asset_url("/logo", self.branding.logo.as_ref()?))
    }

    /// Our stylesheet, then the operator's.
    pub fn stylesheets(&self) -> Vec<String> {
        let mut urls = vec![self.asset_url("/style.css", &STYLESHEET)];
        let theme = self.branding.stylesheet.as_ref();
        urls.extend(theme.map(|theme| self.asset_url("/theme.css", theme)));
        urls
    }

    /// Allows our script in this page's policy, and gives its URL the first time. The policy names
    /// that one file, since an app on the same origin may serve its users' uploads.
    pub fn script(&self) -> Option<String> {
        csp::allow(&self.request, "connect-src", "'self'");
        csp::allow(&self.request, "script-src", &self.site.url("/script.js"))
            .then(|| self.asset_url("/script.js", &SCRIPT))
    }

    fn asset_url(&self, path: &str, asset: &Asset) -> String {
        format!("{}?v={}", self.site.url(path), asset.version)
    }

    pub fn captcha(&self) -> Option<&CaptchaSettings> {
        self.supabase.client.as_ref()?.settings.captcha.as_ref()
    }

    /// The widget for field_captcha.html. Asking for it also allows it in this page's policy.
    pub fn captcha_widget(&self) -> Option<Widget<'_>> {
        Some(Widget::allowed_on(&self.request, self.captcha()?))
    }

    /// The label of "remember me", if that is offered.
    pub fn remember_me(&self) -> Option<String> {
        let time = self.flows.remember_me?;
        Some(self.say_with("field-remember", "days", time.as_secs() / (24 * 60 * 60)))
    }

    /// Refuses a page that a site with only local accounts does not offer.
    pub fn require_supabase(&self) -> Result<(), Refusal> {
        self.supabase.require().map(drop)
    }

    pub fn require_passkeys(&self) -> Result<(), Refusal> {
        self.flows.passkeys.then_some(()).ok_or(Refusal::NotOffered)
    }
}

impl FromRequest for Page {
    type Error = Problem;
    type Future = Ready<Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request))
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

/// Adds a `Set-Cookie` header for each of `cookies`.
pub fn with_cookies(
    mut response: HttpResponse,
    cookies: &[Cookie],
) -> Result<HttpResponse, Problem> {
    for cookie in cookies {
        response.add_cookie(cookie).map_err(Outage::internal)?;
    }
    Ok(response)
}

pub fn see_other(location: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((LOCATION, location))
        .finish()
}
