//! A closer look at the project than serving needs, for `doctor`.

use reqwest::StatusCode;
use serde::Deserialize;
use serde_json::json;

use crate::infra::supabase::{ErrorCode, Result, Route, Supabase, SupabaseError, read_body};

pub enum Diagnosis {
    Answers(ProjectOffer),
    KeyRefused,
    /// Something answers, but not as Supabase Auth does.
    NotAuth,
    Failing(StatusCode),
}

/// The project's settings that decide how users sign up and log in.
#[derive(Deserialize)]
pub struct ProjectOffer {
    pub disable_signup: bool,
    pub mailer_autoconfirm: bool,
    #[serde(default)]
    pub passkeys_enabled: bool,
    pub external: EnabledProviders,
}

#[derive(Deserialize)]
pub struct EnabledProviders {
    pub email: bool,
}

/// The project's settings do not say, so this tries a login that names nobody and has no token.
pub async fn asks_for_captcha(supabase: &Supabase) -> Result<bool> {
    let call = supabase.call(Route::PasswordGrant, None);
    match call.json(&json!({})).send().await {
        Err(error) if error.is_about_captcha() => Ok(true),
        Err(error) if !error.is(ErrorCode::ValidationFailed) => Err(error),
        _ => Ok(false),
    }
}

/// The project's settings do not list every provider, so this begins a login that nobody finishes.
pub async fn knows_provider(supabase: &Supabase, name: &str) -> Result<bool> {
    let call = supabase
        .call(Route::Authorize, None)
        .query("provider", name);
    let response = call.response().await?;
    match response.status() {
        StatusCode::BAD_REQUEST => Ok(false),
        status if status.is_redirection() => Ok(true),
        _ => Err(SupabaseError::from_response(Route::Authorize, response).await),
    }
}

pub async fn diagnose(supabase: &Supabase) -> Result<Diagnosis> {
    let mut response = supabase.call(Route::Settings, None).response().await?;
    Ok(match response.status().as_u16() {
        200 => {
            let body = read_body(Route::Settings, &mut response).await?;
            serde_json::from_slice(&body).map_or(Diagnosis::NotAuth, Diagnosis::Answers)
        }
        401 | 403 => Diagnosis::KeyRefused,
        402 | 429 | 500.. => Diagnosis::Failing(response.status()),
        _ => Diagnosis::NotAuth,
    })
}
