//! `/auth/login`

use std::time::SystemTime;

use actix_web::{HttpResponse, http::StatusCode};
use askama::Template;
use serde_json::json;

use super::Reply;
use crate::{
    login::SignedIn,
    outage::Outage,
    web::{
        cookies,
        page::{Page, html, see_other},
        request::{Fields, Submission},
        return_url::ReturnUrl,
    },
};

#[derive(Template)]
#[template(path = "login.html")]
struct LoginPage<'a> {
    page: &'a Page,
    form_token: String,
    target: ReturnUrl,
    email: &'a str,
    signed_in_as: Option<String>,
    error: Option<String>,
}

impl<'a> LoginPage<'a> {
    fn new(page: &'a Page, fields: &Fields) -> Result<Self, Outage> {
        let target = fields.return_url(&page.service.site);
        Ok(Self {
            page,
            form_token: page.form_token()?,
            target,
            email: "",
            signed_in_as: None,
            error: None,
        })
    }
}

/// Shows the form even to a signed-in user. Sending them on unasked is how login loops start.
pub async fn show(page: Page) -> Reply {
    let query = Fields::of_query(&page.request);
    let signed_in_as = page.signed_in_as().await;
    let checking_cookie = query.typed("check") == "cookie";
    if checking_cookie && !page.session_ids().is_empty() {
        return Ok(see_other(query.return_url(&page.service.site).as_str()));
    }
    let expected_a_cookie =
        checking_cookie || page.login_cookie().just_signed_in(SystemTime::now());
    let error = (expected_a_cookie && page.session_ids().is_empty())
        .then(|| page.say("login-cookie-dropped"));
    Ok(html(
        StatusCode::OK,
        &LoginPage {
            signed_in_as,
            error,
            ..LoginPage::new(&page, &query)?
        },
    ))
}

pub async fn submit(page: Page, form: Submission) -> Reply {
    let attempt = async {
        let (email, password) = (
            form.within_limit()?.email()?,
            form.required_secret("password")?,
        );
        welcome(
            &page,
            &form,
            &page
                .service
                .logins
                .with_password(&email, password, &page.visitor())
                .await?,
        )
    };
    match attempt.await {
        Ok(response) => Ok(response),
        Err(problem) if page.wants_json() => Err(problem),
        Err(problem) => {
            let again = LoginPage {
                email: form.typed("email").trim(),
                ..LoginPage::new(&page, &form)?
            };
            Ok(problem.explain_with(&page, |status, message| {
                html(
                    status,
                    &LoginPage {
                        error: Some(message),
                        ..again
                    },
                )
            }))
        }
    }
}

fn welcome(page: &Page, form: &Fields, SignedIn { id, identity }: &SignedIn) -> Reply {
    tracing::info!(user = %identity.user_id, client = %page.actor().address, "signed in");
    let target = form.return_url(&page.service.site);
    let mut response = if page.wants_json() {
        let message = page.say("login-done");
        HttpResponse::Ok().json(json!({ "message": message, "user_id": identity.user_id, "email": identity.email, "role": identity.role }))
    } else if !form.typed("csrf").is_empty() && page.login_cookie().form_token().is_none() {
        // Our form came back without its cookie, so see whether this one fares better.
        see_other(&format!("{}&check=cookie", target.after("/auth/login")))
    } else {
        see_other(target.as_str())
    };
    page.login_cookie().note_sign_in(SystemTime::now())?;
    response
        .add_cookie(&cookies::session(id, &page.service))
        .map_err(Outage::internal)?;
    Ok(response)
}
