//! Signing in with a passkey. The script fetches a challenge, and sends the answer to `/auth/login`.

use actix_web::HttpResponse;
use serde_json::json;

use super::step::advance;
use crate::{
    domain::refusal::Refusal,
    infra::{clock, supabase::PasskeyAnswer},
    web::{page::Page, problem::Problem, routes::Reply, submission::Submission},
};

pub async fn options(page: Page, fields: Submission) -> Reply {
    page.require_passkeys()?;
    let (logins, context) = (&page.service.logins, page.login_context(&fields));
    let challenge = if fields.within_limit()?.is_ticked("autofill") {
        logins.spare_passkey_challenge(&context.actor).await?
    } else {
        Some(logins.passkey_challenge(&context).await?)
    };
    let Some(challenge) = challenge else {
        return Ok(HttpResponse::Ok().json(json!({})));
    };
    Ok(HttpResponse::Ok().json(json!({
        "options": challenge.options.to_string(),
        "fields": { "challenge": logins.bind_challenge(challenge.id, &page.form_token()?) },
        "expires_in": challenge.usable_for(clock::now()).as_secs(),
    })))
}

pub async fn attempt(page: &Page, fields: &Submission) -> Reply {
    page.require_passkeys()?;
    let (logins, bound) = (
        &page.service.logins,
        fields.within_limit()?.typed("challenge"),
    );
    let form_token = page.login_cookie().form_token();
    let challenge = form_token.and_then(|token| logins.bound_challenge(bound, &token));
    let challenge = challenge.ok_or(Refusal::DeadChallenge)?;
    let answer = PasskeyAnswer::parse(challenge, fields.typed("credential"));
    let (answer, context) = (
        answer.ok_or(Problem::Malformed)?,
        page.login_context(fields),
    );
    advance(page, fields, logins.with_passkey(&answer, &context).await?)
}
