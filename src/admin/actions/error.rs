//! Why an action was not taken. Each message is a sentence for the admin, on a page or a terminal.

use crate::{admin::supabase::AdminError, domain::outage::Outage, infra::db};

#[derive(Debug, thiserror::Error)]
pub enum ActionError {
    #[error("Their role, {0}, is not at or below yours, so you cannot act on them.")]
    Outranked(String),
    /// The field gives the reason, and what the operator can do.
    #[error("Only the highest role can act on them, since their role cannot be known: {0}.")]
    RoleUnknown(&'static str),
    #[error("The role {0} is not at or below yours, so you cannot grant it.")]
    RoleTooHigh(String),
    #[error("You cannot do this to your own account. Ask another admin.")]
    Oneself,
    /// The fields are "Roles" or "Groups", and the name of the setting.
    #[error("{0} come from a function in the database ({1}), so they cannot be changed here.")]
    FromFunction(&'static str, &'static str),
    #[error(
        "{0} come from a claim that an admin cannot write ({1}), so they cannot be changed here."
    )]
    FromClaim(&'static str, &'static str),
    #[error("Their app_metadata holds other data where this would go, so it was left as it is.")]
    Obstructed,
    /// The field is the rule that the input breaks.
    #[error("{0}.")]
    Invalid(String),
    #[error(
        "Nobody has confirmed this email address, so a stranger may have chosen its password. Invite \
         them instead, with that role or those groups."
    )]
    Unconfirmed,
    #[error(
        "Someone has used this account without confirming its email address, and could get back in. \
         Delete the user in Supabase's dashboard, and invite them afresh."
    )]
    UsedUnconfirmed,
    #[error(
        "The Supabase project lets anyone sign up and confirms no email address, so a stranger could \
         take an invitation's role and groups. Have \"Confirm email\" turned on, or sign-up closed."
    )]
    OpenToAnyone,
    #[error("Your own account was changed or signed out meanwhile, so the sending has stopped.")]
    AgentChanged,
    #[error("They are banned.")]
    Banned,
    #[error("This is a local account, which only `vestibule user` changes.")]
    LocalAccount,
    #[error("Several users have this email address. Name one by their id.")]
    Ambiguous,
    /// The field names what was not found.
    #[error("There is no such {0}.")]
    NotFound(&'static str),
    #[error("This needs VESTIBULE_SUPABASE_ADMIN_KEY.")]
    NoAdminKey,
    #[error(transparent)]
    Supabase(#[from] AdminError),
    #[error("The database could not be used: {0}.")]
    Postgres(db::DbError),
    #[error("{0} It may have done this all the same. Look, or do it again.")]
    InDoubt(AdminError),
    #[error(
        "Supabase has made the change, but the database could not be used: {0}. So it may be missing from \
         the audit trail, and may reach open sessions only at their next refresh. Do it again, or sign the \
         user out everywhere."
    )]
    Halfway(db::DbError),
    #[error(transparent)]
    Outage(#[from] Outage),
}

impl ActionError {
    /// The HTTP status of the page that shows this error.
    pub fn status(&self) -> u16 {
        match self {
            Self::Outranked(_) | Self::RoleUnknown(_) | Self::RoleTooHigh(_) | Self::Oneself => 403,
            Self::Invalid(_) => 422,
            Self::NotFound(_) => 404,
            Self::Supabase(AdminError::NoSuchUser | AdminError::NoSuchFactor) => 404,
            Self::Supabase(AdminError::Failed(_)) | Self::Postgres(_) => 503,
            Self::InDoubt(_) | Self::Halfway(_) | Self::Outage(_) => 503,
            Self::FromFunction(..) | Self::FromClaim(..) | Self::Obstructed => 409,
            Self::Banned | Self::LocalAccount | Self::Ambiguous => 409,
            Self::Unconfirmed | Self::UsedUnconfirmed | Self::OpenToAnyone => 409,
            Self::AgentChanged => 409,
            Self::NoAdminKey | Self::Supabase(_) => 409,
        }
    }
}

impl From<db::DbError> for ActionError {
    fn from(error: db::DbError) -> Self {
        Self::Postgres(error)
    }
}
