//! Postgres: the pool, and one typed wrapper for each SQL function that `serve` calls.

mod accounts;
mod audit;
mod devices;
mod error;
mod flows;
mod hand_overs;
mod health;
mod jwts;
mod limits;
mod listener;
pub mod migrations;
mod param;
mod personal_tokens;
mod privileges;
mod refresh;
mod row;
mod session_counts;
mod sessions;
mod sso;
mod statement;
mod submissions;
mod tls;
mod user_functions;
mod verified_emails;

use std::{sync::Arc, time::Duration};

pub use audit::{Actor, AuditEvent, AuditSubject};
use deadpool_postgres::{Manager, Object, Pool};
pub use devices::{Device, DeviceActivity};
pub use error::{DbError, READ_ONLY_HINT};
pub use flows::{NewPendingLogin, StepUpRow};
use health::LatestFault;
pub use health::PostgresHealth;
pub use jwts::JwtFacts;
pub use limits::{NewGuess, PlaceInLine, Queue, RateLimit, Spending};
pub use listener::{Announcement, Listener};
pub use param::{Param, Params, storable};
pub use personal_tokens::{ListedToken, TokenColumns};
pub use refresh::Claim;
pub use row::FromRow;
pub(crate) use row::row_struct;
pub use session_counts::SessionLengths;
pub use sessions::{
    ClaimedRecheck, Ended, NewSessionRow, SessionInsert, SessionKey, SessionRow, Touched,
};
pub use statement::Statement;
use tokio::{
    runtime::Handle,
    time::{Instant, timeout, timeout_at},
};
use tokio_postgres::{Row, types::FromSqlOwned};
use tokio_postgres_rustls::MakeRustlsConnect;
pub use verified_emails::Verified;

use super::config::{DatabaseSettings, DatabaseUrl};

/// This deadline includes the wait for a connection, so that a request gets its 503 within three
/// seconds.
const SERVICE_DEADLINE: Duration = Duration::from_secs(2);
const COMMAND_DEADLINE: Duration = Duration::from_secs(300);
const CONNECT_DEADLINE: Duration = Duration::from_secs(10);

pub type Result<T> = std::result::Result<T, DbError>;

#[derive(Clone)]
pub struct Db {
    pool: Pool,
    /// The main runtime, which outlives the workers.
    runtime: Handle,
    config: Arc<tokio_postgres::Config>,
    tls: MakeRustlsConnect,
    deadline: Duration,
    latest_fault: LatestFault,
    /// The name and value of a Postgres setting under which each statement runs.
    setting: Option<Arc<(&'static str, String)>>,
}

impl Db {
    pub fn for_service(settings: &DatabaseSettings) -> Result<Self> {
        Self::new(&settings.url, settings.pool_size, SERVICE_DEADLINE)
    }

    pub fn for_command(url: &DatabaseUrl) -> Result<Self> {
        Self::new(url, 2, COMMAND_DEADLINE)
    }

    pub fn new(url: &DatabaseUrl, pool_size: usize, deadline: Duration) -> Result<Self> {
        let tls = tls::connector(&url.verification)?;
        let latest_fault = LatestFault::default();
        let pool = Pool::builder(Manager::new(url.config.clone(), tls.clone()))
            .max_size(pool_size)
            .runtime(deadpool_postgres::Runtime::Tokio1)
            .wait_timeout(Some(deadline))
            .create_timeout(Some(CONNECT_DEADLINE))
            .pre_recycle(latest_fault.replacing_suspects())
            .build()?;
        Ok(Self {
            pool,
            runtime: Handle::current(),
            config: url.config.clone().into(),
            tls,
            deadline,
            latest_fault,
            setting: None,
        })
    }

    /// Returns a handle on the same pool, whose statements run under this Postgres setting.
    pub fn with_setting(&self, name: &'static str, value: &str) -> Self {
        Self {
            setting: Some(Arc::new((name, value.to_owned()))),
            ..self.clone()
        }
    }

    /// A connection for work of several statements, to which no deadline applies.
    pub async fn client(&self) -> Result<Object> {
        Ok(self.pool.get().await?)
    }

    pub fn pool_status(&self) -> deadpool_postgres::Status {
        self.pool.status()
    }

