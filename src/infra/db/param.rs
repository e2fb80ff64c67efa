//! The parameters of a statement, each with its SQL type, which an unnamed statement has to state.

use std::{
    net::IpAddr,
    time::{Duration, SystemTime},
};

use tokio_postgres::types::{ToSql, Type};
use uuid::Uuid;

use crate::infra::config::Rate;

pub type Params<'a> = &'a [&'a dyn Param];
pub type SqlValue<'a> = (Box<dyn ToSql + Send + Sync + 'a>, Type);

/// A Rust value that fills one placeholder, or several in a row.
pub trait Param: Sync {
    fn values(&self) -> Vec<SqlValue<'_>>;
}

pub fn values_of<'a>(params: &[&'a dyn Param]) -> Vec<SqlValue<'a>> {
    params.iter().flat_map(|&param| param.values()).collect()
}

pub(super) fn sql_value<'a, T: Typed + Send + 'a>(value: T) -> SqlValue<'a> {
    (Box::new(value), T::TYPE)
}

pub(super) trait Typed: ToSql + Sync {
    const TYPE: Type;
}

impl<T: Typed> Param for T {
    fn values(&self) -> Vec<SqlValue<'_>> {
        vec![(Box::new(self), T::TYPE)]
    }
}

/// The SQL functions take a span of time in seconds.
impl Param for Duration {
    fn values(&self) -> Vec<SqlValue<'_>> {
        vec![sql_value(self.as_secs_f64())]
    }
}

/// Two values: the count and the period.
impl Param for Rate {
    fn values(&self) -> Vec<SqlValue<'_>> {
        let (count, period) = (self.count.cast_signed(), self.period.as_secs_f64());
        vec![sql_value(count), sql_value(period)]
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
    String => TEXT,
    &[u8] => BYTEA,
    Vec<u8> => BYTEA,
    &[String] => TEXT_ARRAY,
    Uuid => UUID,
    IpAddr => INET,
    SystemTime => TIMESTAMPTZ,
    Vec<i32> => INT4_ARRAY,
    Vec<f64> => FLOAT8_ARRAY,
    Vec<&[u8]> => BYTEA_ARRAY,
    Vec<Option<SystemTime>> => TIMESTAMPTZ_ARRAY,
}
