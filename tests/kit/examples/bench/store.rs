//! The benchmark's Postgres: its statistics, and copies of the database with other rows.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use kit::{Database, Postgres, Role, connect};
use tokio::sync::OnceCell;
use tokio_postgres::{AsyncMessage, Client, NoTls};

use crate::Options;

/// Undoes the kit's shortcuts. The larger log only makes the large table quicker to fill.
pub const SETTINGS: &[(&str, &str)] = &[
    ("log_statement", "none"),
    ("fsync", "on"),
    ("full_page_writes", "on"),
    ("shared_buffers", "128MB"),
    ("dynamic_shared_memory_type", "posix"),
    ("max_wal_size", "4GB"),
    ("shared_preload_libraries", "pg_stat_statements"),
];

/// How the rows that pad the large table differ from a real one. They expired long ago.
const PADDING: &[(&str, &str)] = &[
    ("key", "sha256(int8send(n))"),
    ("handle", "gen_random_uuid()"),
    ("user_id", "md5((n / 10)::text)::uuid"),
    ("supabase_session", "gen_random_uuid()"),
    (
        "expires_at",
        "now() - interval '1 day' - random() * interval '1 day'",
    ),
];

pub struct Store {
    pub database: Database,
    /// The parent of all of Postgres's processes.
    pub pid: u32,
    pub version: String,
    /// Connected to another database than ours, which can then be copied.
    superuser: Client,
    large: OnceCell<()>,
}

impl Store {
    pub async fn start() -> Self {
        let postgres = Postgres::own(SETTINGS).await;
        let database = Database::empty(&postgres).await;
        database.migrate().await;
        let superuser = connect(&postgres.url("postgres", "postgres")).await;
        execute(&superuser, "create extension pg_stat_statements").await;
        let facts = "select split_part(pg_read_file('postmaster.pid'), e'\\n', 1)::int,
                            current_setting('server_version')";
        let facts = superuser.query_one(facts, &[]).await.expect(facts);
        Self {
            database,
            pid: facts.get::<_, i32>(0).cast_unsigned(),
            version: facts.get(1),
            superuser,
            large: OnceCell::new(),
        }
    }

    pub fn url(&self, role: Role, database: &str) -> String {
        let user = self.database.user(role);
        self.database.postgres().url(&user, database)
    }

    /// Whether commits on the service's new connections wait for the disk. Set-up need not.
    pub async fn wait_for_disk(&self, wait: bool) {
        let role = self.database.user(Role::Service);
        let sql = format!("alter role {role} set synchronous_commit = {wait}");
        execute(&self.superuser, &sql).await;
    }

    /// The service's statements so far, but for those that it sends by the clock.
    pub async fn queries(&self) -> f64 {
        let sql = "select coalesce(sum(calls), 0)::float8 from pg_stat_statements
                   where userid::regrole::text = $1 and query !~ 'heartbeat|touch_sessions|^listen'";
        let role = self.database.user(Role::Service);
        let row = self.superuser.query_one(sql, &[&role]).await;
        row.expect(sql).get(0)
    }

    /// The rows written in schema `vestibule` so far. Postgres reports them a moment late.
    pub async fn rows_written(&self) -> f64 {
        let sql = "select sum(n_tup_ins + n_tup_upd + n_tup_del)::float8 from pg_stat_user_tables
                   where schemaname = 'vestibule'";
        let client = self.database.connect(Role::Superuser).await;
        client.query_one(sql, &[]).await.expect(sql).get(0)
    }

    /// A copy in which session N has the key `sha256(int8send(N))`, so that pgbench can name it.
    pub async fn numbered(&self) -> &'static str {
        let client = self.copy("numbered").await;
        let renumber = "update vestibule.sessions s set key = sha256(int8send(n))
                        from (select key, row_number() over () n from vestibule.sessions) t
                        where s.key = t.key";
        execute(&client, renumber).await;
        execute(&client, "vacuum (full, analyze) vestibule.sessions").await;
        "numbered"
    }

    /// A copy with `padding` further rows, each as large as a real one.
    pub async fn large(&self, options: &Options) -> &'static str {
        self.large.get_or_init(|| self.pad(padding(options))).await;
        "large"
    }

    async fn pad(&self, rows: u32) {
        eprintln!("      {rows} further rows");
        let client = self.copy("large").await;
        let model = "select * from vestibule.sessions limit 1";
        let statement = client.prepare(model).await.expect(model);
        let values = statement.columns().iter().map(|column| {
            let changed = PADDING.iter().find(|(name, _)| *name == column.name());
            changed.map_or(column.name(), |(_, value)| value)
        });
        let insert = format!(
            "insert into vestibule.sessions select {} from ({model}) model, generate_series(1, {rows}) n",
            values.collect::<Vec<_>>().join(", ")
        );
        for sql in [&insert, "vacuum analyze vestibule.sessions", "checkpoint"] {
            execute(&client, sql).await;
        }
    }

    async fn copy(&self, name: &str) -> Client {
        let sql = format!("create database {name} template {}", self.database.name());
        execute(&self.superuser, &sql).await;
        connect(&self.url(Role::Superuser, name)).await
    }
}

/// How many expired rows the large table has.
pub fn padding(options: &Options) -> u32 {
    100 * options.sessions
}

/// Counts the notifications that every instance gets.
pub struct Notifications {
    count: Arc<AtomicU64>,
    client: Client,
}

impl Notifications {
    pub async fn listen(url: &str) -> Self {
        let connected = tokio_postgres::connect(url, NoTls).await;
        let (client, mut connection) = connected.expect("connect to Postgres");
        let count = Arc::<AtomicU64>::default();
        let counter = Arc::clone(&count);
        tokio::spawn(async move {
            while let Some(Ok(message)) = poll_fn(|cx| connection.poll_message(cx)).await {
                let is_one = matches!(message, AsyncMessage::Notification(_));
                counter.fetch_add(is_one.into(), Relaxed);
            }
        });
        execute(&client, "listen vestibule").await;
        Self { count, client }
    }

    pub async fn count(&self) -> u64 {
        // What is pending comes before the answer to this.
        execute(&self.client, "select").await;
        self.count.load(Relaxed)
    }
}

async fn execute(client: &Client, sql: &str) {
    let outcome = client.batch_execute(sql).await;
    outcome.unwrap_or_else(|error| panic!("{sql}: {error:?}"));
}