    /// Calls a function of the schema `vestibule` that gives one row.
    pub async fn call<T: FromRow>(&self, function: &str, params: &[&dyn Param]) -> Result<T> {
        let sql = statement::call_of(function, params);
        T::from_row(&self.row(&sql, params).await?)
    }

    /// Calls a function of the schema `vestibule` that gives any number of rows.
    pub async fn list<T: FromRow>(&self, function: &str, params: &[&dyn Param]) -> Result<Vec<T>> {
        let sql = statement::call_of(function, params);
        let rows = self.rows(&sql, params).await?;
        rows.iter().map(T::from_row).collect()
    }

    pub async fn rows(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<Row>> {
        self.rows_as(Statement::Unnamed, sql, params).await
    }

    async fn rows_as(&self, kind: Statement, sql: &str, params: &[&dyn Param]) -> Result<Vec<Row>> {
        let deadline = Instant::now() + self.deadline;
        tracing::trace!(sql, "a statement begins");
        let mut answer = self.attempt(kind, sql, params, deadline).await;
        if answer.as_ref().is_err_and(DbError::is_read_only) {
            // The statement has changed nothing, and the next connection may be a new one that can write.
            answer = self.attempt(kind, sql, params, deadline).await;
        }
        if let Err(DbError::Timeout) = answer {
            tracing::debug!(sql, "a statement timed out");
        }
        answer
    }

    async fn attempt(
        &self,
        kind: Statement,
        sql: &str,
        params: &[&dyn Param],
        deadline: Instant,
    ) -> Result<Vec<Row>> {
        let mut client = self.connection(deadline).await?;
        let silent_at = Instant::now() + self.deadline;
        let answer = async {
            match self.setting.as_deref() {
                None => kind.run(&client, sql, params).await,
                Some(setting) => {
                    let running = statement::run_with_setting(&mut client, setting, sql, params);
                    Box::pin(running).await
                }
            }
        };
        match timeout_at(deadline, answer).await {
            Ok(rows) => rows.map_err(DbError::from).inspect_err(|error| {
                if error.may_be_the_connections() {
                    self.latest_fault.note();
                }
            }),
            Err(_) => {
                self.runtime.spawn(self.clone().reclaim(client, silent_at));
                Err(DbError::Timeout)
            }
        }
    }

    /// A task on the main runtime fetches the connection. So one that opens too slowly for this caller
    /// serves the next, and none dies with a worker at shutdown.
    async fn connection(&self, deadline: Instant) -> Result<Object> {
        let pool = self.pool.clone();
        let fetching = self.runtime.spawn(async move { pool.get().await });
        match timeout_at(deadline, fetching).await {
            Ok(Ok(fetched)) => Ok(fetched?),
            _ => Err(DbError::Timeout),
        }
    }

    pub async fn row(&self, sql: &str, params: &[&dyn Param]) -> Result<Row> {
        let row = self.rows(sql, params).await?.pop();
        row.ok_or(DbError::UnexpectedAnswer)
    }

    pub async fn value<T: FromSqlOwned>(&self, sql: &str, params: &[&dyn Param]) -> Result<T> {
        Ok(self.row(sql, params).await?.try_get(0)?)
    }

    /// Waits for a timed-out statement, and keeps its connection if the statement was only sent late.
    /// Otherwise a queue would close every connection that it reaches, and reconnecting would lengthen
    /// the queue.
    async fn reclaim(self, client: Object, silent_at: Instant) {
        // Postgres answers this check only after the pending statement.
        let answered = timeout_at(silent_at, client.check_connection()).await;
        if answered.is_err() {
            self.abandon(client).await;
        }
    }

    /// Drops a connection that does not answer, and the idle ones, which a network failure has cut too.
    async fn abandon(self, client: Object) {
        let cancel = client.cancel_token();
        drop(Object::take(client));
        self.pool.retain(|_, _| false);
        // A statement that waits for a lock would otherwise keep its backend.
        let _ = timeout(SERVICE_DEADLINE, cancel.cancel_query(self.tls)).await;
    }
}

/// Converts seconds from SQL. A negative number gives zero.
pub fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.min(f64::from(u32::MAX))).unwrap_or_default()
}
