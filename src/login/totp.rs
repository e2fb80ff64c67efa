//! Checking an authenticator's code. Supabase neither counts attempts nor refuses a replay.

use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};
use uuid::Uuid;

use super::{Logins, Refusal};
use crate::{
    access::Identity,
    db::Actor,
    keyring::Purpose,
    supabase::{Grant, Tokens},
};

/// Supabase takes a code for 90 seconds.
const USED_FOR: Duration = Duration::from_secs(120);

impl Logins {
    pub(super) async fn check_totp(
        &self,
        user: &Identity,
        tokens: &Tokens,
        factor: Uuid,
        typed: &SecretString,
        actor: &Actor,
    ) -> Result<Grant, Refusal> {
        let (supabase, owner) = (self.supabase()?, user.user_id.to_string());
        let code = digits(typed).ok_or(Refusal::WrongCode)?;
        let guess = self
            .limits
            .guess_code(
                "totp",
                &owner,
                self.settings.codes,
                Some(&user.email),
                actor,
            )
            .await?;
        let outcome = async {
            // Marked before it is checked, so that of two requests with one code only one goes on.
            let mark = self.mark(&["totp", &owner, code.expose_secret()]);
            if !self.db.claim_once(&mark, USED_FOR).await? {
                return Err(Refusal::UsedCode);
            }
            let grant = supabase
                .verify_factor(tokens, factor, &code, actor.address)
                .await;
            if grant.is_err() {
                self.db.release_once(&mark).await?;
            }
            Ok(grant?)
        };
        let outcome = outcome.await;
        self.settle(guess, &outcome);
        outcome
    }

    /// Names something that may happen only once. Keyed, since a plain hash would give a code away.
    pub(super) fn mark(&self, what: &[&str]) -> Vec<u8> {
        self.keyring
            .tag(Purpose::OnceOnly, what.join("\0").as_bytes())
            .collect()
    }
}

/// A typed code in its one spelling, so that a replay cannot hide behind a space.
pub(super) fn digits(typed: &SecretString) -> Option<SecretString> {
    let code = typed
        .expose_secret()
        .replace(|c: char| c.is_whitespace() || c == '-', "");
    let is_code = (6..=10).contains(&code.len()) && code.bytes().all(|byte| byte.is_ascii_digit());
    is_code.then(|| code.into())
}
