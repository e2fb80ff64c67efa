//! What can go wrong with Postgres, and what the operator can do about it.

use std::{error::Error as _, io};

use deadpool_postgres::{BuildError, PoolError};
use rustls::CertificateError;
use tokio_postgres::error::SqlState;

use crate::{
    domain::{
        outage::{Outage, Part, with_causes},
        refusal::Refusal,
    },
    infra::config::ROOT_CERTIFICATE_HINT,
};

pub const READ_ONLY_HINT: &str = "connect to the primary, not to a standby; free space if the disk is full; \
     and reset default_transaction_read_only for the role and the database";

#[derive(Debug, thiserror::Error)]
pub enum DbError {
    #[error("Postgres did not answer in time")]
    Timeout,
    #[error("Postgres gave an answer of the wrong shape")]
    UnexpectedAnswer,
    #[error("the groups function must give a set or an array of names")]
    NotGroups,
    #[error("{}", describe(.0))]
    Postgres(tokio_postgres::Error),
    #[error(transparent)]
    Tls(#[from] rustls::Error),
    #[error(transparent)]
    Pool(#[from] BuildError),
}

impl DbError {
    pub fn state(&self) -> Option<&SqlState> {
        match self {
            Self::Postgres(error) => error.code(),
            _ => None,
        }
    }

    pub(super) fn is_read_only(&self) -> bool {
        self.state() == Some(&SqlState::READ_ONLY_SQL_TRANSACTION)
    }

    /// Whether the cause may be something that one connection keeps: its server, the role and the time
    /// limits that it opened with, or a statement that it has prepared.
    pub(super) fn may_be_the_connections(&self) -> bool {
        const STATES: &[SqlState] = &[
            SqlState::READ_ONLY_SQL_TRANSACTION,
            SqlState::INSUFFICIENT_PRIVILEGE,
            SqlState::QUERY_CANCELED,
            SqlState::LOCK_NOT_AVAILABLE,
            SqlState::IN_FAILED_SQL_TRANSACTION,
            SqlState::INVALID_SQL_STATEMENT_NAME,
            SqlState::FEATURE_NOT_SUPPORTED,
        ];
        self.state().is_some_and(|state| STATES.contains(state))
    }

    /// The likely fix, for errors that set-up commonly meets.
    pub fn hint(&self) -> Option<&'static str> {
        let Some(state) = self.state() else {
            return self.connection_hint();
        };
        Some(match *state {
            SqlState::INVALID_CATALOG_NAME => "check the database's name, at the end of the URL",
            SqlState::INVALID_AUTHORIZATION_SPECIFICATION => {
                "check the user in the database URL, and whether the server demands sslmode=require"
            }
            SqlState::INTERNAL_ERROR if self.to_string().to_lowercase().contains("tenant") => {
                "Supabase's pooler wants the user as ROLE.PROJECT_REF, at the host that the dashboard shows"
            }
            SqlState::INVALID_SCHEMA_NAME => "the schema is missing: run `vestibule migrate`",
            SqlState::UNDEFINED_FUNCTION => "the schema is outdated: run `vestibule migrate`",
            SqlState::READ_ONLY_SQL_TRANSACTION => READ_ONLY_HINT,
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

    fn connection_hint(&self) -> Option<&'static str> {
        let Self::Postgres(error) = self else {
            return None;
        };
        let cause = error.source()?;
        // tokio-postgres has no type for this one.
        if cause.to_string() == "server does not support TLS" {
            return Some(
                "the password was not sent. Supabase always offers TLS, and its root certificate is in the dashboard, \
                 under Database Settings. For a server of your own, turn on TLS, or on a private network add sslmode=disable",
            );
        }
        let cause = cause.downcast_ref::<io::Error>()?;
        let tls = cause.get_ref().and_then(|inner| inner.downcast_ref());
        Some(match (tls, cause.kind()) {
            (
                Some(rustls::Error::InvalidCertificate(CertificateError::NotValidForNameContext {
                    ..
                })),
                _,
            ) => "use the host name that the certificate has, or sslmode=verify-ca",
            (Some(rustls::Error::InvalidCertificate(_)), _) => ROOT_CERTIFICATE_HINT,
            (_, io::ErrorKind::NetworkUnreachable | io::ErrorKind::AddrNotAvailable) => {
                "Supabase's direct connection needs IPv6; without it, use the session pooler's URL"
            }
            _ => "check the host and the port in the database URL, and that Postgres runs",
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

impl From<tokio_postgres::Error> for DbError {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Postgres(error)
    }
}

impl From<PoolError> for DbError {
    fn from(error: PoolError) -> Self {
        match error {
            PoolError::Backend(error) => Self::Postgres(error),
            _ => Self::Timeout,
        }
    }
}

impl From<DbError> for Refusal {
    fn from(error: DbError) -> Self {
        Self::Outage(error.into())
    }
}

impl From<DbError> for Outage {
    fn from(error: DbError) -> Self {
        Self::new(Part::Postgres, error)
    }
}
