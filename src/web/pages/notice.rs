//! Redirect after POST: the page that answers a form is fetched by a GET.
//!
//! A browser keeps a POST in its history if a page answers it, and Reload sends it again. So a form
//! with a password is answered with a redirect to its own path. The URL carries an encrypted notice,
//! from which that GET shows the same page. This needs no Postgres, and each tab has its own.

use std::time::{Duration, SystemTime};

use actix_web::{
    HttpMessage, HttpRequest, HttpResponse,
    body::BoxBody,
    dev::{ServiceRequest, ServiceResponse},
    http::{
        Method, StatusCode,
        header::{ALLOW, HeaderName, RETRY_AFTER, SET_COOKIE},
    },
    middleware::Next,
};
use askama::Template;
use serde::{Deserialize, Serialize};
use url::form_urlencoded;

use super::page::{Page, html, see_other};
use crate::{
    auth::return_url::ReturnUrl,
    domain::{
        keyring::{Keyring, Purpose},
        outage::Outage,
        token::Encrypted,
    },
    infra::clock,
    web::{Fields, State, login_cookie::LoginCookie},
};

/// How long a refusal is shown. After that, Reload shows the plain form.
const REFUSAL_LIFE: Duration = Duration::from_secs(30);
/// The page that asks for a mailed code has to outlast the wait for the mail.
const SUCCESS_LIFE: Duration = Duration::from_hours(1);
/// The limit on the notice and the return URL together. nginx takes request lines up to 8 KiB.
const LONGEST_QUERY: usize = 7500;
const LONGEST_VALUE: usize = 1000;
const KEPT_HEADERS: [HeaderName; 2] = [RETRY_AFTER, ALLOW];

/// The page of a problem that no form shows.
#[derive(Template)]
#[template(path = "problem.html")]
struct ProblemPage<'a> {
    page: &'a Page,
    message: &'a str,
    details: &'a ErrorDetails,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ErrorDetails {
    pub title: String,
    /// What a provider said, or nothing.
    pub quote: String,
    pub way_out: String,
    pub way_out_label: String,
    /// The id of the request that met the problem, as the log has it.
    pub request_id: String,
}

impl ErrorDetails {
    pub fn show(self, page: &Page, status: StatusCode, message: &str) -> HttpResponse {
        let template = ProblemPage {
            page,
            message,
            details: &self,
        };
        let response = html(status, &template);
        Shown::edit(&page.request, |shown| shown.own_page = Some(self));
        response
    }
}

/// What a route has put on its page. It may hold a secret, so it has no `Debug`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Shown {
    message: Option<String>,
    own_page: Option<ErrorDetails>,
    fields: Vec<(String, String)>,
}

impl Shown {
    pub fn of(request: &HttpRequest) -> Self {
        request.extensions().get().cloned().unwrap_or_default()
    }

    /// Attaches these to `request`, whose response replays a page that was rendered earlier.
    pub fn restore(self, request: &HttpRequest) {
        request.extensions_mut().insert(self);
    }

    fn edit(request: &HttpRequest, change: impl FnOnce(&mut Self)) {
        change(request.extensions_mut().get_or_insert_with(Self::default));
    }
}

pub fn keep_message(page: &Page, message: &str) {
    Shown::edit(&page.request, |shown| shown.message = Some(message.into()));
}

/// Keeps a value that the GET needs to show the page again, and will find in [`Notice::fields`].
pub fn keep_field(page: &Page, name: &str, value: &str) {
    Shown::edit(&page.request, |shown| {
        shown.fields.push((name.into(), value.into()))
    });
}

/// What is known of a form once its body has been read.
struct Sent {
    has_secret: bool,
    target: ReturnUrl,
}

/// Notes what the redirect needs to know of a form. Call this before anything can refuse the form.
pub fn keep_form(page: &Page, fields: &Fields) {
    let is_secret = |name: &str| name.ends_with("password") || name == "secret";
    let sent = Sent {
        has_secret: fields.exposed().iter().any(|(name, _)| is_secret(name)),
        target: fields.return_url(&page.site),
    };
    page.request.extensions_mut().insert(sent);
    for name in ["email", "remember"] {
        keep_field(page, name, fields.typed(name));
    }
}

/// The part of a notice that any browser may see, since a refused form may have come without cookies.
#[derive(Serialize, Deserialize)]
struct PublicNotice {
    until: SystemTime,
    status: u16,
    /// The value of each of `KEPT_HEADERS`.
    headers: [Option<String>; 2],
    message: Option<String>,
    own_page: Option<ErrorDetails>,
}

impl Encrypted for PublicNotice {
    const PURPOSE: Purpose = Purpose::Notice;
    type Binding = str;

    fn is_expired(&self, now: SystemTime) -> bool {
        now >= self.until
    }
}

/// The part of a notice that only the same browser may see: the kept fields, form-encoded.
#[derive(Serialize, Deserialize)]
struct PrivateNotice(String);

impl Encrypted for PrivateNotice {
    const PURPOSE: Purpose = Purpose::Notice;
    type Binding = [u8];
}

/// What a form led to, for the GET that shows it.
pub struct Notice {
    answer: PublicNotice,
    /// Empty in another browser, and after the next sign-in or sign-out.
    pub fields: Fields,
}

