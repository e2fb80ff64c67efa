//! The CAPTCHA. Supabase has the vendor check each token, which then works no more.

use secrecy::ExposeSecret;

use super::{CallContext, CaptchaToken, Supabase};
use crate::{
    domain::refusal::Refusal,
    infra::{db::Actor, limits::SupabaseRateLimit},
};

impl Supabase {
    /// The token to send, if the site has a CAPTCHA. A missing token is refused without asking
    /// Supabase.
    pub fn require_captcha<'a>(
        &self,
        token: Option<&'a CaptchaToken>,
    ) -> Result<Option<&'a CaptchaToken>, Refusal> {
        let captcha = self.settings.captcha.as_ref();
        captcha
            .map(|_| token.ok_or(Refusal::CaptchaFailed))
            .transpose()
    }

    /// [`Self::reserve`], for a route that a CAPTCHA guards. The token goes along with that call's JSON.
    pub async fn reserve_with_captcha(
        &self,
        rate_limits: &[SupabaseRateLimit],
        token: Option<&CaptchaToken>,
        actor: &Actor,
    ) -> Result<CallContext, Refusal> {
        let token = self.require_captcha(token)?;
        if let (Some(_), Some(limits)) = (token, &self.limits) {
            limits.check_failed_captchas(actor).await?;
        }
        let mut caller = self.reserve(rate_limits, actor.address).await?;
        caller.captcha = token.map(|token| (token.clone(), actor.clone()).into());
        Ok(caller)
    }

    /// A dummy bearer token for routes with a CAPTCHA. Given only a secret key, Supabase's gateway
    /// calls as an administrator, whose CAPTCHA nobody checks. The gateway leaves a bearer token as
    /// it is, and Supabase treats a bad one as none.
    pub(super) fn bearer_for_captcha(&self) -> Option<&'static str> {
        let key = self.settings.api_key.as_ref();
        let is_secret = key.is_some_and(|key| key.expose_secret().starts_with("sb_secret_"));
        (is_secret && self.settings.captcha.is_some()).then_some("visitor")
    }

    pub(super) async fn count_failed_captcha(&self, caller: &CallContext) {
        if let (Some(limits), Some((_, actor))) = (&self.limits, caller.captcha.as_deref()) {
            _ = limits.count_failed_captcha(actor).await;
        }
    }
}
