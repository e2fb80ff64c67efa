//! Which accounts an action would affect, and whether the agent may act on them.

use tokio_postgres::error::SqlState;
use uuid::Uuid;

use super::{ActionError, Actions, Agent, Result, role_ceiling::RoleCeiling};
use crate::{
    admin::{
        db::{LocalAccountRow, UserRef},
        supabase::{AdminError, Person},
    },
    auth::local_accounts::Record,
    domain::{email::Email, identity::PartnerUser, token::Encrypted},
};

const NO_KEY: &str = "it is kept at Supabase, and VESTIBULE_SUPABASE_ADMIN_KEY is not set";
const IN_HOOK: &str =
    "VESTIBULE_ROLE_CLAIM lies outside app_metadata, so only their tokens have it";
const OVERRULED: &str =
    "even your own is not the one that Supabase keeps, so an access-token hook may set it";
const NO_GRANT: &str = "vestibule_admin may not call VESTIBULE_ROLE_FUNCTION";
const UNDECRYPTABLE: &str = "none of the secrets opens their local account";
const NO_ACCOUNT: &str = "Supabase has no such user";

/// An account's id, with its email address if that is known.
pub(super) type AffectedAccount = (Uuid, Option<Email>);

impl Actions {
    /// Whether the agent may act on this user, for a page that offers only what would work.
    pub async fn check(&self, who: &UserRef) -> Result<()> {
        match who {
            _ if self.role_ceiling().is_none() => Ok(()),
            UserRef::Id(id) => self.check_user(*id).await,
            UserRef::Email(_) => self.check_all(&self.accounts(who).await?).await,
        }
    }

