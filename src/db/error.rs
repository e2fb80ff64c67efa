//! What can go wrong with Postgres, and what the operator can do about it.

use deadpool_postgres::{BuildError, PoolError};
use tokio_postgres::error::SqlState;

use crate::outage::{Outage, Part, with_causes};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("Postgres did not answer in time")]
    Timeout,
    #[error("Postgres gave an answer of the wrong shape")]
    UnexpectedAnswer,
    #[error("{}", describe(.0))]
    Postgres(tokio_postgres::Error),
    #[error(transparent)]
    Tls(#[from] rustls::Error),
    #[error(transparent)]
    Pool(#[from] BuildError),
}

impl Error {
    pub fn state(&self) -> Option<&SqlState> {
        match self {
            Self::Postgres(error) => error.code(),
            _ => None,
        }
    }

    /// The likely fix, for errors that set-up commonly meets.
    pub fn hint(&self) -> Option<&'static str> {
        Some(match *self.state()? {
            SqlState::INVALID_SCHEMA_NAME => "the schema is missing: run `vestibule migrate`",
            SqlState::UNDEFINED_FUNCTION => "the schema is outdated: run `vestibule migrate`",
            SqlState::INVALID_PASSWORD => {
                "check the password in the database URL, and write any % in it as %25"
            }
            SqlState::INSUFFICIENT_PRIVILEGE => {
                "`serve` needs the role vestibule_service, `purge` vestibule_purge, the operator's commands \
                 vestibule_admin, and `migrate` the schema's owner, with CREATEROLE the first time"
            }
            _ => return None,
        })
    }
}

/// Leaves out the server's DETAIL, which can quote a row.
fn describe(error: &tokio_postgres::Error) -> String {
    match error.as_db_error() {
        Some(error) => error.message().replace(char::is_control, " "),
        None => with_causes(error),
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Postgres(error)
    }
}

impl From<PoolError> for Error {
    fn from(error: PoolError) -> Self {
        match error {
            PoolError::Backend(error) => Self::Postgres(error),
            _ => Self::Timeout,
        }
    }
}

impl From<Error> for Outage {
    fn from(error: Error) -> Self {
        Self::new(Part::Postgres, error)
    }
}
