//! The small protected app. It has no auth code and believes its headers.
//!
//! | Request | Answer |
//! |---|---|
//! | a WebSocket upgrade, on any path | `X-User-Email` (or `stranger`) as the first message, then echoes |
//! | a path that ends in `/fail` | 500 with the body `the app failed` |
//! | a path that ends in `/session` | a page that names the user of the app's own session cookie |
//! | a path that ends in `/echo`, or no `text/html` in `Accept` | an [`Echo`] as JSON |
//! | anything else | a page that shows who you are |

use std::net::{SocketAddr, TcpListener};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use actix_web::http::header::{
    ACCEPT, CACHE_CONTROL, COOKIE, ContentType, SEC_WEBSOCKET_KEY, SET_COOKIE,
};
use actix_web::{HttpRequest, HttpResponse, HttpServer, rt, web};
use askama::Template;
use percent_encoding::percent_decode;
use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;

use crate::{accept_websocket, sha256_hex, websocket};

/// A request as the app received it.
#[derive(Debug, Serialize, Deserialize)]
pub struct Echo {
    /// Its method.
    pub method: String,
    /// Its path and query.
    pub uri: String,
    /// Every header, with its name in lower case and its value read as Latin-1.
    pub headers: Vec<(String, String)>,
    /// The length of its body.
    pub body_length: usize,
    /// The SHA-256 of its body, in hexadecimal.
    pub body_sha256: String,
}

impl Echo {
    /// The value of a header. Panics if it came more than once.
    #[track_caller]
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut found = self
            .headers
            .iter()
            .filter(|(other, _)| other.eq_ignore_ascii_case(name));
        let first = found.next();
        assert!(
            found.next().is_none(),
            "the app got {name} more than once: {self:?}"
        );
        first.map(|(_, value)| value.as_str())
    }
}

/// The app, running on threads of its own.
pub struct App {
    address: SocketAddr,
    requests: web::Data<AtomicUsize>,
    _stop_on_drop: oneshot::Sender<()>,
}

impl App {
    /// Starts it on a free port.
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("bind the app");
        let address = listener.local_addr().expect("the app's address");
        let requests = web::Data::new(AtomicUsize::new(0));
        let (stop, stopped) = oneshot::channel();
        let counter = requests.clone();
        thread::spawn(move || rt::System::new().block_on(serve(listener, counter, stopped)));
        Self {
            address,
            requests,
            _stop_on_drop: stop,
        }
    }

    /// The address on which the app listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// How many requests have reached it.
    pub fn requests(&self) -> usize {
        self.requests.load(Ordering::SeqCst)
    }
}

async fn serve(
    listener: TcpListener,
    requests: web::Data<AtomicUsize>,
    stop: oneshot::Receiver<()>,
) {
    let app = move || {
        actix_web::App::new()
            .app_data(requests.clone())
            .default_service(web::to(answer))
    };
    let server = HttpServer::new(app).workers(1).disable_signals();
    let server = server.listen(listener).expect("the app listens").run();
    let handle = server.handle();
    rt::spawn(server);
    let _ = stop.await;
    handle.stop(false).await;
}

async fn answer(
    request: HttpRequest,
    body: web::Payload,
    requests: web::Data<AtomicUsize>,
) -> actix_web::Result<HttpResponse> {
    requests.fetch_add(1, Ordering::SeqCst);
    if request.headers().contains_key(SEC_WEBSOCKET_KEY) {
        let greeting =
            decoded_header(&request, "x-user-email").unwrap_or_else(|| "stranger".to_owned());
        let talk = |socket| websocket::echo(socket, greeting);
        return Ok(accept_websocket(&request, body, talk));
    }
    let body = body.to_bytes().await?;
    let accept = decoded_header(&request, ACCEPT.as_str()).unwrap_or_default();
    Ok(if request.path().ends_with("/fail") {
        HttpResponse::InternalServerError().body("the app failed")
    } else if request.path().ends_with("/session") {
        own_session(&request)
    } else if request.path().ends_with("/echo") || !accept.contains("text/html") {
        HttpResponse::Ok().json(echo(&request, &body))
    } else {
        page(&request)
    })
}

/// As Gitea does, it believes its own cookie before any header. The query has that cookie's name and
/// attributes, as in `?sid;Path=/git`.
fn own_session(request: &HttpRequest) -> HttpResponse {
    let query = request.query_string();
    let (name, attributes) = query.split_once(';').unwrap_or((query, ""));
    let cookies = decoded_header(request, COOKIE.as_str()).unwrap_or_default();
    let mut cookies = cookies.split("; ");
    let known = cookies.find_map(|cookie| cookie.strip_prefix(name)?.strip_prefix('='));
    let mut response = HttpResponse::Ok();
    let (user, state) = match (known, decoded_header(request, "x-user-email")) {
        (Some(user), _) => (user.to_owned(), "known"),
        (None, Some(user)) => {
            response.insert_header((SET_COOKIE, format!("{name}={user};{attributes}")));
            (user, "new")
        }
        (None, None) => ("stranger".to_owned(), "new"),
    };
    response
        .content_type(ContentType::html())
        .body(format!("<p id=session>{state} {user}</p>"))
}

fn echo(request: &HttpRequest, body: &[u8]) -> Echo {
    let latin1 = |bytes: &[u8]| bytes.iter().copied().map(char::from).collect();
    let headers = request.headers().iter();
    Echo {
        method: request.method().to_string(),
        uri: request.uri().to_string(),
        headers: headers
            .map(|(name, value)| (name.to_string(), latin1(value.as_bytes())))
            .collect(),
        body_length: body.len(),
        body_sha256: sha256_hex(body),
    }
}

#[derive(Template)]
#[template(path = "app.html")]
struct Page {
    email: Option<String>,
    headers: Vec<(&'static str, String)>,
    uri: String,
}

fn page(request: &HttpRequest) -> HttpResponse {
    let shown = [
        "X-User-Id",
        "X-User-Email",
        "X-User-Role",
        "X-User-Groups",
        "X-User-Name",
        "X-Tenant-Id",
        "X-Resource-Role",
        "X-Vestibule-Caller",
    ];
    let page = Page {
        email: decoded_header(request, "X-User-Email"),
        headers: shown
            .into_iter()
            .filter_map(|name| Some((name, decoded_header(request, name)?)))
            .collect(),
        uri: request.uri().to_string(),
    };
    HttpResponse::Ok()
        .content_type(ContentType::html())
        .insert_header((CACHE_CONTROL, "no-store"))
        .body(page.render().expect("the page renders"))
}

/// A header's value without its percent-encoding.
pub fn decoded_header(request: &HttpRequest, name: &str) -> Option<String> {
    let value = request.headers().get(name)?;
    Some(
        percent_decode(value.as_bytes())
            .decode_utf8_lossy()
            .into_owned(),
    )
}
