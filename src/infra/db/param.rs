//! The SQL type of each Rust value, which an unnamed statement has to state itself.

use std::{net::IpAddr, time::SystemTime};

use tokio_postgres::types::{ToSql, Type};
use uuid::Uuid;

pub trait Param: Sync {
    fn typed(&self) -> (&(dyn ToSql + Sync), Type);
}

trait Typed: ToSql + Sync {
    const TYPE: Type;
}

impl<T: Typed> Param for T {
    fn typed(&self) -> (&(dyn ToSql + Sync), Type) {
        (self, T::TYPE)
    }
}

impl<T: Typed> Typed for Option<T> {
    const TYPE: Type = T::TYPE;
}

/// Makes a search term safe for Postgres, whose text cannot hold a NUL. Such a term finds nothing.
pub fn storable(term: &str) -> String {
    term.replace('\0', "\u{FFFD}")
}

macro_rules! sql_types {
    ($($rust:ty => $sql:ident,)*) => {
        $(impl Typed for $rust { const TYPE: Type = Type::$sql; })*
    };
}

sql_types! {
    bool => BOOL,
    i32 => INT4,
    i64 => INT8,
    f64 => FLOAT8,
    &str => TEXT,
    &[u8] => BYTEA,
    &[String] => TEXT_ARRAY,
    Uuid => UUID,
    IpAddr => INET,
    SystemTime => TIMESTAMPTZ,
    Vec<i32> => INT4_ARRAY,
    Vec<f64> => FLOAT8_ARRAY,
    Vec<&[u8]> => BYTEA_ARRAY,
    Vec<Option<&[u8]>> => BYTEA_ARRAY,
    Vec<Option<SystemTime>> => TIMESTAMPTZ_ARRAY,
}
