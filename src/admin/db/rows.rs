//! Reading rows into structs.

use tokio_postgres::Row;

use super::AdminDb;
use crate::infra::db::{Param, Result};

pub trait FromRow: Sized {
    fn from_row(row: &Row) -> Result<Self>;
}

/// Implements [`FromRow`] for a struct by reading each field from the column of the same name.
macro_rules! from_row {
    ($name:ident: $($field:ident),+) => {
        impl $crate::admin::db::rows::FromRow for $name {
            fn from_row(row: &tokio_postgres::Row) -> $crate::infra::db::Result<Self> {
                Ok(Self { $($field: row.try_get(stringify!($field))?),+ })
            }
        }
    };
}
pub(super) use from_row;

impl AdminDb {
    pub(super) async fn all<T: FromRow>(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<T>> {
        let rows = self.rows(sql, params).await?;
        rows.iter().map(T::from_row).collect()
    }
}
