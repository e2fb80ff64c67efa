//! PKCE, which binds a login that passes through Supabase to the browser that began it.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};
use url::form_urlencoded;
use uuid::fmt::Hyphenated;

use super::{CallContext, Grant, Result, Supabase, route::Route};
use crate::{
    domain::{keyring::expose_for_encryption, outage::Outage, token},
    infra::config::Provider,
};

/// Stored inside the login cookie.
#[derive(Clone, Serialize, Deserialize)]
pub struct PkceVerifier(#[serde(serialize_with = "expose_for_encryption")] SecretString);

impl PkceVerifier {
    pub fn generate() -> std::result::Result<Self, Outage> {
        Ok(Self(token::random::<32>()?.into()))
    }

    pub(super) fn challenge(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(self.0.expose_secret()))
    }
}

/// What Supabase sends the browser back with: a UUID.
#[derive(Clone, Copy)]
pub struct PkceCode<'a>(&'a SecretString);

impl<'a> PkceCode<'a> {
    pub fn parse(code: &'a SecretString) -> Option<Self> {
        let is_uuid = code.expose_secret().parse::<Hyphenated>().is_ok();
        is_uuid.then_some(Self(code))
    }
}

impl Supabase {
    /// Where a browser begins a social login that ends at `callback`.
    pub fn authorize_url(
        &self,
        provider: &Provider,
        verifier: &PkceVerifier,
        callback: &str,
    ) -> String {
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(provider.query())
            .append_pair("redirect_to", callback)
            .append_pair("code_challenge", &verifier.challenge())
            .append_pair("code_challenge_method", "s256")
            .finish();
        format!("{}/authorize?{query}", self.settings.auth_url)
    }

    pub async fn pkce_grant(
        &self,
        code: PkceCode<'_>,
        verifier: &PkceVerifier,
        caller: impl Into<CallContext>,
    ) -> Result<Grant> {
        let body = json!({ "auth_code": code.0.expose_secret(), "code_verifier": verifier.0.expose_secret() });
        let call = self.call(Route::PkceGrant, caller);
        call.json(&body).fetch_grant().await
    }
}
