//! Beginning a login at a company's SAML provider.

use serde::Deserialize;
use serde_json::json;
use url::Url;

use super::{
    CallContext, PkceVerifier, Result, Supabase, SupabaseError, error::Cause, route::Route,
};

impl Supabase {
    /// The login page of the provider that is registered for `domain`. No browser learns the
    /// challenge, so only that provider can lead to a code that fits `verifier`.
    pub async fn sso_url(
        &self,
        domain: &str,
        verifier: &PkceVerifier,
        callback: &str,
        caller: impl Into<CallContext>,
    ) -> Result<Url> {
        #[derive(Deserialize)]
        struct ProviderPage {
            url: String,
        }
        let body = json!({
            "domain": domain,
            "redirect_to": callback,
            "code_challenge": verifier.challenge(),
            "code_challenge_method": "s256",
            "skip_http_redirect": true,
        });
        let ProviderPage { url } = self.call(Route::Sso, caller).json(&body).fetch().await?;
        // The URL comes from the SAML metadata that the company wrote.
        let cause = Cause::Unusable("the provider's login page is no web URL");
        match Url::parse(&url) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
            _ => Err(SupabaseError::new(Route::Sso, cause)),
        }
    }
}
