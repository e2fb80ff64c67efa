//! A private Postgres cluster.

use std::fs::{self, Permissions};
use std::net::SocketAddr;
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex};

use tokio::sync::OnceCell;
use tokio_postgres::{Client, NoTls};

use crate::process::{on_path, run};
use crate::scratch::is_root;
use crate::wait::unblock;
use crate::{Port, Process, TempDir, random_hex, supervised};

/// Postgres refuses to run as root.
const NOBODY: u32 = 65534;

const DEFAULT_SETTINGS: &str = "
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
max_connections = 300
shared_buffers = 32MB
dynamic_shared_memory_type = mmap
fsync = off
full_page_writes = off
log_statement = all
log_line_prefix = '%d %u '
";

/// The roles of a Supabase project. Its `postgres` is no superuser either; here that is `owner`.
const SUPABASE_ROLES: &str = "
    create role anon nologin;
    create role authenticated nologin;
    create role service_role nologin bypassrls;
    create role owner login createrole";

/// A cluster on loopback whose superuser is `postgres`. Clones are the same cluster.
#[derive(Clone)]
pub struct Postgres(Arc<Cluster>);

struct Cluster {
    server: Mutex<Option<Process>>,
    port: Port,
    password: String,
    template: OnceCell<()>,
    directory: TempDir,
}

impl Postgres {
    /// The cluster that tests share. Never stop it.
    pub async fn shared() -> Self {
        static SHARED: OnceCell<Postgres> = OnceCell::const_new();
        // Under SCRAM each connection would hash its password 4,096 times.
        let start = || Self::own(&[("password_encryption", "md5")]);
        SHARED.get_or_init(start).await.clone()
    }

    /// Starts a new cluster, with these further lines of `postgresql.conf`.
    pub async fn own(settings: &[(&str, &str)]) -> Self {
        let postgres = Self(Arc::new(Cluster {
            server: Mutex::new(None),
            port: Port::reserve(),
            password: random_hex(),
            template: OnceCell::new(),
            directory: TempDir::new("postgres"),
        }));
        let cluster = postgres.clone();
        unblock(move || cluster.initdb()).await;
        postgres.write("data/postgresql.conf", DEFAULT_SETTINGS);
        postgres.configure(settings);
        postgres.start().await;

        // `initdb` did not know how the settings have passwords stored.
        let password = format!("password '{}'", postgres.password());
        let roles = format!("{SUPABASE_ROLES} {password}; alter role postgres {password}");
        let superuser = connect(&postgres.url("postgres", "postgres")).await;
        superuser
            .batch_execute(&roles)
            .await
            .expect("create Supabase's roles");
        postgres
    }

    fn initdb(&self) {
        give_to_server(self.0.directory.path());
        let password_file = self.write("password", self.password());
        run(self
            .server_command("initdb")
            .args(["--pgdata=data", "--username=postgres", "--auth=password"])
            .args(["--encoding=UTF8", "--locale=C", "--no-sync", "--pwfile"])
            .arg(password_file));
    }

    /// Adds settings, which take effect at the next start.
    pub fn configure(&self, settings: &[(&str, &str)]) {
        let path = self.0.directory.path().join("data/postgresql.conf");
        let mut text = fs::read_to_string(&path).expect("read postgresql.conf");
        text.extend(
            settings
                .iter()
                .map(|(name, value)| format!("{name} = '{value}'\n")),
        );
        fs::write(path, text).expect("write postgresql.conf");
    }

    /// Writes a file that only the server can read, such as a TLS key or `data/pg_hba.conf`.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.directory.write(name, contents);
        fs::set_permissions(&path, Permissions::from_mode(0o600)).expect("set a file's mode");
        give_to_server(&path);
        path
    }

    /// Starts the stopped cluster, on the same port.
    pub async fn start(&self) {
        let mut command = self.server_command("postgres");
        command.args(["-D", "data", "-p", &self.0.port.to_string()]);
        let server = Process::spawn(&mut command, &self.log_path(), "QUIT");
        let pid_file = self.0.directory.path().join("data/postmaster.pid");
        server
            .wait_until("Postgres accepts connections", async || {
                let state = fs::read_to_string(&pid_file).unwrap_or_default();
                state.lines().any(|line| line.trim() == "ready")
            })
            .await;
        *self.0.server.lock().unwrap() = Some(server);
    }

    /// Shuts down as `pg_ctl stop` does: every connection is ended, and no data is lost.
    pub async fn stop(&self) {
        let server = self
            .0
            .server
            .lock()
            .unwrap()
            .take()
            .expect("Postgres is running");
        server.signal("INT");
        server.exited().await;
    }

    /// Stops and starts.
    pub async fn restart(&self) {
        self.stop().await;
        self.start().await;
    }

    /// The address on which Postgres listens.
    pub fn address(&self) -> SocketAddr {
        self.0.port.address()
    }

    /// The password of every login role that the kit creates.
    pub fn password(&self) -> &str {
        &self.0.password
    }

    /// The URL with which `user` reaches `database`.
    pub fn url(&self, user: &str, database: &str) -> String {
        format!(
            "postgres://{user}:{}@{}/{database}",
            self.password(),
            self.address()
        )
    }

    /// A command for one of Postgres's programs, such as `psql` or `pgbench`.
    pub fn program(name: &str) -> Command {
        static DIRECTORY: LazyLock<PathBuf> = LazyLock::new(find_programs);
        supervised(DIRECTORY.join(name))
    }

    /// Set once the cluster has a migrated database to copy.
    pub(crate) fn template(&self) -> &OnceCell<()> {
        &self.0.template
    }

    pub(crate) fn log_path(&self) -> PathBuf {
        self.0.directory.path().join("log")
    }

    fn server_command(&self, name: &str) -> Command {
        let mut command = Self::program(name);
        command
            .current_dir(self.0.directory.path())
            .env("LC_ALL", "C");
        if is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }
}

/// Opens a connection, which lives on the caller's runtime.
pub async fn connect(url: &str) -> Client {
    let (client, connection) = tokio_postgres::connect(url, NoTls)
        .await
        .expect("connect to Postgres");
    tokio::spawn(connection);
    client
}

fn give_to_server(path: &Path) {
    if is_root() {
        chown(path, Some(NOBODY), Some(NOBODY)).expect("give a file to Postgres");
    }
}

/// `POSTGRES_BIN`, else where `initdb` is on `PATH`, else the newest of Debian's versions.
fn find_programs() -> PathBuf {
    let beside_initdb = || Some(on_path("initdb")?.canonicalize().ok()?.parent()?.to_owned());
    let debian = || {
        (13..100)
            .rev()
            .map(|version| PathBuf::from(format!("/usr/lib/postgresql/{version}/bin")))
            .find(|directory| directory.join("initdb").is_file())
    };
    std::env::var_os("POSTGRES_BIN")
        .map(PathBuf::from)
        .or_else(beside_initdb)
        .or_else(debian)
        .expect("Postgres is missing: run `make test` to install it, or set POSTGRES_BIN")
}
