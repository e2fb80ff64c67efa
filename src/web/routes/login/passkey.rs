//! Signing in with a passkey. The script fetches a challenge, and sends the answer to `/auth/login`.

use super::step::{advance, login_context};
use crate::{
    auth::login::Logins,
    infra::supabase::PasskeyAnswer,
    web::{middleware::patience, routes::prelude::*},
};

pub async fn options(page: Page, logins: State<Logins>, fields: Submission) -> Reply {
    page.require_passkeys()?;
    let context = login_context(&page, &fields);
    let challenge = if fields.within_limit()?.is_ticked("autofill") {
        logins.spare_passkey_challenge(&context.actor).await?
    } else {
        let patience = patience::until_hang_up(patience::of(&page, &fields), &page);
        Some(patience.scope(logins.passkey_challenge(&context)).await?)
    };
    let Some(challenge) = challenge else {
        return Ok(HttpResponse::Ok().json(json!({})));
    };
    let form_token = page.login_cookie().form_token_or_new()?;
    Ok(HttpResponse::Ok().json(json!({
        "options": challenge.options.to_string(),
        "fields": { "challenge": logins.bind_challenge(challenge.id, &form_token) },
        "expires_in": challenge.usable_for(clock::now()).as_secs(),
    })))
}

pub async fn attempt(page: &Page, logins: &Logins, fields: &Submission) -> Reply {
    page.require_passkeys()?;
    let bound = fields.within_limit()?.typed("challenge");
    let form_token = page.login_cookie().form_token();
    let challenge = form_token.and_then(|token| logins.bound_challenge(bound, &token));
    let challenge = challenge.ok_or(Refusal::DeadChallenge)?;
    let answer = PasskeyAnswer::parse(challenge, fields.typed("credential"));
    let answer = answer.ok_or(Problem::Malformed)?;
    let context = login_context(page, fields);
    advance(page, fields, logins.with_passkey(&answer, &context).await?)
}
