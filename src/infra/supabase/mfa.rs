//! Enrolling, challenging, verifying and removing second factors.

use std::net::IpAddr;

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use super::{
    CallContext, Factor, Grant, Result, Supabase, Tokens, error_code::ErrorCode, route::Route,
};
use crate::domain::{factor_kind::FactorKind, phone_number::PhoneNumber};

pub enum NewFactor<'a> {
    /// Authenticator apps show `issuer` beside the codes.
    Totp {
        issuer: &'a str,
    },
    WebAuthn,
    Phone(PhoneNumber),
}

impl NewFactor<'_> {
    pub fn kind(&self) -> FactorKind {
        match self {
            Self::Totp { .. } => FactorKind::Totp,
            Self::WebAuthn => FactorKind::WebAuthn,
            Self::Phone(_) => FactorKind::Phone,
        }
    }
}

/// A factor that counts once it has been verified.
#[derive(Deserialize)]
pub struct Enrolment {
    #[serde(rename = "id")]
    pub factor: Uuid,
    pub totp: Option<TotpSecret>,
}

#[derive(Deserialize)]
pub struct TotpSecret {
    /// The secret in base32, for typing.
    pub secret: SecretString,
    /// The `otpauth:` URI, for scanning.
    pub uri: SecretString,
}

/// A phone's or a key's challenge, which a later request answers. Stored in the login cookie.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Challenge {
    pub factor: Uuid,
    id: Uuid,
    /// Supabase takes the answer only from this IP address. So the answer names this address, even
    /// if the visitor's has changed since, and whichever instance sends it.
    pub address: IpAddr,
    /// In Unix time.
    pub expires_at: u64,
}

pub struct IssuedChallenge {
    pub challenge: Challenge,
    /// For a key: what the browser's WebAuthn call takes.
    pub key_options: Option<Value>,
}

#[derive(Deserialize)]
struct ChallengeResponse {
    id: Uuid,
    #[serde(default)]
    expires_at: u64,
    #[serde(default)]
    webauthn: Value,
}

/// What a phone or a key answers to a challenge.
pub enum ChallengeAnswer {
    Code(SecretString),
    Credential(Value),
}

impl Supabase {
    pub async fn enrol(
        &self,
        tokens: &Tokens,
        new: &NewFactor<'_>,
        name: &str,
    ) -> Result<Enrolment> {
        let (issuer, phone) = match new {
            NewFactor::Totp { issuer } => (Some(issuer), None),
            NewFactor::WebAuthn => (None, None),
            NewFactor::Phone(number) => (None, Some(number.digits())),
        };
        let body = json!({ "factor_type": new.kind(), "friendly_name": name, "issuer": issuer, "phone": phone });
        let call = self.call_as(tokens, Route::EnrolFactor);
        call.json(&body).fetch().await
    }

    pub async fn remove_factor(&self, tokens: &Tokens, factor: Uuid) -> Result<()> {
        let call = self.call_as(tokens, Route::RemoveFactor(factor));
        call.send().await
    }

    /// An authenticator app needs nothing from its challenge, so both calls go out together.
    /// Success replaces `tokens`.
    pub async fn verify_totp(
        &self,
        tokens: &Tokens,
        factor: Uuid,
        code: &SecretString,
        caller: CallContext,
    ) -> Result<Grant> {
        let call = |route| self.call(route, &caller).bearer(&tokens.access);
        let challenge = call(Route::ChallengeFactor(factor)).json(&json!({}));
        let ChallengeResponse { id, .. } = challenge.fetch().await?;
        let body = json!({ "challenge_id": id, "code": code.expose_secret() });
        let answer = call(Route::VerifyTotp(factor)).json(&body);
        answer.fetch_grant().await
    }

    /// For a phone, this sends the text.
    pub async fn challenge(
        &self,
        tokens: &Tokens,
        factor: &Factor,
        address: IpAddr,
    ) -> Result<IssuedChallenge> {
        let route = match factor.kind {
            FactorKind::Phone => Route::SendText(factor.id),
            FactorKind::Totp | FactorKind::WebAuthn => Route::ChallengeFactor(factor.id),
        };
        let call = self.call(route, address).always_forwarded();
        let call = call.bearer(&tokens.access).json(&json!({}));
        let response: ChallengeResponse = call.fetch().await?;
        let key_options = response.webauthn.pointer("/credential_options/publicKey");
        Ok(IssuedChallenge {
            key_options: key_options.cloned(),
            challenge: Challenge {
                factor: factor.id,
                id: response.id,
                address,
                expires_at: response.expires_at,
            },
        })
    }

    /// `caller` must have the challenge's IP address. Success replaces `tokens`.
    pub async fn answer_challenge(
        &self,
        tokens: &Tokens,
        factor: &Factor,
        challenge: Challenge,
        answer: &ChallengeAnswer,
        caller: CallContext,
    ) -> Result<Grant> {
        let of_key = |ceremony, credential| {
            let webauthn = json!({ "type": ceremony, "credential_response": credential });
            json!({ "challenge_id": challenge.id, "webauthn": webauthn })
        };
        let (route, body) = match answer {
            ChallengeAnswer::Code(code) => (
                Route::VerifyText(factor.id),
                json!({ "challenge_id": challenge.id, "code": code.expose_secret() }),
            ),
            ChallengeAnswer::Credential(credential) if factor.is_verified() => {
                (Route::VerifyKey(factor.id), of_key("request", credential))
            }
            ChallengeAnswer::Credential(credential) => {
                (Route::RegisterKey(factor.id), of_key("create", credential))
            }
        };
        let call = self.call(route, caller).always_forwarded();
        let grant = call.bearer(&tokens.access).json(&body).fetch_grant().await;
        grant.inspect_err(|error| {
            if error.is(ErrorCode::MfaIpAddressMismatch) {
                tracing::warn!(%error, "a challenge was used before, or Supabase saw its answer come from another IP address");
            }
        })
    }
}
