//! Keeping one device from becoming both a passkey and a security key.
//!
//! Supabase gives both the same user handle, so a phone or a password manager would overwrite the
//! first with the second. A user could lose their only second factor by adding a passkey.

use serde_json::{Value, json};

use super::{Accounts, CurrentUser};
use crate::{
    domain::{factor_kind::FactorKind, refusal::Refusal},
    infra::{supabase, supabase::Tokens},
};

const EXCLUDED: &str = "excludeCredentials";

impl Accounts {
    /// Excludes the user's security keys from the `options` of a new passkey. Supabase tells their
    /// ids only in a challenge.
    pub(super) async fn exclude_keys(
        &self,
        options: &mut Value,
        user: &CurrentUser,
        tokens: &Tokens,
    ) -> Result<(), Refusal> {
        let supabase = self.supabase()?;
        let factors = supabase.user(tokens).await?.verified_factors();
        if let Some(key) = factors.iter().find(|it| it.kind == FactorKind::WebAuthn) {
            let issued = supabase.challenge(tokens, key, user.actor.address).await;
            let request = if_available(issued)?.and_then(|issued| issued.key_options);
            exclude(options, request.unwrap_or_default().get("allowCredentials"));
        }
        Ok(())
    }

    /// Excludes the user's passkeys from the `options` of a new security key. Supabase tells their
    /// ids only in the options of a new passkey.
    pub(super) async fn exclude_passkeys(
        &self,
        options: &mut Value,
        user: &CurrentUser,
        tokens: &Tokens,
    ) -> Result<(), Refusal> {
        let supabase = self.supabase()?;
        if user.require_own_credentials().is_ok()
            && supabase.project().await?.passkeys_enabled
            && let Some(challenge) = if_available(supabase.new_passkey_challenge(tokens).await)?
        {
            exclude(options, challenge.options.get(EXCLUDED));
        }
        Ok(())
    }
}

/// `None` where Supabase gives this user no such challenge, however often they try.
fn if_available<T>(challenge: supabase::Result<T>) -> Result<Option<T>, Refusal> {
    match challenge.map_err(Refusal::from) {
        Err(Refusal::FactorOff | Refusal::NotOffered | Refusal::TooManyPasskeys) => Ok(None),
        challenge => challenge.map(Some),
    }
}

/// Lists `credentials` without their transports, so that the browser looks for them on every
/// device.
fn exclude(options: &mut Value, credentials: Option<&Value>) {
    let list = options
        .as_object_mut()
        .map(|options| options.entry(EXCLUDED));
    if let Some(Value::Array(list)) = list.map(|list| list.or_insert(json!([]))) {
        let credentials = credentials.and_then(Value::as_array).into_iter().flatten();
        list.extend(credentials.map(|it| json!({ "type": it.get("type"), "id": it.get("id") })));
    }
}
