//! How a caller is asked to say who they are.

use actix_web::{HttpResponse, http::header::WWW_AUTHENTICATE};

use crate::{access::Terms, web::request::Original};

pub enum Prompt {
    /// For a person: the URL of the page that asks.
    Page(String),
    /// For a program: the `WWW-Authenticate` value, if the location takes a token.
    Challenge(Option<&'static str>),
}

impl Prompt {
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
