//! Finding users, and recording what an admin does to them.

use std::{fmt, time::Duration};

use uuid::Uuid;

use super::AdminDb;
use crate::{
    domain::{email::Email, identity::strangers::Standing},
    infra::db::{Result, row_struct},
};

/// A user, by id or by email address.
#[derive(Clone)]
pub enum UserRef {
    Id(Uuid),
    Email(Email),
}

impl UserRef {
    pub fn parse(typed: &str) -> Option<Self> {
        let id = typed.trim().parse().ok().map(Self::Id);
        id.or_else(|| Email::parse(typed).map(Self::Email))
    }
}

impl fmt::Display for UserRef {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Id(id) => id.fmt(f),
            Self::Email(email) => email.as_str().fmt(f),
        }
    }
}

/// The id and the email address, as the SQL functions take them.
pub(super) fn user_filter(who: Option<&UserRef>) -> (Option<Uuid>, Option<&str>) {
    match who {
        Some(UserRef::Id(id)) => (Some(*id), None),
        Some(UserRef::Email(email)) => (None, Some(email.as_str())),
        None => (None, None),
    }
}

row_struct! {
    pub struct KnownUser {
        pub user_id: Uuid,
        /// Empty for a user who has none.
        pub email: String,
    }
}

/// A change to a user at Supabase. Its name in snake case is the audit event.
#[derive(Clone, Copy, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum UserChange {
    Invited,
    RoleSet,
    GroupsSet,
    Banned,
    Unbanned,
    FactorRemoved,
}

impl AdminDb {
    /// A user's id and email address from either, as sessions, local accounts and the audit trail
    /// know them. Of several users with one address, it is the one who was seen last.
    pub async fn find_user(&self, user: &UserRef) -> Result<Option<KnownUser>> {
        let (id, email) = user_filter(Some(user));
        Ok(self.list("find_user", &[&id, &email]).await?.pop())
    }

    /// The pairs of user id and email address that logins have shown, the latest first.
    pub async fn users_known_as(&self, who: &UserRef) -> Result<Vec<KnownUser>> {
        let (id, email) = user_filter(Some(who));
        self.list("users_known_as", &[&id, &email]).await
    }

    /// Whether the user was changed, banned or signed out everywhere in the last `span`.
    pub async fn has_changed(&self, user_id: Uuid, span: Duration) -> Result<bool> {
        self.call("has_changed", &[&user_id, &span]).await
    }

    /// Records that an admin has let a user in. `audited_as` writes an audit row for that email
    /// address, for when no other change does.
    pub async fn admit_user(
        &self,
        user_id: Uuid,
        standing: Standing,
        audited_as: Option<&str>,
    ) -> Result<()> {
        let only_invited = standing == Standing::Invited;
        self.call("admit_user", &[&user_id, &only_invited, &audited_as])
            .await
    }

    /// Audits a change that Supabase has made, and makes it take effect in the user's sessions at once.
    pub async fn follow_change(
        &self,
        change: UserChange,
        user_id: Option<Uuid>,
        email: &str,
        detail: &str,
    ) -> Result<()> {
        let event: &str = change.into();
        self.call("follow_change", &[&event, &user_id, &email, &detail])
            .await
    }
}
