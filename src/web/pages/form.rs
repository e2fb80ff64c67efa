//! What every form carries from page to page, and showing one again after a refusal.

use actix_web::{HttpResponse, http::StatusCode};
use askama::Template;
use uuid::Uuid;

use super::{
    notice::Notice,
    page::{Page, html},
};
use crate::{
    auth::return_url::ReturnUrl,
    domain::outage::Outage,
    infra::clock,
    web::{
        Fields, Problem,
        login_cookie::{RECEIPT, TOKEN_REQUEST, TokenRequest},
    },
};

/// The return URL travels in the page and not in a cookie, so each tab keeps its own.
pub struct Form {
    pub token: String,
    /// The login cookie's generation at the time that the form is shown.
    pub generation: u32,
    /// Makes the form differ from the one whose answer led to it, so that it is no duplicate of that.
    pub receipt: Uuid,
    pub target: ReturnUrl,
    /// The URL that takes a signed-in user to `target`, through a hand-over if one is needed.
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
        let target = fields.return_url(&page.site);
        Ok(Self {
            token: page.login_cookie().form_token_or_new()?,
            generation: page.login_cookie().generation(),
            receipt: page.login_cookie().get(RECEIPT).unwrap_or_default(),
            onward: target.via_hand_over(&page.site),
            for_token: token_request(page, &target).map(|it| it.token.name),
            target,
            email: fields.typed("email").trim().to_owned(),
            remember: fields.is_ticked("remember"),
            error: None,
            pages: page.site.url(""),
        })
    }

    /// The form for a GET. Only a [`Notice`] can fill in the email address, and no plain query can.
    pub fn of_query(page: &Page) -> Result<Self, Outage> {
        Self::of_link(page, &page.query())
    }

    /// Like `of_query`, for a URL that holds the form's `fields` inside one of its own.
    pub fn of_link(page: &Page, fields: &Fields) -> Result<Self, Outage> {
        let mut form = Self::new(page, fields)?;
        form.email.clear();
        if let Some(notice) = Notice::of(page) {
            form.email = notice.fields.typed("email").trim().to_owned();
            form.remember = notice.fields.is_ticked("remember");
            form.error = notice.error().map(String::from);
        }
        Ok(form)
    }

    /// Where the form is sent. nginx's outage page links to this URL, so it keeps the return URL.
    pub fn action(&self, page: &Page, path: &str) -> String {
        self.target.after(&page.path(path))
    }

    /// The URL of another of our pages, with the same return URL. It is on the public origin, where
    /// Supabase will send the browser back to look for its login cookie.
    pub fn url_of(&self, path: &str) -> String {
        self.target.after(&format!("{}{path}", self.pages))
    }
}

pub fn show(template: &impl Template) -> Result<HttpResponse, Problem> {
    Ok(html(StatusCode::OK, template))
}

/// Passes a success on. After a problem, shows the form again with the message and what was typed.
pub fn or_again<T: Template>(
    outcome: Result<HttpResponse, Problem>,
    page: &Page,
    fields: &Fields,
    template: impl FnOnce(Form) -> T,
) -> Result<HttpResponse, Problem> {
    match outcome {
        Err(problem) if !page.wants_json() => {
            let mut form = Form::new(page, fields)?;
            Ok(problem.explain_with(page, |status, message| {
                form.error = Some(message);
                html(status, &template(form))
            }))
        }
        outcome => outcome,
    }
}

/// The browser's request for a personal token, if a login that leads to `target` is for it.
pub fn token_request(page: &Page, target: &ReturnUrl) -> Option<TokenRequest> {
    page.flows.personal_tokens?;
    let request = page.login_cookie().get(TOKEN_REQUEST)?;
    let is_named = request.path(&page.site) == target.as_str();
    (is_named && request.is_valid(&page.client.session_ids(), clock::now())).then_some(request)
}
