//! Accounts and their second factors.

use std::time::SystemTime;

use serde_json::{Value, json};
use uuid::Uuid;

use crate::api::Passkey;
use crate::{Credential, random, totp};

/// An account. Build one for [`Standin::add_user`](crate::Standin::add_user).
#[derive(Clone, Debug)]
pub struct User {
    /// The `sub` claim.
    pub id: Uuid,
    /// Empty for an anonymous user.
    pub email: String,
    /// `None` for someone who signs in by mail or through a provider only.
    pub password: Option<String>,
    /// The `role` claim.
    pub role: String,
    /// What only an administrator can write.
    pub app_metadata: Value,
    /// What users can write themselves.
    pub user_metadata: Value,
    /// Top-level claims that an access-token hook would set. A `null` removes the claim.
    pub claims: Value,
    /// Whether the address is confirmed.
    pub confirmed: bool,
    /// The `is_anonymous` claim.
    pub anonymous: bool,
    /// Whether logins and refreshes give `user_banned`.
    pub banned: bool,
    /// Second factors, verified or not.
    pub factors: Vec<Factor>,
    pub(crate) passkeys: Vec<Passkey>,
    /// The SAML provider that made the account. No look-up by address finds such a user.
    pub(crate) sso_provider: Option<Uuid>,
    /// The `data` of the sign-up, which the email identity keeps for good.
    pub(crate) signup_data: Value,
    pub(crate) created_at: SystemTime,
    /// When a mail confirmed it. `None` for a user who was added as confirmed.
    pub confirmed_at: Option<SystemTime>,
    pub(crate) last_sign_in_at: Option<SystemTime>,
    pub(crate) invited_at: Option<SystemTime>,
    pub(crate) confirmation_sent_at: Option<SystemTime>,
    pub(crate) recovery_sent_at: Option<SystemTime>,
    /// A change that is asked for, and whether one of its two mails is confirmed.
    pub(crate) new_email: Option<String>,
    pub(crate) email_change_sent_at: Option<SystemTime>,
    pub(crate) has_confirmed_once: bool,
    /// The address before the first change, which providers' identities keep, and the latest change's time.
    pub(crate) email_change: Option<(String, SystemTime)>,
    /// The email identity's `email_verified`, which only a confirmation mail or a change of address sets.
    pub(crate) has_verified_identity: bool,
}

impl User {
    /// A confirmed user with a password.
    pub fn new(email: impl Into<String>, password: impl Into<String>) -> Self {
        Self {
            password: Some(password.into()),
            ..Self::without_password(email)
        }
    }

    /// A confirmed user who has no password.
    pub fn without_password(email: impl Into<String>) -> Self {
        Self {
            id: random::uuid(),
            email: email.into().to_lowercase(),
            password: None,
            role: "authenticated".into(),
            app_metadata: json!({"provider": "email", "providers": ["email"]}),
            user_metadata: json!({"email_verified": true}),
            claims: json!({}),
            confirmed: true,
            anonymous: false,
            banned: false,
            factors: Vec::new(),
            passkeys: Vec::new(),
            created_at: SystemTime::now(),
            sso_provider: None,
            signup_data: Value::Null,
            confirmed_at: None,
            last_sign_in_at: None,
            invited_at: None,
            confirmation_sent_at: None,
            recovery_sent_at: None,
            new_email: None,
            email_change_sent_at: None,
            has_confirmed_once: false,
            email_change: None,
            has_verified_identity: false,
        }
    }

    /// Adds the keys of this object to `app_metadata`.
    pub fn app_metadata(mut self, object: Value) -> Self {
        merge(&mut self.app_metadata, &object);
        self
    }

    /// Adds the keys of this object to `user_metadata`.
    pub fn user_metadata(mut self, object: Value) -> Self {
        merge(&mut self.user_metadata, &object);
        self
    }

    /// Sets top-level claims in the user's access tokens, as a hook would.
    pub fn claims(mut self, object: Value) -> Self {
        self.claims = object;
        self
    }

    /// Leaves the address unconfirmed.
    pub fn unconfirmed(mut self) -> Self {
        self.confirmed = false;
        self.user_metadata(json!({"email_verified": null}))
    }

    /// Marks the user as anonymous. Any address and password keep working, so that tests
    /// can reach such a user through the password grant.
    pub fn anonymous(mut self) -> Self {
        self.anonymous = true;
        self
    }

    /// Bans the user.
    pub fn banned(mut self) -> Self {
        self.banned = true;
        self
    }

    /// Adds a verified TOTP factor; [`Standin::totp_code`](crate::Standin::totp_code) gives its codes.
    pub fn totp(self) -> Self {
        self.factor(FactorKind::Totp)
    }

    /// Adds a verified factor.
    pub fn factor(mut self, kind: FactorKind) -> Self {
        let name = format!("Authenticator {}", self.factors.len() + 1);
        self.factors.push(Factor {
            verified: true,
            kind,
            ..Factor::new(&name)
        });
        self
    }

    pub(crate) fn confirm(&mut self) {
        self.confirmed = true;
        self.confirmed_at = Some(SystemTime::now());
        merge(&mut self.user_metadata, &json!({"email_verified": true}));
    }

    pub(crate) fn has_verified_factor(&self) -> bool {
        self.factors.iter().any(|factor| factor.verified)
    }

