//! Logging in at a company's SAML provider, which also shows whose provider it is.

use url::Url;

use super::{LoginContext, LoginMethod, Logins};
use crate::{
    domain::{identity::SsoDomain, refusal::Refusal},
    infra::{
        limits::SupabaseRateLimit,
        supabase::{Grant, PkceVerifier},
    },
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
        let credentials = &self.parts.credentials;
        if !credentials.admits_domain(&domain.name) {
            return Err(Refusal::DomainNotAdmitted);
        }
        let supabase = credentials.supabase()?;
        let (captcha, actor) = (context.captcha.as_ref(), &context.actor);
        let caller = supabase.reserve_with_captcha(&[SupabaseRateLimit::Sso], captcha, actor);
        let url = supabase.sso_url(&domain.name, verifier, callback, caller.await?);
        let url = url.await.map_err(Refusal::from);
        if let Err(Refusal::NoSsoProvider) = url {
            self.parts.db.forget_sso_provider(domain).await?;
        }
        url
    }

    /// Records the provider that Supabase chose for the typed domain, by which all its users' tokens
    /// are judged from then on. That record can grow stale, so no login rests on an earlier one's.
    pub(super) async fn record_sso_provider(
        &self,
        grant: &Grant,
        method: &LoginMethod,
    ) -> Result<(), Refusal> {
        // A pending login has been here with its first factor.
        if method.pending.is_some() {
            return Ok(());
        }
        match (grant.sso_account(), &method.sso_domain) {
            (None, None) => Ok(()),
            (Some(account), Some(typed)) if account.domain.as_ref() == Some(&typed.name) => {
                let provider = account.provider.ok_or(Refusal::OtherSsoDomain)?;
                Ok(self.parts.db.record_sso_provider(typed, provider).await?)
            }
            _ => Err(Refusal::OtherSsoDomain),
        }
    }
}
