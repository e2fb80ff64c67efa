//! The token endpoint, and the tokens that every login method ends with.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use time::{OffsetDateTime, serde::rfc3339};
use uuid::Uuid;

use super::{
    CallContext, Result, Supabase, SupabaseError,
    call::Call,
    error::Cause,
    factor::{Factor, Listed},
    history::AccountHistory,
    route::Route,
};
use crate::{
    domain::{
        email::Email,
        identity::{Identity, SsoAccount},
        keyring::expose_for_encryption,
    },
    infra::clock,
};

const REFRESH_LEAD: Duration = Duration::from_secs(5 * 60);
/// The time that is left on a token when an app last gets it, so that it is still good when used.
const HANDOVER_MARGIN: Duration = Duration::from_secs(10);

pub struct Grant {
    pub tokens: Tokens,
    /// The access token's claims. They come straight from Supabase, so no signature is checked.
    pub claims: Value,
    pub user: User,
}

impl Grant {
    pub fn supabase_session(&self) -> Option<Uuid> {
        self.claims.get("session_id")?.as_str()?.parse().ok()
    }

    pub fn user_id(&self) -> Option<Uuid> {
        self.claims.get("sub")?.as_str()?.parse().ok()
    }

    pub fn email(&self) -> Option<&str> {
        self.claims.get("email")?.as_str()
    }

    pub fn sso_account(&self) -> Option<SsoAccount> {
        self.user.sso_account(&self.claims)
    }
}

/// Stored inside encrypted sessions.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tokens {
    #[serde(serialize_with = "expose_for_encryption")]
    pub access: SecretString,
    #[serde(serialize_with = "expose_for_encryption")]
    pub refresh: SecretString,
    pub schedule: Schedule,
    /// A digest of the user as they were when these tokens were issued. Absent if an earlier
    /// release stored them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    user_digest: Option<u64>,
}