impl Notice {
    pub fn of(page: &Page) -> Option<Self> {
        Self::open(&page.request, &page.keyring)
    }

    fn open(request: &HttpRequest, keyring: &Keyring) -> Option<Self> {
        let query = Fields::of_query(request);
        let (answer, fields) = query.typed("notice").split_once('.')?;
        let now = clock::now();
        let answer = PublicNotice::from_token(answer, request.path(), keyring, now)?;
        let fields = PrivateNotice::from_token(fields, &browser_and_path(request), keyring, now);
        let fields =
            Fields::from_form(fields.map(|it| it.0).unwrap_or_default().as_bytes()).ok()?;
        Some(Self { answer, fields })
    }

    /// `None` if the form succeeded.
    pub fn error(&self) -> Option<&str> {
        self.answer.message.as_deref()
    }
}

/// Turns the page that answers a POST into a redirect, and restores its status at the GET.
pub async fn redirect_after_post(
    keyring: State<Keyring>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    if request.method() == Method::POST {
        let response = next.call(request).await?;
        let page = Page::of(response.request())?;
        let Some(target) = target_if_due(&page, response.status()) else {
            return Ok(response);
        };
        let redirect = redirect(&page, &target, response.response());
        return Ok(response.into_response(redirect));
    }
    let Some(Notice { mut answer, .. }) = Notice::open(request.request(), &keyring) else {
        return next.call(request).await;
    };
    let mut response = match answer.own_page.take() {
        Some(own_page) => {
            let page = Page::of(request.request())?;
            let message = answer.message.unwrap_or_default();
            request.into_response(own_page.show(&page, StatusCode::OK, &message))
        }
        None => next.call(request).await?,
    };
    if response.status() == StatusCode::OK {
        let status = StatusCode::from_u16(answer.status).unwrap_or(StatusCode::BAD_REQUEST);
        *response.response_mut().status_mut() = status;
        for (name, value) in KEPT_HEADERS.into_iter().zip(answer.headers) {
            if let Some(value) = value {
                response.headers_mut().insert(name, value.try_into()?);
            }
        }
    }
    Ok(response)
}

/// The form's return URL, if this POST must stay out of the browser's history. A body that was
/// refused unread may hold a password too.
fn target_if_due(page: &Page, status: StatusCode) -> Option<ReturnUrl> {
    let is_navigation = page.client.forwarded().headers.is_surely_navigation();
    if status.is_redirection() || page.wants_json() || !is_navigation {
        return None;
    }

    let is_own_page = Shown::of(&page.request).own_page.is_some();
    match page.request.extensions().get::<Sent>() {
        Some(sent) => sent.has_secret.then(|| sent.target.clone()),
        None => is_own_page.then(|| page.query().return_url(&page.site)),
    }
}

fn redirect(page: &Page, target: &ReturnUrl, response: &HttpResponse) -> HttpResponse {
    let notice = notice_of(page, response).unwrap_or_else(|outage| {
        tracing::error!(%outage, "a form is shown again without its notice");
        String::new()
    });
    let target = target.within(LONGEST_QUERY.saturating_sub(notice.len()));
    let form = target.after(page.request.path());
    let mut redirect = see_other(&format!("{form}&notice={notice}"));
    for cookie in response.headers().get_all(SET_COOKIE) {
        redirect.headers_mut().append(SET_COOKIE, cookie.clone());
    }
    redirect
}

fn notice_of(page: &Page, response: &HttpResponse) -> Result<String, Outage> {
    let (request, status) = (&page.request, response.status());
    let mut shown = Shown::of(request);
    if let Some(ErrorDetails { way_out, .. }) = &mut shown.own_page
        && way_out.len() > LONGEST_VALUE
    {
        way_out.truncate(way_out.find('?').unwrap_or_default());
    }
    let header = |name| Some(response.headers().get(name)?.to_str().ok()?.to_owned());
    let life = match status.is_success() {
        true => SUCCESS_LIFE,
        false => REFUSAL_LIFE,
    };
    let answer = PublicNotice {
        until: clock::now() + life,
        status: status.as_u16(),
        headers: KEPT_HEADERS.map(header),
        message: shown.message,
        own_page: shown.own_page,
    };
    let fits = |field: &String| field.len() <= LONGEST_VALUE;
    let fields = shown.fields.iter().map(|field| {
        form_urlencoded::Serializer::new(String::new())
            .extend_pairs([field])
            .finish()
    });
    let fields = fields.filter(fits).collect::<Vec<_>>().join("&");
    Ok(format!(
        "{}.{}",
        answer.to_token(request.path(), &page.keyring)?,
        PrivateNotice(fields).to_token(&browser_and_path(request), &page.keyring)?,
    ))
}

/// What the fields' encryption is bound to, so that no URL fills in another browser's form, and a
/// logged URL reveals nothing.
fn browser_and_path(request: &HttpRequest) -> Vec<u8> {
    let cookie = LoginCookie::of(request);
    // A browser without a token gets a binding that no request has.
    let token = cookie
        .form_token()
        .unwrap_or_else(|| rand::random::<u128>().to_string());
    format!("{token} {} {}", cookie.generation(), request.path()).into()
}
