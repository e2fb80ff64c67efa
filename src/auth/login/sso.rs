//! Beginning a login at a company's SAML provider. It ends in `link`, as a social login does.

use url::Url;

use super::{LoginContext, Logins};
use crate::{
    domain::{identity::SsoDomain, refusal::Refusal},
    infra::{limits::SupabaseRateLimit, supabase::PkceVerifier},
};

impl Logins {
    /// The login page of the provider for this domain.
    pub async fn begin_sso(
        &self,
        domain: &SsoDomain,
        verifier: &PkceVerifier,
        callback: &str,
        context: &LoginContext,
    ) -> Result<Url, Refusal> {
        let credentials = &self.credentials;
        if !credentials.admits_domain(&domain.name) {
            return Err(Refusal::DomainNotAdmitted);
        }
        let supabase = credentials.supabase()?;
        let (captcha, actor) = (context.captcha.as_ref(), &context.actor);
        let caller = supabase.reserve_with_captcha(&[SupabaseRateLimit::Sso], captcha, actor);
        let url = supabase.sso_url(&domain.name, verifier, callback, caller.await?);
        let url = url.await.map_err(Refusal::from);
        if let Err(Refusal::NoSsoProvider) = url {
            self.db.forget_sso_provider(domain).await?;
        }
        url
    }
}
