//! An HTTP client that keeps cookies and follows no redirect, except the one to a form's own answer.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use actix_web::cookie::Cookie;
use actix_web::cookie::time::OffsetDateTime;
use reqwest::header::{CONTENT_TYPE, COOKIE, HeaderMap, HeaderName, HeaderValue, SET_COOKIE};
use reqwest::{Method, Version};
use serde_json::Value;
use url::{Url, form_urlencoded};

use crate::client::Clients;
use crate::{PATIENCE, Reply, WebSocket};

/// A request with one of these is about HTTP/1.1, since HTTP/2 does not have them.
const HTTP1_HEADERS: [&str; 4] = ["connection", "host", "transfer-encoding", "upgrade"];

/// One person's HTTP client. Clones share their cookies.
///
/// Every host name leads to loopback and gets every cookie; use a [`Browser`](crate::Browser) to
/// test a cookie's scope. Wherever a path is asked for, a whole URL will do.
#[derive(Clone)]
pub struct Visitor {
    clients: Arc<Clients>,
    base: Url,
    origin: String,
    cookies: Arc<Mutex<BTreeMap<String, String>>>,
}

impl Visitor {
    /// A visitor of the site at `base`, without cookies.
    pub fn new(base: &str) -> Self {
        let base = Url::parse(base).expect("a base URL");
        let origin = base.origin().ascii_serialization();
        Self {
            clients: Arc::default(),
            base,
            origin,
            cookies: Arc::default(),
        }
    }

    /// Connects from another loopback address, such as `"127.0.0.2"`.
    #[must_use]
    pub fn from_address(self, address: &str) -> Self {
        let source = address.parse().expect("an IP address");
        Self {
            clients: Arc::new(Clients::new(Some(source), self.clients.through)),
            ..self
        }
    }

    /// Sends all its requests to this nginx, over new connections, whatever port their URLs name.
    #[must_use]
    pub fn through(self, nginx: SocketAddr) -> Self {
        let port = nginx.port();
        Self {
            clients: Arc::new(Clients::new(self.clients.source, Some(port))),
            ..self
        }
    }

    /// Names the origin of `url` in its form posts.
    #[must_use]
    pub fn with_origin(self, url: &str) -> Self {
        Self {
            origin: Url::parse(url)
                .expect("a URL")
                .origin()
                .ascii_serialization(),
            ..self
        }
    }

    /// The same person, cookies and origin, talking to another server, such as one instance.
    #[must_use]
    pub fn at(&self, base: &str) -> Self {
        Self {
            base: Url::parse(base).expect("a base URL"),
            ..self.clone()
        }
    }

    /// A visitor with a copy of the cookies, which a later logout will not clear.
    #[must_use]
    pub fn copy(&self) -> Self {
        Self {
            cookies: Arc::new(Mutex::new(self.cookies())),
            ..self.clone()
        }
    }

    /// A request with no headers but the cookies. Await it to send it.
    pub fn request(&self, method: Method, path: &str) -> Request {
        let url = self.base.join(path).expect("a path or URL");
        Request {
            visitor: self.clone(),
            method,
            url,
            headers: HeaderMap::new(),
            body: None,
            follows: true,
            needs_http1: false,
        }
    }

    /// A GET, as a script would send it.
    pub fn get(&self, path: &str) -> Request {
        self.request(Method::GET, path)
    }

    /// A POST without an `Origin`.
    pub fn post(&self, path: &str) -> Request {
        self.request(Method::POST, path)
    }

    /// A GET, as a browser sends it to open a page.
    pub fn navigate(&self, path: &str) -> Request {
        self.get(path).navigation()
    }

    /// A form POST, as a browser sends it from a page of the site.
    pub fn submit(&self, path: &str, fields: &[(&str, &str)]) -> Request {
        self.post(path)
            .navigation()
            .header("origin", &self.origin)
            .form(fields)
    }

    /// Submits the login form, whatever comes of it.
    pub fn try_login(&self, email: &str, password: &str) -> Request {
        self.submit("/auth/login", &[("email", email), ("password", password)])
    }

