//! Checking a password at Supabase.

use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};
use tokio::time::Instant;

use super::Credentials;
use crate::{
    domain::{email::Email, refusal::Refusal},
    infra::{
        db::Actor,
        limits::SupabaseRateLimit,
        supabase::{CaptchaToken, Grant},
    },
};

/// The longest password that bcrypt, and so Supabase, takes.
const LONGEST_BYTES: usize = 72;

/// Refuses a new password that Supabase cannot store.
pub fn check_password_length(password: &SecretString) -> Result<(), Refusal> {
    let fits = password.expose_secret().len() <= LONGEST_BYTES;
    fits.then_some(()).ok_or(Refusal::PasswordTooLong)
}

pub struct PasswordCheck {
    pub outcome: Result<Grant, Refusal>,
    /// How long the check waited for Supabase's rate limit before it began.
    pub queued_for: Duration,
}

impl Credentials {
    /// The caller counts the guess. A right password opens a session at Supabase.
    pub async fn check_password(
        &self,
        email: &Email,
        password: &SecretString,
        captcha: Option<&CaptchaToken>,
        actor: &Actor,
    ) -> PasswordCheck {
        let (started, mut queued_for) = (Instant::now(), Duration::ZERO);
        let outcome = async {
            let supabase = self.supabase.as_ref().ok_or(Refusal::WrongCredentials)?;
            let queued = supabase
                .reserve_with_captcha(&[SupabaseRateLimit::Token], captcha, actor)
                .await;
            queued_for = started.elapsed();
            Ok(supabase.password_grant(email, password, queued?).await?)
        };
        PasswordCheck {
            outcome: outcome.await,
            queued_for,
        }
    }
}