    pub(crate) fn has_password(&self, offered: &str) -> bool {
        // bcrypt reads no further.
        let significant = |password: &str| password.bytes().take(72).collect::<Vec<_>>();
        self.password.as_deref().map(significant) == Some(significant(offered))
    }

    pub(crate) fn to_json(&self) -> Value {
        let created = rfc3339(self.created_at);
        let confirmed = (self.confirmed && !self.email.is_empty())
            .then(|| rfc3339(self.confirmed_at.unwrap_or(self.created_at)));
        let factors: Vec<_> = self.factors.iter().map(Factor::to_json).collect();
        let mut user = json!({
            "id": self.id, "aud": "authenticated", "role": self.role,
            "email": self.email, "phone": "", "is_anonymous": self.anonymous,
            "app_metadata": self.app_metadata, "user_metadata": self.user_metadata,
            "identities": self.identities(), "created_at": created, "updated_at": created,
        });
        let unless_empty = json!({
            "email_confirmed_at": confirmed, "confirmed_at": confirmed,
            "last_sign_in_at": self.last_sign_in_at.map(rfc3339),
            "invited_at": self.invited_at.map(rfc3339),
            "confirmation_sent_at": self.confirmation_sent_at.map(rfc3339),
            "recovery_sent_at": self.recovery_sent_at.map(rfc3339),
            "new_email": self.new_email,
            "email_change_sent_at": self.email_change_sent_at.map(rfc3339),
            "banned_until": self.banned.then_some("2999-01-01T00:00:00Z"),
            "factors": (!factors.is_empty()).then_some(factors),
        });
        merge(&mut user, &unless_empty);
        user
    }

    fn identities(&self) -> Vec<Value> {
        let created = rfc3339(self.created_at);
        let providers = self.app_metadata["providers"]
            .as_array()
            .into_iter()
            .flatten();
        providers
            .map(|provider| {
                let mut data = json!({});
                let (mut email, mut updated) = (&self.email, created.clone());
                match &self.email_change {
                    Some((_, at)) if provider == "email" => updated = rfc3339(*at),
                    Some((first, _)) => email = first,
                    None => {}
                }
                if provider == "email" {
                    merge(&mut data, &self.signup_data);
                }
                let verified = provider != "email" || self.has_verified_identity;
                let own = json!({
                    "sub": self.id, "email": email,
                    "email_verified": verified, "phone_verified": false,
                });
                merge(&mut data, &own);
                json!({
                    "identity_id": self.id, "id": self.id, "user_id": self.id,
                    "provider": provider, "email": email, "identity_data": data,
                    "last_sign_in_at": created, "created_at": created, "updated_at": updated,
                })
            })
            .collect()
    }
}

/// The `factor_type`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FactorKind {
    /// An authenticator app.
    Totp,
    /// With the digits of its number.
    Phone(String),
    /// A security key, with its credential once it has given one.
    WebAuthn(Option<Credential>),
}

impl FactorKind {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Totp => "totp",
            Self::Phone(_) => "phone",
            Self::WebAuthn(_) => "webauthn",
        }
    }

    pub(crate) fn amr_method(&self) -> &'static str {
        match self {
            Self::Totp => "totp",
            Self::Phone(_) => "mfa/phone",
            Self::WebAuthn(_) => "mfa/webauthn",
        }
    }
}

/// A second factor.
#[derive(Clone, Debug)]
pub struct Factor {
    /// Its id in `/factors/{id}`.
    pub id: Uuid,
    /// The `friendly_name`.
    pub name: String,
    /// What kind it is.
    pub kind: FactorKind,
    /// The `factor_type` that is shown in place of the kind's, as for one that a later server has.
    pub listed_as: Option<&'static str>,
    /// Base32, as an authenticator takes it.
    pub secret: String,
    /// Whether its enrolment was finished.
    pub verified: bool,
    pub(crate) created_at: SystemTime,
    pub(crate) last_challenged_at: Option<SystemTime>,
}

impl Factor {
    pub(crate) fn new(name: &str) -> Self {
        Self {
            id: random::uuid(),
            name: name.into(),
            kind: FactorKind::Totp,
            listed_as: None,
            secret: totp::new_secret(),
            verified: false,
            created_at: SystemTime::now(),
            last_challenged_at: None,
        }
    }

    fn to_json(&self) -> Value {
        let created = rfc3339(self.created_at);
        let mut factor = json!({
            "id": self.id, "phone": "",
            "factor_type": self.listed_as.unwrap_or(self.kind.name()),
            "status": if self.verified { "verified" } else { "unverified" },
            "created_at": created, "updated_at": created,
            "last_challenged_at": self.last_challenged_at.map(rfc3339),
        });
        if let FactorKind::Phone(number) = &self.kind {
            factor["phone"] = json!(number);
        }
        if !self.name.is_empty() {
            factor["friendly_name"] = json!(self.name);
        }
        factor
    }
}

/// Copies the keys of `changes` into `object`; a `null` removes its key.
pub fn merge(object: &mut Value, changes: &Value) {
    let (Some(object), Some(changes)) = (object.as_object_mut(), changes.as_object()) else {
        return;
    };
    for (key, value) in changes {
        match value {
            Value::Null => object.remove(key),
            _ => object.insert(key.clone(), value.clone()),
        };
    }
}

pub fn rfc3339(time: SystemTime) -> String {
    humantime::format_rfc3339_micros(time).to_string()
}