    /// Logs in, and asserts the 303.
    pub async fn login(&self, email: &str, password: &str) -> Reply {
        self.try_login(email, password).await.expect(303)
    }

    /// Logs in with a return URL, and asserts the 303.
    pub async fn login_to(&self, email: &str, password: &str, redirect_to: &str) -> Reply {
        let fields = [
            ("email", email),
            ("password", password),
            ("redirect_to", redirect_to),
        ];
        self.submit("/auth/login", &fields).await.expect(303)
    }

    /// Logs out, and asserts the 303.
    pub async fn logout(&self) -> Reply {
        self.submit("/auth/logout", &[]).await.expect(303)
    }

    /// Every cookie it holds, by name.
    pub fn cookies(&self) -> BTreeMap<String, String> {
        self.cookies.lock().unwrap().clone()
    }

    /// Gives it a cookie.
    pub fn set_cookie(&self, name: &str, value: &str) {
        self.cookies
            .lock()
            .unwrap()
            .insert(name.to_owned(), value.to_owned());
    }

    /// The session cookie as `name=value`, if it has one of the default names.
    pub fn session_cookie(&self) -> Option<String> {
        let cookies = self.cookies();
        ["vestibule", "__Host-vestibule", "__Secure-vestibule"]
            .into_iter()
            .find_map(|name| Some(format!("{name}={}", cookies.get(name)?)))
    }

    fn keep_cookies(&self, headers: &HeaderMap) {
        let mut jar = self.cookies.lock().unwrap();
        for header in headers.get_all(SET_COOKIE) {
            let text = header.to_str().expect("Set-Cookie is ASCII");
            let cookie = Cookie::parse(text).expect("Set-Cookie is well formed");
            let expired = match cookie.max_age() {
                Some(age) => !age.is_positive(),
                None => cookie
                    .expires_datetime()
                    .is_some_and(|at| at <= OffsetDateTime::now_utc()),
            };
            if expired {
                jar.remove(cookie.name());
            } else {
                jar.insert(cookie.name().to_owned(), cookie.value().to_owned());
            }
        }
    }
}

/// A request in the making. Await it for the [`Reply`].
#[must_use]
pub struct Request {
    visitor: Visitor,
    method: Method,
    url: Url,
    headers: HeaderMap,
    body: Option<Vec<u8>>,
    follows: bool,
    needs_http1: bool,
}

