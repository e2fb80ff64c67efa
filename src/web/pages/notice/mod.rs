//! Redirect after POST: the page that answers a form is fetched by a GET.
//!
//! A browser keeps a POST in its history if a page answers it, and Reload sends it again. So every
//! such page becomes a redirect to the form's own URL. That URL carries an encrypted notice, from
//! which the GET shows the same page. This needs no Postgres, and each tab has its own.

mod kept;

use std::time::{Duration, SystemTime};

use actix_web::{
    HttpMessage, HttpRequest, HttpResponse,
    body::BoxBody,
    dev::{ServiceRequest, ServiceResponse},
    http::{
        Method, StatusCode,
        header::{ALLOW, CONTENT_TYPE, HeaderName, RETRY_AFTER, SET_COOKIE},
    },
    middleware::Next,
};
pub use kept::*;
use serde::{Deserialize, Serialize};
use url::form_urlencoded;

use super::page::{Page, see_other};
use crate::{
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
/// The limit on the whole query. nginx takes request lines up to 8 KiB.
const LONGEST_QUERY: usize = 7500;
/// Room for the longest name of a personal token, in emoji.
const LONGEST_VALUE: usize = 1300;
/// The limit on what the query keeps besides the notice and the return URL.
const LONGEST_REST: usize = 2000;
const KEPT_HEADERS: [HeaderName; 2] = [RETRY_AFTER, ALLOW];

/// The part of a notice that any browser may see, since a refused form may have come without cookies.
#[derive(Serialize, Deserialize)]
struct PublicNotice {
    until: SystemTime,
    /// The login cookie's generation. A later sign-in or sign-out outdates the notice.
    generation: u32,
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

/// The part of a notice that only the same browser may see.
#[derive(Serialize, Deserialize)]
struct PrivateNotice {
    until: SystemTime,
    /// Form-encoded.
    fields: String,
}

impl Encrypted for PrivateNotice {
    const PURPOSE: Purpose = Purpose::Notice;
    type Binding = [u8];

    fn is_expired(&self, now: SystemTime) -> bool {
        now >= self.until
    }
}

/// What a form led to, for the GET that shows it.
#[derive(Clone)]
pub struct Notice {
    message: Option<String>,
    /// Empty in another browser.
    pub fields: Fields,
}

impl Notice {
    pub fn of(page: &Page) -> Option<Self> {
        page.request.extensions().get().cloned()
    }

    /// `None` if the form succeeded, or its refusal is no longer shown.
    pub fn error(&self) -> Option<&str> {
        self.message.as_deref()
    }
}

/// Decrypts the request's notice for [`Notice::of`], and returns the part that shapes the response.
fn open(request: &HttpRequest, keyring: &Keyring, now: SystemTime) -> Option<PublicNotice> {
    let (query, path) = (Fields::of_query(request), request.path());
    let (public, private) = query.typed("notice").split_once('.')?;
    let public = PublicNotice::from_token(public, path, keyring, now)
        .filter(|it| it.generation >= LoginCookie::of(request).generation());
    let fields = PrivateNotice::from_token(private, &browser_and(path, request), keyring, now)
        .and_then(|it| Fields::from_form(it.fields.as_bytes()).ok());
    if public.is_some() || fields.is_some() {
        request.extensions_mut().insert(Notice {
            message: public.as_ref().and_then(|it| it.message.clone()),
            fields: fields.unwrap_or_default(),
        });
    }
    public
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
        if !would_stay_in_history(&page, response.response()) {
            return Ok(response);
        }
        let redirect = redirect(&page, response.response());
        return Ok(response.into_response(redirect));
    }
    let Some(mut answer) = open(request.request(), &keyring, clock::now()) else {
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

fn would_stay_in_history(page: &Page, response: &HttpResponse) -> bool {
    let content_type = response.headers().get(CONTENT_TYPE);
    content_type.is_some_and(|it| it.as_bytes().starts_with(b"text/html"))
        && page.client.forwarded().headers.is_surely_navigation()
        && !page.wants_json()
        && !page.request.extensions().contains::<NoRedirect>()
}

fn redirect(page: &Page, response: &HttpResponse) -> HttpResponse {
    let mut shown = Shown::of(&page.request);
    let (path, query) = shown.at.take().unwrap_or_else(|| own_url(page));
    let notice = notice_of(page, &path, shown, response).unwrap_or_else(|outage| {
        tracing::error!(%outage, "a form is shown again without its notice");
        String::new()
    });
    let rest = Some(encoded(&query, LONGEST_REST)).filter(|it| it.len() <= LONGEST_REST);
    let rest = format!("{}&notice={notice}", rest.unwrap_or_default());
    let sent = (page.request.extensions().get::<Sent>()).map(|it| it.target.clone());
    let target = sent.unwrap_or_else(|| page.query().return_url(&page.site));
    let target = target.within(LONGEST_QUERY.saturating_sub(rest.len()));
    let mut redirect = see_other(&(target.after(&path) + &rest));
    for cookie in response.headers().get_all(SET_COOKIE) {
        redirect.headers_mut().append(SET_COOKIE, cookie.clone());
    }
    redirect
}

/// The POST's path, and its query without what an earlier answer has put there.
fn own_url(page: &Page) -> (String, Vec<(String, String)>) {
    let query = form_urlencoded::parse(page.request.query_string().as_bytes()).into_owned();
    let query = query.filter(|(name, _)| !["notice", "redirect_to", "done"].contains(&&**name));
    (page.request.path().into(), query.collect())
}

/// Each field that is at most `longest` bytes once form-encoded, after an `&`.
fn encoded(fields: &[(String, String)], longest: usize) -> String {
    let encode = |field| {
        let mut pairs = form_urlencoded::Serializer::new(String::new());
        format!("&{}", pairs.extend_pairs([field]).finish())
    };
    let fields = fields.iter().map(encode);
    fields.filter(|it| it.len() <= longest).collect()
}

fn notice_of(
    page: &Page,
    path: &str,
    mut shown: Shown,
    response: &HttpResponse,
) -> Result<String, Outage> {
    if let Some(ErrorDetails { way_out, .. }) = &mut shown.own_page
        && way_out.len() > LONGEST_VALUE
    {
        way_out.truncate(way_out.find('?').unwrap_or_default());
    }
    let header = |name| Some(response.headers().get(name)?.to_str().ok()?.to_owned());
    let until = |lasts| clock::now() + if lasts { SUCCESS_LIFE } else { REFUSAL_LIFE };
    let status = response.status();
    let public = PublicNotice {
        until: until(status.is_success()),
        generation: page.login_cookie().generation(),
        status: status.as_u16(),
        headers: KEPT_HEADERS.map(header),
        message: shown.message,
        own_page: shown.own_page,
    };
    let private = PrivateNotice {
        until: until(status.is_success() || shown.fields_last_longer),
        fields: encoded(&shown.fields, LONGEST_VALUE),
    };
    Ok(format!(
        "{}.{}",
        public.to_token(path, &page.keyring)?,
        private.to_token(&browser_and(path, &page.request), &page.keyring)?,
    ))
}

/// What the fields' encryption is bound to, so that no URL fills in another browser's form, and a
/// logged URL reveals nothing.
fn browser_and(path: &str, request: &HttpRequest) -> Vec<u8> {
    let cookie = LoginCookie::of(request);
    // A browser without a token gets a binding that no request has.
    let token = cookie
        .form_token()
        .unwrap_or_else(|| rand::random::<u128>().to_string());
    format!("{token} {} {path}", cookie.generation()).into()
}
