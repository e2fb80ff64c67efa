//! Why an action was not taken. Each message is a sentence for the admin, on a page or a terminal.

use crate::{db, supabase::AdminError};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("Their role, {0}, is not at or below yours, so you cannot act on them.")]
    Outranked(String),
    /// With the reason, and what the operator can do.
    #[error("Only the highest role can act on them, since their role cannot be known: {0}.")]
    RoleUnknown(&'static str),
    /// What was not found.
    #[error("There is no such {0}.")]
    NotFound(&'static str),
    #[error("This needs VESTIBULE_SUPABASE_ADMIN_KEY.")]
    NoAdminKey,
    #[error(transparent)]
    Supabase(#[from] AdminError),
    #[error("The database could not be used: {0}.")]
    Postgres(db::Error),
}

impl Error {
    /// The HTTP status of a page that tells of it.
    pub fn status(&self) -> u16 {
        match self {
            Self::Outranked(_) | Self::RoleUnknown(_) => 403,
            Self::NotFound(_) => 404,
            Self::Supabase(AdminError::NoSuchUser | AdminError::NoSuchFactor) => 404,
            Self::Supabase(AdminError::Failed(_)) | Self::Postgres(_) => 503,
            Self::NoAdminKey | Self::Supabase(_) => 409,
        }
    }
}

impl From<db::Error> for Error {
    fn from(error: db::Error) -> Self {
        Self::Postgres(error)
    }
}
