//! `/auth/session` and `/auth/refresh`: who is signed in, for a page's scripts. Never a token.

use super::prelude::*;

pub async fn show(visitor: Visitor) -> Reply {
    let session = visitor.session_on_host().await?;
    let (_, session) = session.ok_or(Problem::NotSignedIn)?;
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
pub async fn refresh(visitor: Visitor, _checked: Submission) -> Reply {
    show(visitor).await
}
