//! The ways to send a statement.

use deadpool_postgres::Object;
use tokio_postgres::{
    Error, Row,
    types::{ToSql, Type},
};

use super::param::{Param, SqlValue, values_of};

#[derive(Clone, Copy)]
pub enum Statement {
    /// One round trip, and it works through any pooler.
    Unnamed,
    /// Planned once per connection, which a transaction pooler cannot offer.
    Prepared,
}

impl Statement {
    pub(super) async fn run(
        self,
        client: &Object,
        sql: &str,
        params: &[&dyn Param],
    ) -> Result<Vec<Row>, Error> {
        let values = values_of(params);
        match self {
            Self::Unnamed => client.query_typed(sql, &borrowed(&values)).await,
            Self::Prepared => {
                let (values, types): (Vec<_>, Vec<_>) = borrowed(&values).into_iter().unzip();
                let statement = client.prepare_typed_cached(sql, &types).await?;
                client.query(&statement, &values).await
            }
        }
    }
}

/// Runs a statement in a transaction that has this setting. The setting ends with that transaction, so it
/// never reaches another user of the connection, even through a pooler.
pub(super) async fn run_with_setting(
    client: &mut Object,
    (name, value): &(&str, String),
    sql: &str,
    params: &[&dyn Param],
) -> Result<Vec<Row>, Error> {
    let (setting, values) = (values_of(&[name, value]), values_of(params));
    let set = "select set_config($1, $2, true)";
    let transaction = client.transaction().await?;
    transaction.query_typed(set, &borrowed(&setting)).await?;
    let rows = transaction.query_typed(sql, &borrowed(&values)).await?;
    transaction.commit().await?;
    Ok(rows)
}

fn borrowed<'a>(values: &'a [SqlValue<'a>]) -> Vec<(&'a (dyn ToSql + Sync), Type)> {
    let borrow = |(value, kind): &'a SqlValue<'a>| (&**value as &(dyn ToSql + Sync), kind.clone());
    values.iter().map(borrow).collect()
}

/// The SQL that calls `function` of the schema `vestibule`, with a placeholder for each value.
pub(super) fn call_of(function: &str, params: &[&dyn Param]) -> String {
    let numbers = 1..=values_of(params).len();
    let placeholders: Vec<_> = numbers.map(|number| format!("${number}")).collect();
    let arguments = placeholders.join(", ");
    format!("select * from vestibule.{function}({arguments})")
}
