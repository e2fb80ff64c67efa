//! Email verification: whether the holder of a token has shown that its email address is theirs.
//!
//! This is the protection against pre-account takeover. Anyone can sign up any address at Supabase,
//! or change to it, and Supabase keeps their password when the mailbox's owner clicks the mail. So
//! Supabase's "confirmed" says nothing about who holds a password or a passkey. These count as the
//! owner's once one browser has shown both them and the mailbox, which the table `verified_emails`
//! records.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::Value;

use crate::{
    domain::{
        identity::{Identity, IdentityKind},
        outage::Outage,
    },
    infra::{
        config::IdentitySettings,
        db::{Db, Verified},
        supabase::{Supabase, User},
    },
};

/// What Supabase calls a login by a mailed link or code. `otp` also stands for a text message, and
/// for the last confirmation of a change of address.
const BY_MAIL: [&str; 5] = ["otp", "magiclink", "recovery", "invite", "email/signup"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ownership {
    Proven,
    /// Nobody claims that the address is the user's: the project confirms everyone, or has not
    /// confirmed this one. They may sign in where no mail domain is required.
    Unproven,
    /// Someone has confirmed the address, but perhaps not the holder of this credential.
    NeedsMail,
}

impl Ownership {
    /// Whether the user may sign in. A list of mail domains takes only proven addresses.
    pub fn suffices(self, settings: &IdentitySettings) -> bool {
        match self {
            Self::Proven => true,
            Self::Unproven => settings.email_domains.is_empty(),
            Self::NeedsMail => false,
        }
    }
}

/// Whether the user who logged in for the token with these `claims` owns its email address.
/// `proven` is the address that this login is known to have proved. The claims may not show that,
/// since a hook can remove `amr`.
pub async fn of_login(
    db: &Db,
    supabase: &Supabase,
    identity: &Identity,
    claims: &Value,
    user: &User,
    proven: Option<&str>,
) -> Result<Ownership, Outage> {
    let is_known = proven.is_some_and(|email| email.eq_ignore_ascii_case(&identity.email));
    if identity.sso || is_known || login_shows_address(identity, claims, user) {
        return Ok(Ownership::Proven);
    }
    of_credentials(db, supabase, identity, user).await
}

/// Whether the holder of the user's password, passkeys and linked accounts owns the email address.
pub async fn of_credentials(
    db: &Db,
    supabase: &Supabase,
    identity: &Identity,
    user: &User,
) -> Result<Ownership, Outage> {
    if identity.email.is_empty() || !user.is_confirmed() {
        return Ok(Ownership::Unproven);
    }
    let confirms_everyone = supabase.project().await?.mailer_autoconfirm;
    let changed_at = user.history.changed_to(&identity.email);
    let is_original = changed_at.is_none() && user.is_at(&identity.email);
    if !confirms_everyone && is_original && user.history.was_made_confirmed() {
        return Ok(Ownership::Proven);
    }
    let record = db.verified_email(identity.user_id, &identity.email, changed_at);
    Ok(match (record.await?, confirms_everyone) {
        (Some(Verified::ByMail), _) | (Some(Verified::BeforeUpgrade), false) => Ownership::Proven,
        (_, true) => Ownership::Unproven,
        (None, false) => Ownership::NeedsMail,
    })
}

/// Whether the login itself went through this mailbox, or through a provider that has verified it.
fn login_shows_address(identity: &Identity, claims: &Value, user: &User) -> bool {
    let (history, email) = (&user.history, &identity.email);
    if !user.is_confirmed() || !user.is_at(email) {
        return false;
    }
    if logged_in_at(claims, &["oauth"]).is_some() {
        return history.providers_vouch_for(email);
    }
    let (logged_in_at, changed_at) = (logged_in_at(claims, &BY_MAIL), history.changed_to(email));
    logged_in_at.is_some_and(|at| match identity.kind {
        // A JWT's `otp` may also come from a text message, or from a mail to an earlier address.
        IdentityKind::Jwt => changed_at.is_none() && !history.has_phone(),
        IdentityKind::SupabaseSession => changed_at.is_none_or(|changed_at| changed_at < at),
        // These kinds have no token from Supabase to be identified by.
        IdentityKind::LocalSession
        | IdentityKind::ApiToken
        | IdentityKind::PersonalToken { .. }
        | IdentityKind::Link
        | IdentityKind::Partner => false,
    })
}

/// When the token's session began, if that was by one of `methods`.
fn logged_in_at(claims: &Value, methods: &[&str]) -> Option<SystemTime> {
    let mut entries = claims.get("amr")?.as_array()?.iter();
    let entry = entries.find(|entry| {
        let method = entry.get("method").and_then(Value::as_str);
        method.is_some_and(|method| methods.contains(&method))
    })?;
    UNIX_EPOCH.checked_add(Duration::from_secs(entry.get("timestamp")?.as_u64()?))
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use uuid::Uuid;

    use super::*;

    const ANN: &str = "ann@corp.test";

    /// For an account that was made at second 0, and has had its address since second `since`.
    fn shows(kind: IdentityKind, method: &str, since: u8, also: &str) -> bool {
        let at = |second: u8| format!("1970-01-01T00:00:{second:02}Z");
        let user = json!({
            "email": ANN, "created_at": at(0), "email_confirmed_at": at(5),
            "identities": [
                { "provider": "email", "identity_data": { "email": ANN }, "created_at": at(0), "updated_at": at(since) },
                { "provider": also },
            ],
        });
        let claims = json!({ "amr": [{ "method": "totp", "timestamp": 50 }, { "method": method, "timestamp": 20 }] });
        let identity = Identity::plain(kind, Uuid::nil(), ANN.into(), "user".into());
        login_shows_address(&identity, &claims, &serde_json::from_value(user).unwrap())
    }

    #[test]
    fn a_login_by_mail_shows_only_the_address_that_the_account_had_then() {
        let session = |method, since| shows(IdentityKind::SupabaseSession, method, since, "x");
        assert!(session("otp", 0) && session("recovery", 10));
        assert!(!session("otp", 20) && !session("magiclink", 30));
        for method in ["password", "passkey", "oauth", "email_change", "a new one"] {
            assert!(!session(method, 0), "{method}");
        }
    }

    #[test]
    fn a_jwt_may_come_from_a_text_message_or_from_the_old_mailbox() {
        assert!(shows(IdentityKind::Jwt, "otp", 0, "x"));
        assert!(
            !shows(IdentityKind::Jwt, "otp", 0, "phone")
                && !shows(IdentityKind::Jwt, "otp", 10, "x")
        );
    }
}
