//! Passkeys. Supabase is the relying party: it makes the challenges and checks the answers.

use std::time::{Duration, SystemTime};

use serde::Deserialize;
use serde_json::{Map, Value, json};
use time::{OffsetDateTime, serde::rfc3339};
use uuid::Uuid;

use super::{CallContext, Grant, Result, Supabase, Tokens, route::Route};

/// The longest name that Supabase stores, in bytes.
const LONGEST_NAME: usize = 120;
/// The time that a visitor may take over the browser's prompt.
const TIME_TO_ANSWER: Duration = Duration::from_secs(60);
/// The members of WebAuthn's `PublicKeyCredential`.
const CREDENTIAL_MEMBERS: [&str; 6] = [
    "id",
    "rawId",
    "type",
    "response",
    "authenticatorAttachment",
    "clientExtensionResults",
];

#[derive(Deserialize)]
pub struct Passkey {
    pub id: Uuid,
    #[serde(default, rename = "friendly_name")]
    pub name: String,
    #[serde(with = "rfc3339")]
    pub created_at: OffsetDateTime,
    #[serde(default, with = "rfc3339::option")]
    pub last_used_at: Option<OffsetDateTime>,
}

/// A name that Supabase can store.
#[derive(Clone, Copy)]
pub struct PasskeyName<'a>(&'a str);

impl<'a> PasskeyName<'a> {
    pub fn parse(typed: &'a str) -> Option<Self> {
        let name = typed.trim();
        let fits = (1..=LONGEST_NAME).contains(&name.len());
        (fits && !name.contains(char::is_control)).then_some(Self(name))
    }

    pub fn as_str(self) -> &'a str {
        self.0
    }
}

#[derive(Deserialize)]
pub struct PasskeyChallenge {
    #[serde(rename = "challenge_id")]
    pub id: Uuid,
    /// For the browser's `navigator.credentials`.
    pub options: Value,
    /// In Unix seconds.
    expires_at: u64,
}

impl PasskeyChallenge {
    /// The domain whose passkeys can answer a login's challenge.
    pub fn relying_party(&self) -> Option<&str> {
        self.options.get("rpId")?.as_str()
    }

    /// For how long a prompt may still begin with this challenge.
    pub fn usable_for(&self, now: SystemTime) -> Duration {
        let now = now.duration_since(SystemTime::UNIX_EPOCH);
        let left = Duration::from_secs(self.expires_at).saturating_sub(now.unwrap_or_default());
        left - TIME_TO_ANSWER.min(left / 2)
    }
}

/// What the browser made of a challenge. It can sign its sender in, so it has no `Debug`.
pub struct PasskeyAnswer(Value);

impl PasskeyAnswer {
    /// `None` unless `credential` is a JSON object without a NUL, on which Supabase would fail.
    pub fn parse(challenge: Uuid, credential: &str) -> Option<Self> {
        let mut object: Map<String, Value> = serde_json::from_str(credential).ok()?;
        // Supabase ignores the case of a member's name, and could read another `rawId` than we do.
        object.retain(|name, _| CREDENTIAL_MEMBERS.contains(&name.as_str()));
        let body = json!({ "challenge_id": challenge, "credential": object });
        (!credential.contains("\\u0000")).then_some(Self(body))
    }

    /// The id of the passkey that gave this answer, in base64url.
    pub fn credential_id(&self) -> Option<&str> {
        self.0.pointer("/credential/rawId")?.as_str()
    }
}

impl Supabase {
    /// A challenge that any passkey of any user can answer.
    pub async fn passkey_login_challenge(
        &self,
        caller: impl Into<CallContext>,
    ) -> Result<PasskeyChallenge> {
        let call = self.call(Route::PasskeyLoginOptions, caller);
        call.json(&json!({})).fetch().await
    }

    /// Spends the challenge, whether or not the answer is right.
    pub async fn passkey_grant(
        &self,
        answer: &PasskeyAnswer,
        caller: impl Into<CallContext>,
    ) -> Result<Grant> {
        let call = self.call(Route::PasskeyGrant, caller);
        call.json(&answer.0).fetch_grant().await
    }

    pub async fn passkeys(&self, tokens: &Tokens) -> Result<Vec<Passkey>> {
        self.call_as(tokens, Route::ListPasskeys).fetch().await
    }

    pub async fn new_passkey_challenge(&self, tokens: &Tokens) -> Result<PasskeyChallenge> {
        let call = self.call_as(tokens, Route::NewPasskeyOptions);
        call.json(&json!({})).fetch().await
    }

    /// The credential ids of the user's passkeys, in base64url. Only the options for a new passkey
    /// list them.
    pub async fn passkey_credential_ids(&self, tokens: &Tokens) -> Result<Vec<String>> {
        let options = self.new_passkey_challenge(tokens).await?.options;
        let listed = options.get("excludeCredentials").and_then(Value::as_array);
        let id = |credential: &Value| Some(credential.get("id")?.as_str()?.to_owned());
        Ok(listed.into_iter().flatten().filter_map(id).collect())
    }

    /// Supabase names a new passkey after the kind of device or password manager that holds it.
    pub async fn add_passkey(&self, tokens: &Tokens, answer: &PasskeyAnswer) -> Result<Passkey> {
        let call = self.call_as(tokens, Route::AddPasskey);
        call.json(&answer.0).fetch().await
    }

    pub async fn rename_passkey(
        &self,
        tokens: &Tokens,
        id: Uuid,
        name: PasskeyName<'_>,
    ) -> Result<()> {
        let call = self.call_as(tokens, Route::RenamePasskey(id));
        let body = json!({ "friendly_name": name.0 });
        call.json(&body).send().await
    }

    pub async fn remove_passkey(&self, tokens: &Tokens, id: Uuid) -> Result<()> {
        self.call_as(tokens, Route::RemovePasskey(id)).send().await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn supabase_gets_no_other_credential_id_than_the_one_that_is_recorded() {
        let answer = PasskeyAnswer::parse(Uuid::nil(), r#"{"rawId": "a", "rawid": "b"}"#).unwrap();
        assert_eq!(answer.credential_id(), Some("a"));
        assert_eq!(answer.0["credential"], json!({ "rawId": "a" }));
    }

    #[test]
    fn no_prompt_begins_with_a_challenge_that_is_about_to_expire() {
        let challenge = json!({ "challenge_id": Uuid::nil(), "options": {}, "expires_at": 1000 });
        let challenge: PasskeyChallenge = serde_json::from_value(challenge).unwrap();
        let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        let usable = [700, 980, 1001].map(|now| challenge.usable_for(at(now)).as_secs());
        assert_eq!(usable, [240, 10, 0]);
    }
}
