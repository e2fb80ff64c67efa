//! One test's database.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;

use tokio_postgres::Client;

use crate::process::run;
use crate::wait::unblock;
use crate::{Cli, Postgres, connect};

/// Postgres's own template, and ours with the schema in it.
const EMPTY: &str = "template1";
const TEMPLATE: &str = "migrated";

/// Who connects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// For assertions and for breaking things.
    Superuser,
    /// Owns the database and may create roles, but is no superuser.
    Owner,
    /// Holds `vestibule_service` and nothing else.
    Service,
    /// Holds `vestibule_purge` and nothing else.
    Purge,
    /// Holds `vestibule_admin` and nothing else.
    Admin,
}

/// The migrations, in order.
pub fn migration_files() -> Vec<PathBuf> {
    let paths = fs::read_dir(crate::repository().join("sql"))
        .expect("list the migrations")
        .map(|entry| entry.expect("list the migrations").path());
    let mut files: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|ending| ending == "sql"))
        .collect();
    files.sort();
    files
}

/// A database that is dropped with this value.
pub struct Database {
    postgres: Postgres,
    name: String,
    log_start: u64,
}

impl Database {
    /// A migrated database in the shared cluster.
    pub async fn migrated() -> Self {
        Self::migrated_in(&Postgres::shared().await).await
    }

    /// A migrated database in this cluster.
    ///
    /// Migrating costs more than most tests do, so a cluster does it once and copies the result.
    pub async fn migrated_in(postgres: &Postgres) -> Self {
        let make_template = async || {
            create(postgres, TEMPLATE, EMPTY).await;
            migrate(postgres, TEMPLATE).await;
            compact_catalogs(postgres, TEMPLATE).await;
        };
        postgres.template().get_or_init(make_template).await;
        let database = Self::copy_of(postgres, TEMPLATE).await;
        database.create_login_roles().await;
        database
    }

    /// An empty database, in which only [`Role::Superuser`] and [`Role::Owner`] exist.
    pub async fn empty(postgres: &Postgres) -> Self {
        Self::copy_of(postgres, EMPTY).await
    }

