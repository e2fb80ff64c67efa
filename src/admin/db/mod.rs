//! The queries of the console, `doctor` and the operator's commands.

mod additions;
mod api_tokens;
mod audit_trail;
mod local_accounts;
mod lockouts;
pub mod migrate;
mod overview;
mod page;
mod purge;
mod roles;

mod sessions;
mod users;

use std::{
    ops::Deref,
    time::{Duration, SystemTime},
};

pub use api_tokens::ApiTokenRow;
pub use audit_trail::{AuditFilter, AuditRow};
pub use local_accounts::LocalAccountRow;
pub use overview::{ActiveUsers, DayCounts};
pub use page::AuditCursor;
pub use purge::Purged;
pub use sessions::{ListedSession, Order, OwnerFilter, SessionOrToken};
pub use users::{UserChange, UserRef};

use crate::infra::{
    config::DatabaseUrl,
    db::{Actor, Db, Result},
};

const CONSOLE_POOL_SIZE: usize = 4;
const CONSOLE_DEADLINE: Duration = Duration::from_secs(10);

/// A [`Db`] with the queries that `serve` must not make. It is a type of its own because a method
/// of `Db` could be called from any layer, without an import.
#[derive(Clone)]
pub struct AdminDb(Db);

impl Deref for AdminDb {
    type Target = Db;

    fn deref(&self) -> &Db {
        &self.0
    }
}

impl AdminDb {
    pub fn for_command(url: &DatabaseUrl) -> Result<Self> {
        Db::for_command(url).map(Self)
    }

    pub fn for_console(url: &DatabaseUrl) -> Result<Self> {
        Db::new(url, CONSOLE_POOL_SIZE, CONSOLE_DEADLINE).map(Self)
    }

    /// Returns a handle whose statements name this admin in each audit row that they cause.
    pub fn acting_as(&self, name: String, request: &Actor) -> Self {
        let admin = serde_json::json!({
            "name": name, "address": request.address, "user_agent": request.user_agent,
        });
        Self(self.with_setting("vestibule.admin", &admin.to_string()))
    }

    /// The time by Postgres's clock.
    pub async fn now(&self) -> Result<SystemTime> {
        self.value("select clock_timestamp()", &[]).await
    }

    /// Whether the function is declared to return rows or booleans, which a call for an unknown
    /// user would not show.
    pub async fn gives_no_names(&self, function: &str) -> Result<bool> {
        let sql = "select exists (
            select from pg_proc p, pg_type t
            where p.oid = to_regprocedure($1 || '(uuid)')
                and p.prorettype in (t.oid, t.typarray) and t.typcategory in ('B', 'C', 'P')
        )";
        self.value(sql, &[&function]).await
    }
}
