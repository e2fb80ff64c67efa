//! What every form carries from page to page, and showing one again after a refusal.

use actix_web::{HttpResponse, http::StatusCode};
use askama::Template;

use super::{
    notice::Notice,
    page::{Page, html},
    problem::Problem,
    request::Fields,
};
use crate::{auth::return_url::ReturnUrl, domain::outage::Outage};

/// The return URL travels in the page and not in a cookie, so each tab keeps its own.
pub struct Form {
    pub token: String,
    /// That of the login cookie when the form is shown.
    pub generation: u32,
    pub target: ReturnUrl,
    /// The way there for someone who is signed in.
    pub onward: String,
    pub email: String,
    pub remember: bool,
    pub error: Option<String>,
    /// The name of the personal token that this login is for.
    pub for_token: Option<String>,
    /// The URL below which our pages lie.
    pages: String,
}

impl Form {
    pub fn new(page: &Page, fields: &Fields) -> Result<Self, Outage> {
        let target = fields.return_url(&page.service.site);
        Ok(Self {
            token: page.form_token()?,
            generation: page.login_cookie().generation(),
            onward: target.via_hand_over(&page.service.site),
            for_token: page.token_request(&target).map(|it| it.token.name),
            target,
            email: fields.typed("email").trim().to_owned(),
            remember: fields.is_ticked("remember"),
            error: None,
            pages: page.service.site.url(""),
        })
    }

    /// For a page that a link or a [`Notice`] led to. No link can fill in an email address.
    pub fn of_query(page: &Page) -> Result<Self, Outage> {
        let form = Self::new(page, &Fields::of_query(&page.request))?;
        let Some(notice) = Notice::of(&page.request, &page.service) else {
            return Ok(Self {
                email: String::new(),
                ..form
            });
        };
        Ok(Self {
            email: notice.fields.typed("email").trim().to_owned(),
            remember: notice.fields.is_ticked("remember"),
            error: notice.error().map(String::from),
            ..form
        })
    }

    /// Another of our pages, with the same return URL. It lies on the public origin, where
    /// Supabase will send the browser back to look for its login cookie.
    pub fn link(&self, path: &str) -> String {
        self.target.after(&format!("{}{path}", self.pages))
    }

    /// The same, where the encoded return URL may be at most `longest` bytes long.
    pub fn link_within(&self, path: &str, longest: usize) -> String {
        self.target
            .within(longest)
            .after(&format!("{}{path}", self.pages))
    }
}

pub fn show(template: &impl Template) -> Result<HttpResponse, Problem> {
    Ok(html(StatusCode::OK, template))
}

/// Passes a success on, and words a problem on the form that was sent, with what was typed.
pub fn or_again<T: Template>(
    outcome: Result<HttpResponse, Problem>,
    page: &Page,
    fields: &Fields,
    template: impl FnOnce(Form) -> T,
) -> Result<HttpResponse, Problem> {
    match outcome {
        Err(problem) if !page.wants_json() => {
            let form = Form::new(page, fields)?;
            Ok(problem.explain_with(page, |status, message| {
                html(
                    status,
                    &template(Form {
                        error: Some(message),
                        ..form
                    }),
                )
            }))
        }
        outcome => outcome,
    }
}
