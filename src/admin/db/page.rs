//! Pages of long lists. A cursor names the last row of a page, so the next costs the same however
//! far down it lies, and rows that come or go meanwhile shift nothing.

use std::{
    fmt,
    str::FromStr,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use tokio_postgres::Row;
use uuid::Uuid;

use crate::infra::db::{FromRow, Result, row_struct};

/// The end of the year 9999, in microseconds.
const LATEST: u64 = 253_402_300_800_000_000;

pub struct Paginated<T, C> {
    pub rows: Vec<T>,
    /// Where the next page begins, if there is one.
    pub next: Option<C>,
}

impl<T: FromRow, C: FromRow> Paginated<T, C> {
    /// `rows` were asked for with a limit of one more than `size`.
    pub(super) fn read(rows: &[Row], size: u32) -> Result<Self> {
        let (shown, beyond) = rows.split_at(rows.len().min(size as usize));
        let last = shown.last().filter(|_| !beyond.is_empty());
        Ok(Self {
            rows: shown.iter().map(T::from_row).collect::<Result<_>>()?,
            next: last.map(C::from_row).transpose()?,
        })
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("that is not a place in this list")]
pub struct BadCursor;

row_struct! {
    /// A position in a list of sessions or personal tokens. Its text needs no escaping in a URL.
    #[derive(Debug, Clone, PartialEq)]
    pub struct SessionCursor {
        pub(super) created_at: SystemTime,
        pub(super) id: Uuid,
        /// This is empty except in a search, which sorts by email address first.
        pub(super) email: String,
    }
}

impl fmt::Display for SessionCursor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let email = BASE64_URL_SAFE_NO_PAD.encode(&self.email);
        write!(f, "{}.{}.{email}", micros(self.created_at), self.id)
    }
}

impl FromStr for SessionCursor {
    type Err = BadCursor;

    fn from_str(text: &str) -> std::result::Result<Self, BadCursor> {
        let parse = || {
            let (created_at, rest) = text.split_once('.')?;
            let (id, email) = rest.split_once('.')?;
            let email = String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(email).ok()?).ok();
            Some(Self {
                created_at: moment(created_at)?,
                id: id.parse().ok()?,
                email: email.filter(|email| !email.contains('\0'))?,
            })
        };
        parse().ok_or(BadCursor)
    }
}

row_struct! {
    /// A position in the audit trail. Its text needs no escaping in a URL.
    #[derive(Debug, Clone, Copy, PartialEq)]
    pub struct AuditCursor {
        pub(super) at: SystemTime,
        pub(super) id: i64,
    }
}

impl fmt::Display for AuditCursor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}.{}", micros(self.at), self.id)
    }
}

impl FromStr for AuditCursor {
    type Err = BadCursor;

    fn from_str(text: &str) -> std::result::Result<Self, BadCursor> {
        let (at, id) = text.split_once('.').ok_or(BadCursor)?;
        Ok(Self {
            at: moment(at).ok_or(BadCursor)?,
            id: id.parse().map_err(|_| BadCursor)?,
        })
    }
}

fn micros(time: SystemTime) -> u128 {
    let since_epoch = time.duration_since(UNIX_EPOCH);
    since_epoch.unwrap_or_default().as_micros()
}

fn moment(micros: &str) -> Option<SystemTime> {
    let micros = micros.parse().ok().filter(|micros| *micros < LATEST)?;
    Some(UNIX_EPOCH + Duration::from_micros(micros))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cursor_comes_back_from_its_text() {
        let at = UNIX_EPOCH + Duration::from_micros(1_800_000_000_123_456);
        let session = SessionCursor {
            created_at: at,
            id: Uuid::from_u128(7),
            email: "zoë+a.b&c@example.com".into(),
        };
        assert_eq!(session.to_string().parse(), Ok(session));
        let audit = AuditCursor { at, id: 7 };
        assert_eq!(audit.to_string().parse(), Ok(audit));
    }

    #[test]
    fn what_postgres_could_not_take_is_no_cursor() {
        for text in ["", "1", "1.", "-1.1", "18446744073709551615.1", "1.1.1"] {
            assert_eq!(text.parse::<AuditCursor>(), Err(BadCursor), "{text}");
        }
        for email in ["AA", "_w", "%"] {
            let text = format!("1.{}.{email}", Uuid::nil());
            assert_eq!(text.parse::<SessionCursor>(), Err(BadCursor), "{text}");
        }
    }
}
