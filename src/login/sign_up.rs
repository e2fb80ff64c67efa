//! The password of a sign-up, kept until its mail is confirmed in the same browser.
//!
//! It is sealed under the server's secret and the browser's PKCE verifier together, so neither the
//! database nor the cookie yields it.

use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};

use super::Logins;
use crate::{keyring::Purpose, outage::Outage, supabase::Verifier};

/// As long as a mailed link lasts by default.
const KEPT_FOR: Duration = Duration::from_secs(60 * 60);

/// One browser's sign-up of one email address.
pub(super) struct SignUp<'a> {
    verifier: &'a Verifier,
    pub key: [u8; 32],
}

impl<'a> SignUp<'a> {
    pub fn new(verifier: &'a Verifier, email: &str) -> Self {
        let hash = Sha256::new_with_prefix(verifier.bytes()).chain_update(email.to_lowercase());
        Self {
            verifier,
            key: hash.finalize().into(),
        }
    }
}

impl Logins {
    /// The mail is on its way, so a failure here only means that the user is asked again.
    pub(super) async fn keep_password(&self, sign_up: &SignUp<'_>, password: &SecretString) {
        let (parts, owner) = (&self.parts, sign_up.verifier.bytes());
        let keep = async {
            let password = password.expose_secret();
            let sealed = parts.keyring.seal(Purpose::SignUp, owner, &password)?;
            let kept = parts.db.keep_sign_up(&sign_up.key, &sealed, KEPT_FOR);
            Ok::<_, Outage>(kept.await?)
        };
        if let Err(outage) = keep.await {
            tracing::warn!(%outage, "a sign-up's password was not kept");
        }
    }

    pub(super) async fn kept_password(
        &self,
        sign_up: &SignUp<'_>,
    ) -> Result<Option<SecretString>, Outage> {
        let (parts, owner) = (&self.parts, sign_up.verifier.bytes());
        let sealed = parts.db.read_sign_up(&sign_up.key).await?;
        Ok(sealed.and_then(|sealed| parts.keyring.open(Purpose::SignUp, owner, &sealed)))
    }
}
