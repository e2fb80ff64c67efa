//! Completes an identity with what the claims do not say.

use futures_util::future::{OptionFuture, join};
use secrecy::SecretString;
use serde_json::Value;

use crate::{
    auth::{verification, verification::Ownership},
    domain::{
        identity::{
            Identity, IdentityHeaders, IdentityKind, SsoAccount, groups, strangers,
            strangers::Standing,
        },
        outage::Outage,
        refusal::Refusal,
    },
    infra::{
        config::IdentitySettings,
        db::Db,
        supabase::{Grant, Supabase, User},
    },
};

/// The bytes of headers that nginx takes from the check, less room for those that are not the caller's.
const ROOM_IN_NGINX: usize = 31 * 1024;

pub struct Identifier {
    pub settings: IdentitySettings,
    pub db: Db,
}

impl Identifier {
    pub async fn of_grant(
        &self,
        grant: &Grant,
        proven: Option<&str>,
        supabase: &Supabase,
    ) -> Result<Identity, Refusal> {
        let (kind, token) = (IdentityKind::SupabaseSession, &grant.tokens.access);
        (self.identify(kind, &grant.claims, token, &grant.user, proven, supabase)).await
    }

    /// The identity of `token`, if the site admits that user. `claims` are the token's, and `user` is
    /// Supabase's own record. `proven` is the email address that the token's login is known to have
    /// proved. Every identity that comes from Supabase is made here.
    pub async fn identify(
        &self,
        kind: IdentityKind,
        claims: &Value,
        token: &SecretString,
        user: &User,
        proven: Option<&str>,
        supabase: &Supabase,
    ) -> Result<Identity, Refusal> {
        let mut identity = (self.settings.claims.identity(kind, claims))
            .filter(|identity| self.settings.admits_email(&identity.email))
            .ok_or(Refusal::NotAdmitted)?;
        if let Some(account) = user.sso_account(claims) {
            self.check_sso_domain(&account).await?;
            identity.sso = true;
        }
        let ownership = verification::of_login(&self.db, supabase, &identity, claims, user, proven);
        let ownership = ownership.await?;
        identity.email_proven = kind != IdentityKind::Jwt && ownership == Ownership::Proven;
        self.ask_functions(&mut identity).await?;
        self.check_invitation(&identity, ownership, user, supabase)
            .await?;
        // Verification is asked for last, since no mail would help someone who is not invited.
        if !ownership.suffices(&self.settings) {
            return Err(Refusal::MailNeeded);
        }
        if let Err(excess) = groups::check_limits(&identity.groups) {
            tracing::warn!(user = %identity.user_id, %excess, "a user is refused for their groups");
            return Err(Refusal::TooManyGroups);
        }
        self.check_size(&identity, token)?;
        Ok(identity)
    }

    /// An account is not enough where anyone can make one, unless a setting says so.
    async fn check_invitation(
        &self,
        identity: &Identity,
        ownership: Ownership,
        user: &User,
        supabase: &Supabase,
    ) -> Result<(), Refusal> {
        let settings = &self.settings;
        if !settings.known_users_only
            || strangers::has_rights(identity, &settings.claims.default_role)
        {
            return Ok(());
        }
        let project = supabase.project().await?;
        let is_invitee =
            project.keeps_invitations_for_their_owners() || ownership == Ownership::Proven;
        let admits = |standing: Standing| standing.admits(is_invitee);
        if !project.needs_invitations(settings) || user.was_invited() && admits(Standing::Invited) {
            return Ok(());
        }
        let standing = self.db.standing(identity.user_id).await?;
        if standing.is_some_and(admits) {
            return Ok(());
        }
        tracing::warn!(
            user = %identity.user_id,
            "an account that nobody has invited is refused, since anyone can make one at Supabase; \
             run `vestibule people invite`, give it a role or a group, close the project's sign-up, \
             set VESTIBULE_EMAIL_DOMAINS to your domains or to *, or set VESTIBULE_SIGNUP=true"
        );
        Err(Refusal::NotInvited)
    }

    /// A provider speaks only for the domains that it is registered for. Leaving out the email
    /// address would not do, since the app also finds it in the token.
    async fn check_sso_domain(&self, account: &SsoAccount) -> Result<(), Refusal> {
        if let (Some(provider), Some(domain)) = (account.provider, &account.domain)
            && self.db.is_sso_provider(domain, provider).await?
        {
            return Ok(());
        }
        tracing::info!(
            ?account,
            "an SSO provider is not known as the one for its user's domain"
        );
        Err(Refusal::OtherSsoDomain)
    }

    /// Calls the role and groups functions at once, or a slow Postgres would cost two deadlines.
    async fn ask_functions(&self, identity: &mut Identity) -> Result<(), Outage> {
        let (settings, user) = (&self.settings, identity.user_id);
        let role = (settings.role_function.as_ref()).map(|name| self.db.role_of(name, user));
        let groups = (settings.groups_function.as_ref()).map(|name| self.db.groups_of(name, user));
        let (role, groups) = join(OptionFuture::from(role), OptionFuture::from(groups)).await;
        if let Some(role) = role.transpose()? {
            let role = role.filter(|role| !role.is_empty());
            identity.role = role.unwrap_or_else(|| settings.claims.default_role.clone());
        }
        if let Some(groups) = groups.transpose()? {
            identity.groups = groups;
        }
        Ok(())
    }

    /// nginx would show an answer that it has no room for as an outage.
    fn check_size(&self, identity: &Identity, token: &SecretString) -> Result<(), Refusal> {
        let bytes = self.answer_size(identity, token);
        if bytes <= ROOM_IN_NGINX {
            return Ok(());
        }
        tracing::warn!(
            user = %identity.user_id,
            bytes,
            limit = ROOM_IN_NGINX,
            "a user is refused, since their token and claims do not fit in nginx's buffer; \
             shorten their user_metadata, app_metadata or groups"
        );
        Err(Refusal::AccountTooLarge)
    }

    /// The bytes of this caller's headers, or a few more.
    fn answer_size(&self, identity: &Identity, token: &SecretString) -> usize {
        /// A JWT's header, signature, issuer and audience.
        const ENVELOPE: usize = 512;
        let headers = IdentityHeaders::new(identity.clone(), Some(token));
        let lines = headers.headers(true);
        let plain: usize = lines
            .map(|(name, value)| name.as_str().len() + value.len() + ": \r\n".len())
            .sum();
        let as_jwt = |json: Vec<u8>| ENVELOPE + json.len().div_ceil(3) * 4;
        match self.settings.signed {
            true => plain + serde_json::to_vec(identity).map_or(0, as_jwt),
            false => plain,
        }
    }
}