    /// `None` for the operator and for an admin with the top role, who may act on anyone.
    pub(super) fn role_ceiling(&self) -> Option<RoleCeiling<'_>> {
        let Agent::Admin(admin) = &self.agent else {
            return None;
        };
        let identity = &self.settings().identity;
        let ceiling = RoleCeiling {
            role: &admin.role,
            hierarchy: &identity.hierarchy,
            default_role: &identity.claims.default_role,
        };
        (!ceiling.is_top()).then_some(ceiling)
    }

    pub(super) fn is_agent(&self, user_id: Uuid) -> bool {
        matches!(&self.agent, Agent::Admin(admin) if admin.id == user_id)
    }

    pub fn check_role(&self, role: &str) -> Result<()> {
        match self.role_ceiling() {
            Some(ceiling) if !ceiling.covers(role) => Err(ActionError::Outranked(role.to_owned())),
            _ => Ok(()),
        }
    }

    pub(super) async fn check_user(&self, id: Uuid) -> Result<()> {
        if self.role_ceiling().is_none() || self.is_agent(id) {
            return Ok(());
        }
        self.check_role(&self.role_of(id).await?)
    }

    pub(super) async fn check_all(&self, accounts: &[AffectedAccount]) -> Result<()> {
        // With the admin key the list is complete, so an empty one means that nobody outranks the
        // agent.
        if accounts.is_empty() && self.role_ceiling().is_some() && !self.has_admin_key() {
            return Err(ActionError::RoleUnknown(NO_KEY));
        }
        for (id, _) in accounts {
            self.check_user(*id).await?;
        }
        Ok(())
    }

    /// Reads a user's role from where a login would. Their sessions have the role too, but encrypted
    /// under a key that only their browsers have.
    async fn role_of(&self, id: Uuid) -> Result<String> {
        let settings = self.settings();
        if PartnerUser::could_have(id) {
            return Ok(settings.partner_role.clone());
        }
        if let Some(row) = self.local_account(&UserRef::Id(id)).await? {
            let record = Record::decrypt(&row.encrypted, &row.email, &settings.keyring);
            return Ok(record.ok_or(ActionError::RoleUnknown(UNDECRYPTABLE))?.role);
        }
        if let Some(function) = &settings.identity.role_function {
            return self.role_by_function(function, id).await;
        }
        if settings.identity.claims.role.in_app_metadata().is_none() {
            return Err(ActionError::RoleUnknown(IN_HOOK));
        }
        let (role, own) =
            tokio::try_join!(self.role_at_supabase(id), self.is_own_role_at_supabase())?;
        own.then_some(role)
            .ok_or(ActionError::RoleUnknown(OVERRULED))
    }

    async fn role_at_supabase(&self, id: Uuid) -> Result<String> {
        if !self.has_admin_key() {
            return Err(ActionError::RoleUnknown(NO_KEY));
        }
        let person = self.at_supabase(&UserRef::Id(id)).await?.pop();
        let person = person.ok_or(ActionError::RoleUnknown(NO_ACCOUNT))?;
        Ok(self.settings().identity.claims.role_in(&person.claims()))
    }

    /// Whether Supabase stores the role that the agent's token has. If not, a hook may set roles, and
    /// the stored roles of other users cannot be trusted.
    async fn is_own_role_at_supabase(&self) -> Result<bool> {
        match &self.agent {
            Agent::Admin(admin) => Ok(self.role_at_supabase(admin.id).await? == admin.role),
            Agent::Operator => Ok(true),
        }
    }

    async fn role_by_function(&self, function: &str, id: Uuid) -> Result<String> {
        match self.db.role_of(function, id).await {
            Err(error) if error.state() == Some(&SqlState::INSUFFICIENT_PRIVILEGE) => {
                Err(ActionError::RoleUnknown(NO_GRANT))
            }
            role => Ok(role?
                .filter(|role| !role.is_empty())
                .unwrap_or_else(|| self.settings().identity.claims.default_role.clone())),
        }
    }

    /// The one account with an id, or all that share an email address, such as a local account and
    /// a Supabase user.
    pub(super) async fn accounts(&self, who: &UserRef) -> Result<Vec<AffectedAccount>> {
        let local_accounts = self.local_account(who).await?.into_iter();
        let mut known: Vec<_> = local_accounts.map(|row| (row.id, row.email)).collect();
        // Postgres is enough for an agent who needs no roles, so they can act while Supabase is down.
        match self.at_supabase(who).await {
            Ok(people) => known.extend(people.into_iter().map(|person| (person.id, person.email))),
            Err(error) if self.role_ceiling().is_some() => return Err(error),
            Err(error) => tracing::warn!(%error, "the user is looked for in the database only"),
        }
        let seen = self.db.users_known_as(who).await?;
        known.extend(seen.into_iter().map(|user| (user.user_id, user.email)));

        let mut accounts = Vec::<AffectedAccount>::new();
        for (id, email) in known {
            let email = Email::parse(&email);
            let is_meant = match who {
                UserRef::Id(meant) => id == *meant,
                UserRef::Email(meant) => email.as_ref() == Some(meant),
            };
            if is_meant && accounts.iter().all(|(listed, _)| *listed != id) {
                accounts.push((id, email));
            }
        }
        if let (UserRef::Id(id), true) = (who, accounts.is_empty()) {
            accounts.push((*id, None));
        }
        Ok(accounts)
    }

    pub(super) async fn local_account(&self, who: &UserRef) -> Result<Option<LocalAccountRow>> {
        Ok(match who {
            UserRef::Email(email) => self.db.find_local_account(email.as_str()).await?,
            UserRef::Id(id) => {
                let mut rows = self.db.list_local_accounts().await?.into_iter();
                rows.find(|row| row.id == *id)
            }
        })
    }

    /// The matching users at Supabase. Without the admin key the list is empty.
    pub(super) async fn at_supabase(&self, who: &UserRef) -> Result<Vec<Person>> {
        let Ok(supabase) = self.supabase() else {
            return Ok(Vec::new());
        };
        match who {
            UserRef::Email(email) => Ok(supabase.people_with(email).await?),
            UserRef::Id(id) => match supabase.person(*id).await {
                Err(AdminError::NoSuchUser) => Ok(Vec::new()),
                person => Ok(vec![person?]),
            },
        }
    }
}
