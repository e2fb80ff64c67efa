//! How a caller is asked to say who they are.

use actix_web::{HttpResponse, http::header::WWW_AUTHENTICATE};

use crate::{
    access::{Denial, Terms},
    web::request::{Original, request_id},
};

pub enum Prompt {
    /// For a person: the URL of the page that asks.
    Page(String),
    /// For a program: the `WWW-Authenticate` value, if the location takes a token.
    Challenge(Option<&'static str>),
}

impl Prompt {
    /// On an app host a login begins with a hand-over. Where its cookie would not count, that would
    /// never end.
    pub(super) fn to_sign_in(terms: &Terms, original: &Original) -> Result<Self, Denial> {
        let prompt = Self::new("/login", terms, original);
        let (Self::Page(_), Some(origin)) = (&prompt, original.app_origin()) else {
            return Ok(prompt);
        };
        let fault = if original.named_host(terms).is_none() {
            "the proxy does not name it: make it the first server_name, set $vestibule_server, or use the term host="
        } else if original.is_for_reserved_path() {
            "the proxy does not send /_vestibule/ to Vestibule"
        } else {
            let target = original.return_url().on(&origin);
            return Ok(Self::Page(target.hand_over_at(&origin)));
        };
        let (id, host) = (
            request_id(original.request, original.service),
            origin.host_str(),
        );
        tracing::warn!(id, host, fault, "a login cannot be handed over to a host");
        Err(Denial::HostNotSetUp)
    }

    pub(super) fn new(page: &str, terms: &Terms, original: &Original) -> Self {
        match terms {
            Terms { basic: true, .. } if original.is_surely_navigation() => {
                Self::Page(original.detour(page))
            }
            // Alone: nginx before 1.23 passes on one challenge, and registry clients fail at "Bearer".
            Terms { basic: true, .. } => Self::Challenge(Some(r#"Basic realm="Vestibule""#)),
            _ if original.is_navigation() => Self::Page(original.detour(page)),
            _ => Self::Challenge((terms.token || terms.jwt).then_some("Bearer")),
        }
    }
}

/// A 401 that says nothing of what was wrong.
pub fn unauthorized(challenge: Option<&'static str>) -> HttpResponse {
    let mut response = HttpResponse::Unauthorized();
    if let Some(challenge) = challenge {
        response.insert_header((WWW_AUTHENTICATE, challenge));
    }
    response.finish()
}
