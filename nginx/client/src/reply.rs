//! The answers that the module gives by itself. `scripts/test-wirings` keeps them like those of `server.conf`.

use vestibule_common::{channel::Rejection, outage_page, request::RequestHeaders};

use crate::routing::takes_a_password;

const PLAIN: &str = "text/plain; charset=utf-8";

/// No cache may keep any of these, which the caller sees to.
#[derive(Debug, PartialEq)]
pub struct Reply {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub content_type: &'static str,
    pub body: String,
}

/// What a reply depends on.
#[derive(Default)]
pub struct Visit<'a> {
    pub method: &'a [u8],
    pub path: &'a [u8],
    pub query: &'a [u8],
    pub content_type: &'a [u8],
    pub headers: RequestHeaders<'a>,
    pub request_id: &'a [u8],
}

pub enum Refusal<'a> {
    Reply(Reply),
    /// The service has the page. This is the `X-Vestibule-Denial` that fetches it.
    Page(&'a str),
}

impl Reply {
    fn plain(status: u16, text: &str) -> Self {
        Self {
            status,
            headers: Vec::new(),
            content_type: PLAIN,
            body: text.into(),
        }
    }

    fn html(status: u16, page: &str) -> Self {
        Self {
            content_type: "text/html; charset=utf-8",
            ..Self::plain(status, page)
        }
    }

    fn with(mut self, name: &'static str, value: Option<impl ToString>) -> Self {
        let value = value.map(|it| it.to_string());
        let value = value.filter(|it| !it.contains(|c: char| c.is_ascii_control()));
        self.headers.extend(value.map(|value| (name, value)));
        self
    }

    pub fn ambiguous_path() -> Self {
        Self::plain(
            400,
            "The path has a segment such as \"..\", which apps read in different ways.\n",
        )
    }
}

impl Visit<'_> {
    pub fn refusal<'r>(&self, rejection: &'r Rejection) -> Refusal<'r> {
        let mut reply = match rejection {
            Rejection::Redirect(url) => Reply::plain(303, "").with("Location", Some(url)),
            // Turbo takes an answer that is not HTML for a download, and leaves the page.
            Rejection::Challenge(challenge) => {
                Reply::html(401, "<!doctype html><title>401</title>Please sign in.\n")
                    .with("WWW-Authenticate", challenge.as_ref())
            }
            Rejection::Page { denial, .. } if !self.is_grpc() => return Refusal::Page(denial),
            Rejection::Page { retry_after, .. } => {
                Reply::plain(retry_after.map_or(403, |_| 429), "").with("Retry-After", *retry_after)
            }
            Rejection::TooLarge => Reply::plain(400, "The request's headers are too large.\n"),
            Rejection::Unavailable | Rejection::Misconfigured => {
                self.stopped_at_the_check(*rejection == Rejection::Unavailable)
            }
        };
        // gRPC clients may lose the status of an answer with a body, since nginx resets the stream after it.
        if self.is_grpc() {
            reply.body.clear();
        }
        Refusal::Reply(reply)
    }

    /// For one of our pages that the service did not deliver.
    pub fn page_is_unreachable(&self) -> Reply {
        let is_post = self.method == b"POST";
        // A browser keeps a POST that a page has answered, and Reload would send its password again.
        if is_post && takes_a_password(self.path) && self.headers.is_surely_navigation() {
            let form = format!("?{}", String::from_utf8_lossy(self.query));
            return Reply::plain(303, "").with("Location", Some(form));
        }
        self.outage_page(match is_post && self.path.ends_with(b"/logout") {
            true => outage_page::STILL_SIGNED_IN,
            false => outage_page::TRY_AGAIN,
        })
    }

    fn stopped_at_the_check(&self, is_passing: bool) -> Reply {
        match (self.method, is_passing) {
            (b"POST", _) => self.outage_page(outage_page::NOT_ARRIVED),
            // An EventSource gives up for good at a 503, but comes back after an empty stream.
            (b"GET", true) if self.headers.accept == Some(b"text/event-stream") => Reply {
                content_type: "text/event-stream",
                ..Reply::plain(200, "retry: 5000\n\n")
            },
            // A page comes back by itself, so that a short outage strands nobody who was waiting.
            (b"GET", true) => (self.outage_page(outage_page::TRY_AGAIN)).with("Refresh", Some(30)),
            _ => self.outage_page(outage_page::TRY_AGAIN),
        }
    }

    fn outage_page(&self, advice: &str) -> Reply {
        let id = self
            .request_id
            .iter()
            .filter(|byte| byte.is_ascii_alphanumeric());
        let page = outage_page::html(advice, &id.copied().map(char::from).collect::<String>());
        Reply::html(503, &page).with("Retry-After", Some(5))
    }

    fn is_grpc(&self) -> bool {
        self.content_type.starts_with(b"application/grpc")
    }
}
