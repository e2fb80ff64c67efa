//! The middleware that reads and writes the login cookie.
//!
//! actix-session does that. But it gives up at one byte that is not UTF-8, tries only the first
//! cookie of its name, and knows only one key. `clean_header` makes up for these three.

use actix_session::{
    Session, SessionMiddleware,
    storage::{CookieSessionStore, SessionStore},
};
use actix_web::{
    HttpMessage, HttpRequest,
    body::MessageBody,
    dev::{ServiceRequest, ServiceResponse},
    http::header::{COOKIE, HeaderValue},
    middleware::Next,
};
use cookie::{Cookie, CookieJar, Key, SameSite};
use serde_json::{Map, Value};

use crate::{
    auth::cookies::{is_ours, value_if_named},
    domain::keyring::{Keyring, Purpose, Root},
    infra::config::Site,
    web::{State, request},
};

/// The entries of a login cookie that only one of `VESTIBULE_ACCEPTED_SECRETS` decrypts.
struct OlderEntries(Map<String, Value>);

pub fn middleware(site: &Site, keyring: &Keyring) -> SessionMiddleware<CookieSessionStore> {
    SessionMiddleware::builder(CookieSessionStore::default(), key(keyring.primary()))
        .cookie_name(site.login_cookie_name().into())
        .cookie_secure(site.is_https())
        .cookie_same_site(SameSite::Lax)
        .build()
}

/// Leaves in the `Cookie` header only the genuine login cookie, as it was sent, and our other cookies.
pub async fn clean_header(
    site: State<Site>,
    keyring: State<Keyring>,
    mut request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let (logins, others): (Vec<_>, Vec<_>) = request::cookies(request.headers())
        .iter()
        .filter(|cookie| cookie.is_ascii() && is_ours(cookie, &site))
        .partition(|cookie| value_if_named(cookie, site.login_cookie_name()).is_some());
    let opens = |cookie: &&[u8]| decrypt(cookie, keyring.primary()).is_some();
    let login = logins.iter().copied().find(opens);
    if login.is_none()
        && let Some(entries) = older_entries(&logins, &keyring).await
    {
        request.extensions_mut().insert(entries);
    }
    // The login cookie comes first, since actix-session also takes a percent-encoded name for its own.
    let kept: Vec<_> = login.into_iter().chain(others).collect();
    let header = HeaderValue::from_bytes(&kept.join(&b"; "[..]))?;
    request.headers_mut().insert(COOKIE, header);
    next.call(request).await
}

async fn older_entries(cookies: &[&[u8]], keyring: &Keyring) -> Option<OlderEntries> {
    let open = |cookie: &&[u8]| keyring.roots().find_map(|root| decrypt(cookie, root));
    let stored = cookies.iter().find_map(open)?.try_into().ok()?;
    let entries = CookieSessionStore::default().load(&stored).await;
    entries.ok()?.map(OlderEntries)
}

/// Moves an older cookie's entries into the session, which is saved under `VESTIBULE_SECRET`. This
/// waits until a route uses the cookie, so that no cacheable asset sets one.
pub(super) fn carry_over(request: &HttpRequest, session: &Session) {
    if let Some(OlderEntries(entries)) = request.extensions_mut().remove() {
        for (key, value) in entries {
            // A JSON value always serializes.
            let _ = session.insert(key, value);
        }
    }
}

fn decrypt(cookie: &[u8], root: &Root) -> Option<String> {
    let cookie = Cookie::parse_encoded(str::from_utf8(cookie).ok()?.to_owned()).ok()?;
    let opened = CookieJar::new().private(&key(root)).decrypt(cookie)?;
    Some(opened.value().to_owned())
}

fn key(root: &Root) -> Key {
    Key::from(root.derive::<64>(Purpose::LoginCookie).as_slice())
}
