//! Completes an identity with what the claims do not say.

use serde_json::Value;

use crate::{
    access::{Identity, Kind},
    config::IdentitySettings,
    db::Db,
    outage::Outage,
    supabase::{Grant, Supabase},
};

pub struct Identifier {
    pub settings: IdentitySettings,
    pub db: Db,
}

impl Identifier {
    /// `None` for claims that name no user, or one whose mail domain is not admitted.
    pub async fn of_claims(&self, kind: Kind, claims: &Value) -> Result<Option<Identity>, Outage> {
        let identity = self.settings.claims.identity(kind, claims);
        let Some(mut identity) =
            identity.filter(|identity| self.settings.admits_email(&identity.email))
        else {
            return Ok(None);
        };
        if let Some(function) = &self.settings.role_function {
            let role = self
                .db
                .role_of(function, identity.user_id)
                .await?
                .filter(|role| !role.is_empty());
            identity.role = role.unwrap_or_else(|| self.settings.claims.default_role.clone());
        }
        Ok(Some(identity))
    }

    pub async fn of_grant(
        &self,
        grant: &Grant,
        supabase: &Supabase,
    ) -> Result<Option<Identity>, Outage> {
        let Some(identity) = self.of_claims(Kind::SupabaseSession, &grant.claims).await? else {
            return Ok(None);
        };
        let email_proven =
            grant.user.is_confirmed() && !supabase.project().await?.mailer_autoconfirm;
        Ok(Some(Identity {
            email_proven,
            ..identity
        }))
    }
}
