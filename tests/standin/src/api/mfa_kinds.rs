//! What differs between an app, a phone and a security key as second factors.

use serde_json::{Value, json};
use uuid::Uuid;

use crate::http::{Outcome, Refusal, Request, invalid, refusal, unexpected};
use crate::world::World;
use crate::{Credential, Factor, FactorKind, Options, User, totp, webauthn};

fn require_enabled(options: &Options, code: &'static str) -> Outcome<()> {
    let off = || refusal(422, code, "This kind of factor is turned off");
    options.more_factors.then_some(()).ok_or_else(off)
}

pub fn to_enroll(world: &mut World, request: &Request, user: Uuid) -> Outcome<FactorKind> {
    match request.field("factor_type")? {
        "totp" => Ok(FactorKind::Totp),
        "webauthn" => {
            require_enabled(&world.options, "mfa_webauthn_enroll_not_enabled")?;
            Ok(FactorKind::WebAuthn(None))
        }
        "phone" => {
            require_enabled(&world.options, "mfa_phone_enroll_not_enabled")?;
            let kind = FactorKind::Phone(number(request.field("phone")?)?);
            let factors = &mut world.user_mut(user).factors;
            factors.retain(|factor| factor.verified || factor.kind != kind);
            if factors.iter().any(|factor| factor.kind == kind) {
                return Err(refusal(
                    422,
                    "mfa_verified_factor_exists",
                    "This number is enrolled",
                ));
            }
            Ok(kind)
        }
        _ => Err(invalid("factor_type must be totp, phone or webauthn")),
    }
}

fn number(text: &str) -> Outcome<String> {
    let digits = text.strip_prefix('+').unwrap_or(text).replace(' ', "");
    let is_number = (2..=15).contains(&digits.len())
        && digits.bytes().all(|byte| byte.is_ascii_digit())
        && !digits.starts_with('0');
    is_number
        .then_some(digits)
        .ok_or_else(|| invalid("The number is not in E.164"))
}

/// The challenge's secret, and what this kind adds to the answer.
pub fn challenge(world: &World, user: &User, factor: &Factor) -> Outcome<(String, Value)> {
    let options = &world.options;
    match &factor.kind {
        FactorKind::Totp => Ok((String::new(), json!({}))),
        FactorKind::Phone(number) => {
            require_enabled(options, "mfa_phone_verify_not_enabled")?;
            let last = factor.last_challenged_at;
            if last.is_some_and(|last| world.now() < last + options.text_interval) {
                return Err(refusal(
                    429,
                    "over_sms_send_rate_limit",
                    "Wait for the next text",
                ));
            }
            let code = format!("{:06}", rand::random_range(0..1_000_000));
            world.texts.send(number, &code)?;
            Ok((code, json!({})))
        }
        FactorKind::WebAuthn(_) => {
            require_enabled(options, "mfa_webauthn_verify_not_enabled")?;
            let secret = webauthn::new_challenge();
            let (ceremony, key) = match factor.verified {
                true => (
                    "request",
                    webauthn::request_options(options, &secret, keys_of(user)),
                ),
                false => (
                    "create",
                    webauthn::creation_options(options, &secret, user, keys_of(user)),
                ),
            };
            let webauthn = json!({"type": ceremony, "credential_options": {"publicKey": key}});
            Ok((secret, json!({"webauthn": webauthn})))
        }
    }
}

/// What Auth checks before it looks for the challenge.
pub fn check_request(options: &Options, factor: &Factor, request: &Request) -> Outcome<()> {
    match factor.kind {
        FactorKind::WebAuthn(_) => require_enabled(options, "mfa_webauthn_enroll_not_enabled"),
        _ if request.field("code")?.is_empty() => Err(invalid("A code is required")),
        FactorKind::Phone(_) => require_enabled(options, "mfa_phone_verify_not_enabled"),
        FactorKind::Totp => Ok(()),
    }
}

/// Gives the factor's kind as it is to be stored, which for a new key holds its credential.
pub fn verify(
    options: &Options,
    user: &User,
    factor: &Factor,
    secret: &str,
    request: &Request,
) -> Outcome<FactorKind> {
    let (code, answer) = (
        request.field("code")?,
        &request.json()?["webauthn"]["credential_response"],
    );
    let (is_right, otherwise): (_, fn() -> Refusal) = match &factor.kind {
        FactorKind::Totp => (totp::accepts(&factor.secret, code.trim()), wrong_code),
        FactorKind::Phone(_) => (code == secret, wrong_code),
        FactorKind::WebAuthn(_) if !answer["response"].is_object() => {
            return Err(invalid("Invalid credential_response"));
        }
        FactorKind::WebAuthn(_) if !factor.verified => {
            let credential = webauthn::verify_creation(options, secret, answer);
            return Ok(FactorKind::WebAuthn(Some(
                credential.ok_or_else(unexpected)?,
            )));
        }
        // Any of the user's keys will do, whichever factor was challenged.
        FactorKind::WebAuthn(_) => (
            keys_of(user).any(|key| key.has_signed(options, secret, answer)),
            wrong_key,
        ),
    };
    is_right.then(|| factor.kind.clone()).ok_or_else(otherwise)
}

fn wrong_code() -> Refusal {
    refusal(422, "mfa_verification_failed", "Invalid code entered")
}

fn wrong_key() -> Refusal {
    refusal(
        500,
        "unexpected_failure",
        "Failed to validate WebAuthn MFA response",
    )
}

fn keys_of(user: &User) -> impl Iterator<Item = &Credential> {
    user.factors.iter().filter_map(|factor| match &factor.kind {
        FactorKind::WebAuthn(credential) => credential.as_ref(),
        _ => None,
    })
}