impl Request {
    /// Sets a header, replacing an earlier value. A `Cookie` header replaces the visitor's cookies.
    pub fn header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.headers.insert(
            HeaderName::try_from(name).expect("a header name"),
            HeaderValue::from_bytes(value.as_ref()).expect("a header value"),
        );
        self
    }

    /// Takes a header away.
    pub fn without(mut self, name: &str) -> Self {
        self.headers.remove(name);
        self
    }

    /// Adds the headers of a page navigation.
    pub fn navigation(self) -> Self {
        self.header("accept", "text/html,application/xhtml+xml,*/*;q=0.8")
            .header("sec-fetch-mode", "navigate")
            .header("sec-fetch-dest", "document")
    }

    /// Sets the body, and no content type.
    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        Self {
            body: Some(body.into()),
            ..self
        }
    }

    /// Sends these fields as a form.
    pub fn form(self, fields: &[(&str, &str)]) -> Self {
        let body = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(fields)
            .finish();
        self.header("content-type", "application/x-www-form-urlencoded")
            .body(body)
    }

    /// Sends this JSON.
    pub fn json(self, json: &Value) -> Self {
        self.header("content-type", "application/json")
            .body(json.to_string())
    }

    /// Gives the redirect with which a form is answered, in place of the page that it leads to.
    pub fn unfollowed(self) -> Self {
        Self {
            follows: false,
            ..self
        }
    }

    /// Uses HTTP/1.1 even where the run has chosen HTTP/2.
    pub fn over_http1(self) -> Self {
        Self {
            needs_http1: true,
            ..self
        }
    }

    /// Sends it, for a test that expects the connection itself to fail at times.
    pub async fn try_send(self) -> reqwest::Result<Reply> {
        let (visitor, url) = (self.visitor.clone(), self.url.clone());
        let follows = self.follows && self.method == Method::POST;
        let mut headers = self.headers.clone();
        let reply = Reply::read(self.execute().await?).await?;
        // Vestibule's redirect has a notice, and that of nginx has only a query.
        // The console's notice follows a change that was made, and tests look at that redirect.
        let has_notice = |to: &str| to.contains("&notice=") && !to.starts_with("/console/");
        let is_answer = |to: &&str| has_notice(to) || to.starts_with('?');
        let Some(to) = reply
            .header("location")
            .filter(|to| follows && is_answer(to))
        else {
            return Ok(reply);
        };
        headers.remove(CONTENT_TYPE);
        let get = Self {
            headers,
            ..visitor.get(url.join(to).expect("a Location").as_str())
        };
        let mut page = Reply::read(get.execute().await?).await?;
        for cookie in reply.headers.get_all(SET_COOKIE) {
            page.headers.append(SET_COOKIE, cookie.clone());
        }
        page.was_redirected = true;
        Ok(page)
    }

    /// Sends it as a WebSocket handshake. A refusal is the error.
    pub async fn websocket(self) -> Result<WebSocket, Reply> {
        let handshake = self
            .header("connection", "Upgrade")
            .header("upgrade", "websocket")
            .header("sec-websocket-version", "13")
            .header("sec-websocket-key", "dGhlIHNhbXBsZSBub25jZQ==");
        let response = handshake
            .execute()
            .await
            .expect("an answer to the handshake");
        if response.status() != 101 {
            return Err(Reply::read(response).await.expect("the whole refusal"));
        }
        Ok(WebSocket::over(response.upgrade().await.expect("an upgraded connection")).await)
    }

    async fn execute(self) -> reqwest::Result<reqwest::Response> {
        self.open(PATIENCE).await
    }

    /// Sends it, and gives the answer as soon as its head has come. Its body has to end within `limit`.
    pub async fn open(mut self, limit: Duration) -> reqwest::Result<reqwest::Response> {
        let cookies = self.visitor.cookies();
        if !cookies.is_empty() && !self.headers.contains_key(COOKIE) {
            let pairs: Vec<_> = cookies
                .iter()
                .map(|(name, value)| format!("{name}={value}"))
                .collect();
            self = self.header("cookie", pairs.join("; "));
        }
        let clients = &self.visitor.clients;
        let is_http2 = clients.may_use_http2(&self.url)
            && !self.needs_http1
            && !HTTP1_HEADERS
                .iter()
                .any(|&name| self.headers.contains_key(name));
        let client = match is_http2 {
            true => {
                split_cookies(&mut self.headers);
                clients.http2()
            }
            false => clients.http1(),
        };
        let request = client.request(self.method, self.url).timeout(limit);
        let mut request = request.headers(self.headers);
        if let Some(body) = self.body {
            request = request.header("content-length", body.len()).body(body);
        }
        let response = request.send().await?;
        assert_eq!(response.version() == Version::HTTP_2, is_http2);
        self.visitor.keep_cookies(response.headers());
        Ok(response)
    }
}

/// Over HTTP/2, browsers send each cookie as a header of its own, and nginx joins them.
fn split_cookies(headers: &mut HeaderMap) {
    let Some(Ok(all)) = headers
        .get(COOKIE)
        .map(|all| all.to_str().map(str::to_owned))
    else {
        return;
    };
    headers.remove(COOKIE);
    for cookie in all.split("; ") {
        headers.append(COOKIE, cookie.parse().expect("a part of a header"));
    }
}

impl IntoFuture for Request {
    type Output = Reply;
    type IntoFuture = Pin<Box<dyn Future<Output = Reply> + Send>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async { self.try_send().await.expect("an HTTP response") })
    }
}
