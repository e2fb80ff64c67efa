//! Reading a row as a Rust value.

use tokio_postgres::{Row, types::FromSqlOwned};

use super::Result;

pub trait FromRow: Sized {
    fn from_row(row: &Row) -> Result<Self>;
}

/// The answer of a function that returns `void`.
impl FromRow for () {
    fn from_row(_: &Row) -> Result<Self> {
        Ok(())
    }
}

impl FromRow for Row {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(row.clone())
    }
}

/// A type that is read from a row's only column.
trait Scalar: FromSqlOwned {}

impl Scalar for bool {}
impl Scalar for i64 {}
impl<T: FromSqlOwned> Scalar for Option<T> {}
impl<T: FromSqlOwned> Scalar for Vec<T> {}

impl<T: Scalar> FromRow for T {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(row.try_get(0)?)
    }
}

/// Declares a struct, and a [`FromRow`] that reads each field from the column of the same name.
macro_rules! row_struct {
    ($(#[$meta:meta])* pub struct $name:ident {
        $($(#[$field_meta:meta])* $vis:vis $field:ident: $type:ty,)*
    }) => {
        $(#[$meta])*
        pub struct $name { $($(#[$field_meta])* $vis $field: $type,)* }

        impl $crate::infra::db::FromRow for $name {
            fn from_row(row: &tokio_postgres::Row) -> $crate::infra::db::Result<Self> {
                Ok(Self { $($field: row.try_get(stringify!($field))?,)* })
            }
        }
    };
}
pub(crate) use row_struct;
