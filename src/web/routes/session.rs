//! `/auth/session` and `/auth/refresh`: who is signed in, for a page's scripts. Never a token.

use actix_web::HttpResponse;
use serde_json::json;

use super::Reply;
use crate::web::{page::Page, problem::Problem, submission::Submission};

pub async fn show(page: Page) -> Reply {
    let (_, session) = page.session_on_host().await?.ok_or(Problem::NotSignedIn)?;
    let identity = session.identity();
    Ok(HttpResponse::Ok().json(json!({
        "user_id": identity.user_id,
        "email": identity.email,
        "role": identity.role,
        "groups": identity.groups,
        "expires_at": humantime::format_rfc3339_seconds(session.expires_at).to_string(),
    })))
}

/// Finding a session refreshes it if that is due, and only then.
pub async fn refresh(page: Page, _checked: Submission) -> Reply {
    show(page).await
}
