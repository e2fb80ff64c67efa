//! The CAPTCHA, with a vendor that takes each token once if it begins with `solved`.

use super::admin;
use crate::Endpoint;
use crate::http::{Outcome, Request, refusal};
use crate::world::World;

pub fn check(world: &mut World, request: &Request) -> Outcome<()> {
    use Endpoint::{
        MagicLink, OtherGrant, Otp, PasskeyLoginOptions, Password, Recover, Resend, Signup, Sso,
    };

    let is_guarded = matches!(
        request.endpoint,
        Password
            | PasskeyLoginOptions
            | OtherGrant
            | Otp
            | MagicLink
            | Recover
            | Resend
            | Signup
            | Sso
    );
    if !world.options.captcha || !is_guarded || admin::require_admin(world, request).is_ok() {
        return Ok(());
    }
    let token = request.json()?["gotrue_meta_security"]["captcha_token"].as_str();
    match token.filter(|token| token.starts_with("solved")) {
        Some(token) if world.spent_captchas.insert(token.into()) => Ok(()),
        _ => Err(refusal(400, "captcha_failed", "The CAPTCHA was not passed")),
    }
}
