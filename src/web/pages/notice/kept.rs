//! What a route keeps of the page with which it answers a POST, for the GET that shows it again.

use actix_web::{HttpMessage, HttpRequest, HttpResponse, http::StatusCode};
use askama::Template;
use serde::{Deserialize, Serialize};

use crate::{
    auth::return_url::ReturnUrl,
    web::{
        Fields,
        pages::page::{Page, html},
    },
};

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
#[serde(default)]
pub struct Shown {
    pub(super) message: Option<String>,
    pub(super) own_page: Option<ErrorDetails>,
    pub(super) fields: Vec<(String, String)>,
    pub(super) fields_last_longer: bool,
    /// The path and the query of the GET, unless they are those of the POST.
    pub(super) at: Option<(String, Vec<(String, String)>)>,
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

/// Keeps a value that the GET needs to show the page again, and will find in the notice's fields.
pub fn keep_field(page: &Page, name: &str, value: &str) {
    Shown::edit(&page.request, |shown| {
        shown.fields.push((name.into(), value.into()))
    });
}

/// Lets the fields outlast a refusal's message, for a page that cannot be shown without them.
pub fn keep_fields_longer(page: &Page) {
    Shown::edit(&page.request, |shown| shown.fields_last_longer = true);
}

/// Has the answer shown by another of our pages, such as `/login`. Its `query` is not encrypted,
/// and still counts once the notice has run out.
pub fn show_at(page: &Page, path: &str, query: &[(&str, &str)]) {
    let query = query.iter().map(|&(name, it)| (name.into(), it.into()));
    let at = (page.path(path), query.collect());
    Shown::edit(&page.request, |shown| shown.at = Some(at));
}

/// What is known of a form once its body has been read.
pub(super) struct Sent {
    pub target: ReturnUrl,
    is_ours: bool,
}

/// Notes what the redirect needs to know of a form. Call this before anything can refuse the form.
pub fn keep_form(page: &Page, fields: &Fields) {
    let sent = Sent {
        target: fields.return_url(&page.site),
        is_ours: !fields.typed("csrf").is_empty(),
    };
    page.request.extensions_mut().insert(sent);
    for name in ["email", "remember"] {
        keep_field(page, name, fields.typed(name));
    }
}

/// Whether the request is a form from one of our pages, rather than from an app's or a program.
pub fn is_our_form(page: &Page) -> bool {
    let extensions = page.request.extensions();
    extensions.get::<Sent>().is_some_and(|sent| sent.is_ours)
}

/// Marks a POST that is answered with its page.
pub(super) struct NoRedirect;

/// For a form of another site's, which none of our pages could show again.
pub fn skip_redirect(page: &Page) {
    page.request.extensions_mut().insert(NoRedirect);
}
