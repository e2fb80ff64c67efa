//! The ways to send a statement.

use deadpool_postgres::Object;
use tokio_postgres::{Error, Row};

use super::Param;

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
        let typed = params.iter().map(|param| param.typed());
        match self {
            Self::Unnamed => client.query_typed(sql, &typed.collect::<Vec<_>>()).await,
            Self::Prepared => {
                let (values, types): (Vec<_>, Vec<_>) = typed.unzip();
                client
                    .query(&client.prepare_typed_cached(sql, &types).await?, &values)
                    .await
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
    let transaction = client.transaction().await?;
    let (set, value) = ("select set_config($1, $2, true)", value.as_str());
    transaction
        .query_typed(set, &[name.typed(), value.typed()])
        .await?;
    let typed: Vec<_> = params.iter().map(|param| param.typed()).collect();
    let rows = transaction.query_typed(sql, &typed).await?;
    transaction.commit().await?;
    Ok(rows)
}
