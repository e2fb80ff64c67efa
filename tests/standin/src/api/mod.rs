//! Auth's endpoints, as plain functions from a request to an answer.

mod account;
mod admin;
mod captcha;
mod email_change;
mod mailer;
mod mfa;
mod mfa_kinds;
mod oauth;
mod passkeys;
mod password;
mod pkce;
mod project;
mod redirect;
mod signup;
mod sso;
mod token;
mod verify;

pub use mailer::{MailToken, Slot, token_hash};
pub use mfa::Challenge;
pub use passkeys::{Passkey, PasskeyChallenge};
pub use pkce::Flow;
pub use sso::Saml;
pub use token::hashes_a_password;

use crate::http::{Outcome, Reply, Request, refusal};
use crate::world::World;
use crate::{Endpoint, provider, saml_provider};

pub fn answer(world: &mut World, request: &Request) -> Outcome {
    // These check the user's token first.
    if !matches!(
        request.endpoint,
        Endpoint::UpdateUser | Endpoint::Challenge | Endpoint::VerifyFactor
    ) {
        world.spend_from_bucket(request)?;
    }
    if request.bytes.len() > 1 << 20 {
        return Err(refusal(
            413,
            "request_entity_too_large",
            "The body is over 1 MiB",
        ));
    }
    captcha::check(world, request)?;
    match request.endpoint {
        Endpoint::Password => token::password(world, request),
        Endpoint::Refresh => token::refresh(world, request),
        Endpoint::Pkce => pkce::exchange(world, request),
        Endpoint::OtherGrant => Err(refusal(
            400,
            "invalid_credentials",
            "unsupported_grant_type",
        )),
        Endpoint::Logout => account::logout(world, request),
        Endpoint::User => account::show(world, request),
        Endpoint::UpdateUser => account::update(world, request),
        Endpoint::Settings => Ok(project::settings(world)),
        Endpoint::Health => Ok(project::health()),
        Endpoint::Jwks => Ok(project::jwks(world)),
        Endpoint::Enroll => mfa::enroll(world, request),
        Endpoint::Challenge => mfa::challenge(world, request),
        Endpoint::VerifyFactor => mfa::verify(world, request),
        Endpoint::Unenroll => mfa::unenroll(world, request),
        Endpoint::PasskeyLoginOptions
        | Endpoint::PasskeyLogin
        | Endpoint::NewPasskeyOptions
        | Endpoint::AddPasskey
        | Endpoint::ListPasskeys
        | Endpoint::RenamePasskey
        | Endpoint::RemovePasskey => passkeys::answer(world, request),
        Endpoint::Otp => signup::otp(world, request),
        Endpoint::MagicLink => signup::magic_link(world, request),
        Endpoint::Resend => signup::resend(world, request),
        Endpoint::Recover => signup::recover(world, request),
        Endpoint::Signup => signup::signup(world, request),
        Endpoint::Invite => admin::invite(world, request),
        Endpoint::Verify => verify::post(world, request),
        Endpoint::VerifyLink => verify::follow_link(world, request),
        Endpoint::Authorize => oauth::authorize(world, request),
        Endpoint::Callback => Ok(oauth::callback(world, request)),
        Endpoint::Sso => sso::begin(world, request),
        Endpoint::SamlAcs => sso::take_assertion(world, request),
        Endpoint::Admin => admin::answer(world, request),
        Endpoint::SmsHook => world.texts.answer_hook(request),
        Endpoint::Provider => Ok(saml_provider::answer(request)
            .or_else(|| provider::answer(&world.options, request))
            .unwrap_or_else(not_found)),
        Endpoint::Any | Endpoint::Unknown => Ok(not_found()),
    }
}

fn not_found() -> Reply {
    Reply::text(404, "text/plain; charset=utf-8", "404 page not found\n")
}