impl Tokens {
    /// False if a refresh could give `user` another email address, role, tenant or groups. The claims
    /// would not tell, since a hook may make them differ for good.
    pub fn are_current_for(&self, user: &User) -> bool {
        self.user_digest.is_none_or(|known| known == user.digest())
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Schedule {
    pub refresh_at: SystemTime,
    pub usable_until: SystemTime,
}

impl Schedule {
    /// `jitter`, from 0 to 1, spreads the refreshes of a class that logged in together.
    fn new(now: SystemTime, remaining: Duration, jitter: f64) -> Self {
        let lead = REFRESH_LEAD.min(remaining / 3).mul_f64(0.75 + jitter / 2.0);
        Self {
            refresh_at: now + remaining - lead,
            usable_until: now + remaining - HANDOVER_MARGIN.min(remaining / 10),
        }
    }
}

#[derive(Deserialize)]
pub struct User {
    email: Option<String>,
    #[serde(default)]
    app_metadata: Value,
    factors: Option<Vec<Listed>>,
    #[serde(default, with = "rfc3339::option")]
    last_sign_in_at: Option<OffsetDateTime>,
    #[serde(flatten)]
    pub history: AccountHistory,
}

impl User {
    /// Whether `email`, from a token that may be out of date, is still the user's address.
    pub fn is_at(&self, email: &str) -> bool {
        (self.email.as_deref()).is_some_and(|own| own.eq_ignore_ascii_case(email))
    }

    pub fn email(&self) -> Option<Email> {
        Email::parse(self.email.as_deref()?)
    }

    pub fn has_email(&self, email: &Email) -> bool {
        self.email().as_ref() == Some(email)
    }

    /// `claims` are those of one of this user's tokens.
    pub fn sso_account(&self, claims: &Value) -> Option<SsoAccount> {
        SsoAccount::of(claims, &self.app_metadata)
    }

    pub fn latest_login(&self) -> Option<SystemTime> {
        self.last_sign_in_at.map(SystemTime::from)
    }

    fn digest(&self) -> u64 {
        let digest = Sha256::digest(json!([self.email, self.app_metadata]).to_string());
        digest.first_chunk().copied().map_or(0, u64::from_be_bytes)
    }

    /// Whether the user has a second factor. Supabase lets them in on a password alone, and the
    /// token does not say that they have one.
    pub fn has_second_factor(&self) -> bool {
        self.factors.iter().flatten().any(Listed::is_verified)
    }

    /// Whether the user has a second factor that the login of `identity` has not given.
    pub fn is_second_factor_due(&self, identity: &Identity) -> bool {
        self.has_second_factor() && !identity.second_factor
    }

    /// The oldest comes first. Supabase's own order changes whenever a factor is used.
    pub fn verified_factors(&self) -> Vec<Factor> {
        let verified = self.known_factors().filter(|factor| factor.is_verified());
        let mut verified: Vec<_> = verified.cloned().collect();
        verified.sort_by_key(|factor| (factor.created_at, factor.id));
        verified
    }

    pub fn unfinished_enrolments(&self) -> impl Iterator<Item = &Factor> {
        self.known_factors().filter(|factor| !factor.is_verified())
    }

    fn known_factors(&self) -> impl Iterator<Item = &Factor> {
        self.factors.iter().flatten().filter_map(Listed::known)
    }

    /// Only the admin key can invite.
    pub fn was_invited(&self) -> bool {
        self.history.invited_at.is_some()
    }

    pub fn is_confirmed(&self) -> bool {
        self.history.email_confirmed_at.is_some()
    }
}

#[derive(Deserialize)]
struct TokenResponse {
    access_token: SecretString,
    refresh_token: SecretString,
    expires_in: u32,
    user: User,
}

impl TokenResponse {
    fn into_grant(self, route: Route, now: SystemTime) -> Result<Grant> {
        let unusable = |fault| SupabaseError::new(route, Cause::Unusable(fault));
        let claims = unverified_claims(self.access_token.expose_secret());
        let claims = claims.ok_or_else(|| unusable("its access token is no JWT"))?;
        // A hook can change `exp` without a word in `expires_in`, so the earlier one counts.
        let expires = Duration::from_secs(claims.get("exp").and_then(Value::as_u64).unwrap_or(0));
        let remaining = expires.saturating_sub(now.duration_since(UNIX_EPOCH).unwrap_or_default());
        let remaining = remaining.min(Duration::from_secs(self.expires_in.into()));
        if remaining.is_zero() {
            let fault = "its new token has expired already; check this machine's clock";
            return Err(unusable(fault));
        }
        let schedule = Schedule::new(now, remaining, rand::random());
        Ok(Grant {
            tokens: Tokens {
                access: self.access_token,
                refresh: self.refresh_token,
                schedule,
                user_digest: Some(self.user.digest()),
            },
            claims,
            user: self.user,
        })
    }
}

pub fn unverified_claims(jwt: &str) -> Option<Value> {
    jsonwebtoken::dangerous::insecure_decode_claims(jwt).ok()
}

impl Call<'_> {
    /// Makes a call that is answered with tokens.
    pub async fn fetch_grant(self) -> Result<Grant> {
        let route = self.route;
        let response: TokenResponse = self.fetch().await?;
        response.into_grant(route, clock::now())
    }

    /// Makes a call that may be answered with a message instead of tokens.
    pub async fn fetch_grant_if_any(self) -> Result<Option<Grant>> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum TokensOrMessage {
            Tokens(Box<TokenResponse>),
            Message {
                #[serde(rename = "msg")]
                _text: String,
            },
        }
        let route = self.route;
        let TokensOrMessage::Tokens(response) = self.fetch().await? else {
            return Ok(None);
        };
        response.into_grant(route, clock::now()).map(Some)
    }
}

impl Supabase {
    /// A call with the user's access token, on a route that Supabase does not limit.
    pub(super) fn call_as(&self, user: &Tokens, route: Route) -> Call<'_> {
        self.call(route, None).bearer(&user.access)
    }

    pub async fn password_grant(
        &self,
        email: &Email,
        password: &SecretString,
        caller: impl Into<CallContext>,
    ) -> Result<Grant> {
        let body = json!({ "email": email.as_str(), "password": password.expose_secret() });
        let call = self.call(Route::PasswordGrant, caller);
        call.json(&body).fetch_grant().await
    }

    pub async fn refresh_grant(
        &self,
        refresh_token: &SecretString,
        caller: impl Into<CallContext>,
    ) -> Result<Grant> {
        let body = json!({ "refresh_token": refresh_token.expose_secret() });
        let call = self.call(Route::RefreshGrant, caller);
        call.json(&body).fetch_grant().await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds_before_expiry(lifetime: u64, jitter: f64) -> (f64, f64) {
        let lifetime = Duration::from_secs(lifetime);
        let schedule = Schedule::new(UNIX_EPOCH, lifetime, jitter);
        let before = |time| {
            (UNIX_EPOCH + lifetime)
                .duration_since(time)
                .unwrap()
                .as_secs_f64()
        };
        (before(schedule.refresh_at), before(schedule.usable_until))
    }

    #[test]
    fn an_hours_token_is_refreshed_about_five_minutes_early() {
        assert_eq!(seconds_before_expiry(3600, 0.0), (225.0, 10.0));
        assert_eq!(seconds_before_expiry(3600, 1.0), (375.0, 10.0));
    }

    #[test]
    fn a_short_token_is_refreshed_while_it_is_still_usable() {
        assert_eq!(seconds_before_expiry(60, 0.0), (15.0, 6.0));
    }
}
