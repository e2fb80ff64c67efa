//! Taking an account back from whoever else has had it.

use secrecy::SecretString;

use super::{Result, Supabase, Tokens, route::Route};
use crate::domain::{outage::Outage, token};

/// Supabase cannot remove a password. This one has the greatest length and every kind of character,
/// since the project's rules are not published.
pub fn unknowable_password() -> std::result::Result<SecretString, Outage> {
    let random = token::random::<45>()?;
    Ok(format!("{random}aZ9!@#$%^&*?").into())
}

impl Supabase {
    /// Ends every session of the user at Supabase but this one.
    pub async fn log_out_others(&self, tokens: &Tokens) -> Result<()> {
        let call = self.call(Route::LogoutOthers, None);
        call.bearer(&tokens.access).send().await
    }
}
