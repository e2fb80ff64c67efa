//! Postgres behind PgBouncer.

use std::{fs, os::unix::fs::MetadataExt};

use futures_util::future::join_all;
use kit::{Cli, Database, Port, Process, Role, Stack, TempDir, connect, find_program, supervised};

use super::{ADA, assert_has, doctor::assert_finds, empty_database, is_signed_out_soon, printed};
use crate::login::Form;

struct PgBouncer {
    _process: Process,
    port: Port,
    _directory: TempDir,
}

impl PgBouncer {
    /// It takes every user's word for who they are; with `user`, all of them reach Postgres as that role.
    async fn start(database: &Database, mode: &str, user: Option<Role>) -> Self {
        let (port, directory) = (Port::reserve(), TempDir::new("pgbouncer"));
        let (name, server, password) = (
            database.name(),
            database.postgres().address(),
            database.postgres().password(),
        );
        let users =
            [Role::Owner, Role::Service, Role::Purge, Role::Admin].map(|role| database.user(role));
        let users = users.iter().map(String::as_str).chain(["owner.projectref"]);
        directory.write(
            "users",
            users
                .map(|user| format!("\"{user}\" \"{password}\"\n"))
                .collect::<String>(),
        );
        let forced = user.map_or(String::new(), |role| {
            format!("user={}", database.user(role))
        });
        let settings = format!(
            "[databases]\n{name} = host={} port={} {forced}\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_type = trust\nauth_file = users\npool_mode = {mode}\nserver_round_robin = 1\n",
            server.ip(),
            server.port(),
        );
        let mut command = supervised(find_program("PGBOUNCER", &["pgbouncer"]));
        if fs::metadata(directory.path()).unwrap().uid() == 0 {
            command.args(["--user", "nobody"]);
        }
        command
            .current_dir(directory.path())
            .arg(directory.write("pgbouncer.ini", settings));
        let process = Process::spawn(&mut command, &directory.path().join("log"), "KILL");
        process.wait_for_port(port.address()).await;
        Self {
            _process: process,
            port,
            _directory: directory,
        }
    }

    fn url(&self, database: &Database, role: Role) -> String {
        database.url(role).replace(
            &database.postgres().address().to_string(),
            &self.port.address().to_string(),
        )
    }
}

#[tokio::test]
async fn behind_a_transaction_pooler_logins_and_revocations_work_and_the_operator_is_told() {
    let mut stack = Stack::builder().console().start().await;
    let pooler = PgBouncer::start(&stack.database, "transaction", None).await;
    let [service, admin, purge] = [Role::Service, Role::Admin, Role::Purge]
        .map(|role| pooler.url(&stack.database, role) + "?pgbouncer=true");
    stack.instances[0]
        .respawn_with(|settings| settings.set("DATABASE_URL", service))
        .await;
    stack.vestibule().logged("transaction pooler").await;
    stack
        .vestibule()
        .wait_for_health(|health| {
            health["postgres"] == "ok" && health["notifications"] == "unavailable"
        })
        .await;

    let emails: Vec<_> = (0..6).map(|number| format!("{number}{ADA}")).collect();
    let visitors = join_all(emails.iter().map(|email| stack.signed_in(email))).await;
    for visitor in &visitors {
        visitor.get("/echo").await.expect(200);
    }
    let console = stack.console.as_mut().unwrap();
    console
        .restart_with(|it| it.set("VESTIBULE_ADMIN_DATABASE_URL", &admin))
        .await;
    let head = stack.signed_in_with_mfa("head@example.com", "admin").await;
    let sign_out = format!("/console/user/sign-out?who={}", emails[2]);
    let csrf = Form(head.get(&sign_out).await).value("csrf");
    head.submit(&sign_out, &[("csrf", &csrf)]).await.expect(303);
    let revoke = Cli::new(["sessions", "revoke", "--user", &emails[0]]).set("DATABASE_URL", admin);
    revoke.run().await.expect_success();
    is_signed_out_soon(&visitors[0]).await;
    visitors[1].get("/echo").await.expect(200);
    let named = "vestibule.audit where actor like 'head@example.com via %'";
    assert_eq!(stack.database.count(named).await, 1);

    Cli::new(["purge"])
        .set("DATABASE_URL", purge)
        .run()
        .await
        .expect_success();
    assert_finds(
        &stack.cli(["doctor"]).run().await,
        "warn  notifications",
        "session pooler",
    );
}

#[tokio::test]
async fn behind_a_session_pooler_notifications_arrive() {
    let mut stack = Stack::start().await;
    let pooler = PgBouncer::start(&stack.database, "session", None).await;
    let url = pooler.url(&stack.database, Role::Service);
    stack.instances[0]
        .restart_with(|settings| settings.set("DATABASE_URL", url))
        .await;
    stack.signed_in(ADA).await.get("/echo").await.expect(200);
    assert_has(
        &stack.cli(["doctor"]).run().await.expect_success(),
        "ok    notifications",
    );
}

#[tokio::test]
async fn building_through_a_transaction_pooler_leaves_its_connections_their_time_limits() {
    let database = Database::migrated().await;
    let prepare = format!(
        "drop index vestibule.audit_by_event;
        alter role owner in database {} set statement_timeout = '2min'",
        database.name()
    );
    database.execute(&prepare).await;
    let pooler = PgBouncer::start(&database, "transaction", None).await;
    let url = pooler.url(&database, Role::Owner);
    // All at once, so that each has another of the pooler's connections.
    let limits = async || {
        let (mut clients, mut limits) = (Vec::new(), Vec::<String>::new());
        for _ in 0..12 {
            let client = connect(&url).await;
            client.batch_execute("begin").await.unwrap();
            let limit = client.query_typed_one("show statement_timeout", &[]).await;
            limits.push(limit.unwrap().get(0));
            clients.push(client);
        }
        for client in clients {
            client.batch_execute("commit").await.unwrap();
        }
        limits
    };
    let before = limits().await;
    let migrated = Cli::new(["migrate"]).set("DATABASE_URL", &url).run().await;
    assert_has(&migrated.stderr, "Building index audit_by_event");
    migrated.expect_success();
    assert_eq!(limits().await, before);
}

#[tokio::test]
async fn migrating_through_a_transaction_pooler_prints_urls_that_name_the_project() {
    let database = empty_database().await;
    let pooler = PgBouncer::start(&database, "transaction", Some(Role::Owner)).await;
    let url = pooler
        .url(&database, Role::Owner)
        .replace("//owner:", "//owner.projectref:")
        + "?sslmode=disable";
    let migrate = Cli::new(["migrate", "--login-roles", "--role-prefix", database.name()]);
    let lines = migrate
        .set("DATABASE_URL", url)
        .run()
        .await
        .expect_success();

    let (name, url) = (database.name(), printed(&lines, "VESTIBULE_DATABASE_URL"));
    assert_has(url, &format!("postgres://{name}_service.projectref:"));
    assert_has(
        url,
        &format!("@{}/{name}?sslmode=disable", pooler.port.address()),
    );
    let direct = url.replace(".projectref", "").replace(
        &pooler.port.address().to_string(),
        &database.postgres().address().to_string(),
    );
    connect(&direct)
        .await
        .batch_execute("select vestibule.count_sessions()")
        .await
        .unwrap();
}
