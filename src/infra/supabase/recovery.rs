//! Taking an account back from whoever else has had it.

use secrecy::SecretString;

use super::{Result, Supabase, Tokens, route::Route};
use crate::domain::{outage::Outage, token};

/// A random password, since Supabase cannot remove one. It has the greatest length and every kind
/// of character, since the project does not publish its rules.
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