    async fn copy_of(postgres: &Postgres, template: &str) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!("db{}", COUNT.fetch_add(1, Ordering::Relaxed));
        let log_start = fs::metadata(postgres.log_path())
            .expect("Postgres has a log")
            .len();
        create(postgres, &name, template).await;
        Self {
            postgres: postgres.clone(),
            name,
            log_start,
        }
    }

    /// Runs `vestibule migrate` as the owner, then creates the login roles.
    pub async fn migrate(&self) {
        migrate(&self.postgres, &self.name).await;
        self.create_login_roles().await;
    }

    async fn create_login_roles(&self) {
        let roles = [
            (Role::Service, "vestibule_service"),
            (Role::Purge, "vestibule_purge"),
            (Role::Admin, "vestibule_admin"),
        ];
        let statements = roles.map(|(role, held)| {
            let (user, password) = (self.user(role), self.postgres.password());
            format!("create role {user} login password '{password}' in role {held};")
        });
        self.execute(&statements.concat()).await;
    }

    /// The database's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The cluster it lies in.
    pub fn postgres(&self) -> &Postgres {
        &self.postgres
    }

    /// The name of the login role.
    pub fn user(&self, role: Role) -> String {
        match role {
            Role::Superuser => "postgres".to_owned(),
            Role::Owner => "owner".to_owned(),
            Role::Service => format!("{}_service", self.name),
            Role::Purge => format!("{}_purge", self.name),
            Role::Admin => format!("{}_admin", self.name),
        }
    }

    /// A `DATABASE_URL` for this role.
    pub fn url(&self, role: Role) -> String {
        self.postgres.url(&self.user(role), &self.name)
    }

    /// A new connection as this role.
    pub async fn connect(&self, role: Role) -> Client {
        connect(&self.url(role)).await
    }

    /// Runs statements as the superuser.
    pub async fn execute(&self, sql: &str) {
        let outcome = self.connect(Role::Superuser).await.batch_execute(sql).await;
        outcome.unwrap_or_else(|error| panic!("{sql}: {error:?}"));
    }

    /// The superuser's `select count(*) from …`, as in `count("vestibule.sessions where …")`.
    pub async fn count(&self, from: &str) -> i64 {
        let sql = format!("select count(*) from {from}");
        let row = self
            .connect(Role::Superuser)
            .await
            .query_one(&sql, &[])
            .await;
        row.unwrap_or_else(|error| panic!("{sql}: {error:?}"))
            .get(0)
    }

    /// All that `pg_dump` writes.
    pub async fn dump(&self) -> String {
        let url = self.url(Role::Superuser);
        unblock(move || run(Postgres::program("pg_dump").arg(url))).await
    }

    /// How often the three login roles have called `vestibule.FUNCTION` so far.
    pub fn calls(&self, function: &str) -> usize {
        self.all_calls().get(function).copied().unwrap_or(0)
    }

    /// How often the three login roles have called each function.
    pub fn all_calls(&self) -> BTreeMap<String, usize> {
        let mut calls = BTreeMap::new();
        for statement in self.statements() {
            for rest in statement.split("vestibule.").skip(1) {
                let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_');
                if let Some((name, after)) = end.map(|end| rest.split_at(end))
                    && after.starts_with('(')
                {
                    *calls.entry(name.to_owned()).or_default() += 1;
                }
            }
        }
        calls
    }

    /// Every statement that the three login roles have sent.
    ///
    /// Postgres logs a statement before running it, so this never lags as its statistics do.
    pub fn statements(&self) -> Vec<String> {
        let prefix = format!("{0} {0}_", self.name);
        self.log_entries()
            .iter()
            .filter(|entry| entry.starts_with(&prefix))
            .filter_map(|entry| entry.split_once(" LOG:  ")?.1.split_once(": "))
            .filter(|(kind, _)| *kind == "statement" || kind.starts_with("execute "))
            .map(|(_, statement)| statement.to_owned())
            .collect()
    }

    /// This database's entries in the server's log.
    fn log_entries(&self) -> Vec<String> {
        let mut log = Vec::new();
        let mut file = File::open(self.postgres.log_path()).expect("open Postgres's log");
        file.seek(SeekFrom::Start(self.log_start))
            .and_then(|_| file.read_to_end(&mut log))
            .expect("read Postgres's log");
        let prefix = format!("{} ", self.name);
        String::from_utf8_lossy(&log)
            .replace("\n\t", " ")
            .lines()
            .filter(|entry| entry.starts_with(&prefix))
            .map(str::to_owned)
            .collect()
    }
}

async fn create(postgres: &Postgres, name: &str, template: &str) {
    let superuser = connect(&postgres.url("postgres", "postgres")).await;
    let create = format!("create database {name} owner owner template {template}");
    let created = superuser.batch_execute(&create).await;
    created.expect("create a database");
}

async fn migrate(postgres: &Postgres, name: &str) {
    let migrate = Cli::new(["migrate"]).set("DATABASE_URL", postgres.url("owner", name));
    migrate.run().await.expect_success();
}

/// The migrations leave dead rows in the catalogs, which make each copy a third larger.
async fn compact_catalogs(postgres: &Postgres, name: &str) {
    let vacuum = "vacuum full pg_proc, pg_attribute, pg_depend, pg_class";
    let superuser = connect(&postgres.url("postgres", name)).await;
    superuser.batch_execute(vacuum).await.expect(vacuum);
}

impl Drop for Database {
    fn drop(&mut self) {
        if thread::panicking() {
            for entry in self
                .log_entries()
                .iter()
                .filter(|entry| entry.contains(" ERROR:  "))
            {
                eprintln!("postgres: {entry}");
            }
        }
        // Only to save space in a long run, so nothing waits for it.
        let mut dropdb = Postgres::program("dropdb");
        let maintenance = self.postgres.url("postgres", "postgres");
        dropdb.args(["--force", "--maintenance-db", &maintenance, &self.name]);
        thread::spawn(move || dropdb.output());
    }
}
