//! The operator's commands and pages on large tables, beside the same on small ones.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use kit::{Crowd, Database, Postgres, Role, Stack, Visitor, supervised};

use crate::results::Target::AtMost;
use crate::results::{Findings, median};
use crate::store::SETTINGS;
use crate::world::World;

const FIRST_RELEASE: usize = 10;
/// Turns of each site in a round, since one takes only milliseconds.
const TURNS: u32 = 3;

/// Postgres's settings while the tables are filled, when nothing is measured.
const FILLING: &[(&str, &str)] = &[
    ("wal_level", "minimal"),
    ("max_wal_senders", "0"),
    ("autovacuum", "off"),
    ("shared_buffers", "512MB"),
    ("dynamic_shared_memory_type", "posix"),
    // It stays, and shortens the upgrade.
    ("maintenance_work_mem", "1GB"),
];
/// What undoes them, beside the benchmark's usual ones.
const FILLED: &[(&str, &str)] = &[("wal_level", "replica"), ("autovacuum", "on")];

/// `{id}` and `{own}` are user 0 and their session. `{n}` and `{session}` differ at each turn.
const COMMANDS: [&str; 17] = [
    "sessions list --user user0@example.com",
    "sessions list --user {id}",
    "sessions tokens --user user0@example.com",
    "sessions revoke --id {session}",
    "sessions revoke --user user{n}@example.com",
    "token list",
    "user list",
    "audit",
    "audit --until 40d",
    "audit --user user0@example.com",
    "audit --user {id}",
    "audit --user user1@example.com --event login",
    "audit --event login",
    "audit --event user_added",
    "audit --address {school}",
    "audit --address {flood}",
    "audit --address {school} --event user_added",
];

/// After `/console`.
const PAGES: [&str; 18] = [
    "/",
    "/sessions",
    "/sessions?q=user",
    "/sessions?q=user0@example.com",
    "/sessions/revoke?user={id}&id={own}",
    "/tokens",
    "/tokens?q=user",
    "/user?who=user0@example.com",
    "/user?who={id}",
    "/user?who=user1@example.com",
    "/user/sign-out?who={id}",
    "/user/unlock?who={id}",
    "/audit",
    "/audit?user=user0@example.com",
    "/audit?event=user_added",
    "/audit?address={flood}",
    "/audit?address={school}&event=user_added",
    "/audit.csv?user=user0@example.com",
];

struct Site {
    stack: Stack,
    admin: Visitor,
    upgrade: Upgrade,
}

struct Upgrade {
    seconds: f64,
    /// Of the logins that went on meanwhile.
    slowest_ms: f64,
}

pub async fn compare(world: &World) -> Findings {
    let few = world.options.sessions;
    let crowds = [(few, few), (100 * few, 1000 * few)].map(|(sessions, audit_rows)| Crowd {
        sessions,
        audit_rows,
        encrypted_bytes: 1200,
    });
    let postgres = Postgres::own(FILLING).await;
    let small = filled(&postgres, crowds[0]).await;
    let large = filled(&postgres, crowds[1]).await;
    postgres.configure(&[SETTINGS, FILLED].concat());
    postgres.restart().await;
    // Or the logins during the upgrade would wait for the filling to reach the disk.
    time(Command::new("sync"));
    let sites = [
        Site::open(small, crowds[0]).await,
        Site::open(large, crowds[1]).await,
    ];
    let turns = (TURNS * world.options.rounds).min(few / 3 - 3);
    let mut findings = Findings::default();
    for command in COMMANDS {
        let run = async |site: &Site, turn| site.run(command, turn).await;
        findings = take_turns(findings, command, &sites, turns, run).await;
    }
    let head = async |site: &Site, _| site.first_lines();
    findings = take_turns(findings, "sessions list | head", &sites, turns, head).await;
    let scrape = async |site: &Site, _| {
        let (visitor, began) = (site.stack.vestibule().visitor(), Instant::now());
        visitor.get("/metrics").await.expect(200);
        began.elapsed()
    };
    findings = take_turns(findings, "/metrics", &sites, turns, scrape).await;

    for page in PAGES {
        let load = async |site: &Site, turn| site.load_page(page, turn).await;
        findings = take_turns(findings, &format!("/console{page}"), &sites, turns, load).await;
    }

    let [_, large] = &sites;
    let whole_list = large.run("sessions list --json", 0).await.as_secs_f64();
    let Upgrade {
        seconds,
        slowest_ms,
    } = large.upgrade;
    findings
        .with("all of `sessions list --json`, s", None, whole_list)
        .with("upgrade from the first release, s", None, seconds)
        .with("slowest login during it, ms", AtMost(1000.0), slowest_ms)
}

/// Adds the large site's median time, and how it compares with the small one's.
async fn take_turns(
    findings: Findings,
    what: &str,
    sites: &[Site; 2],
    turns: u32,
    work: impl AsyncFn(&Site, u32) -> Duration,
) -> Findings {
    let mut times = [Vec::new(), Vec::new()];
    for turn in 0..turns {
        for (site, times) in sites.iter().zip(&mut times) {
            times.push(work(site, turn).await.as_secs_f64() * 1000.0);
        }
    }
    let [small, large] = times.map(median);
    let what = format!("{what}: {large:.1} ms, large / small");
    findings.with(&what, AtMost(2.0), large / small)
}

/// The first release's schema, which has few indexes to keep up, with the crowd in it.
async fn filled(postgres: &Postgres, crowd: Crowd) -> Database {
    let began = Instant::now();
    let database = Database::empty(postgres).await;
    let owner = database.connect(Role::Owner).await;
    for file in &kit::migration_files()[..FIRST_RELEASE] {
        let sql = fs::read_to_string(file).expect("read a migration");
        owner.batch_execute(&sql).await.expect("migrate");
    }
    let fill = async |table: &str, rows: String| {
        // Postgres writes no log for a table that the same transaction has truncated.
        let sql = format!("set session_replication_role = replica; truncate {table}; {rows}");
        database.execute(&sql).await;
        database.execute(&format!("vacuum analyze {table}")).await;
    };
    let audit = format!(
        "drop index vestibule.audit_by_time, vestibule.audit_by_user;
        {};
        create index audit_by_time on vestibule.audit (at);
        create index audit_by_user on vestibule.audit (user_id, at) where user_id is not null",
        crowd.audit()
    );
    tokio::join!(
        fill("vestibule.sessions", crowd.sessions()),
        fill("vestibule.audit", audit)
    );
    // Or stopping Postgres would have to.
    database.execute("checkpoint").await;
    let (sessions, rows, seconds) = (crowd.sessions, crowd.audit_rows, began.elapsed().as_secs());
    eprintln!("      {sessions} sessions and {rows} audit rows in {seconds}s");
    database
}

impl Site {
    async fn open(database: Database, crowd: Crowd) -> Self {
        let upgrade = upgrade(&database).await;
        eprintln!("      an upgrade in {:.0}s", upgrade.seconds);
        // For the login roles.
        database.migrate().await;
        for sql in [
            &crowd.personal_tokens(),
            "analyze vestibule.sessions",
            // As cron would have. It counts the overview's days.
            "select vestibule.purge()",
            "checkpoint",
        ] {
            database.execute(sql).await;
        }
        let stack = Stack::builder().database(database).console().start().await;
        Self {
            admin: stack.signed_in_with_mfa("admin@example.com", "admin").await,
            stack,
            upgrade,
        }
    }

    async fn fill(&self, text: &str, turn: u32) -> String {
        if !text.contains('{') {
            return text.to_owned();
        }
        let n = turn + 2;
        let ids = format!("select md5('0'), md5('session 0'), md5('session {n}')");
        let client = self.stack.database.connect(Role::Superuser).await;
        let ids = client.query_one(&ids, &[]).await.expect(&ids);
        text.replace("{n}", &n.to_string())
            .replace("{id}", ids.get(0))
            .replace("{own}", ids.get(1))
            .replace("{session}", ids.get(2))
            .replace("{school}", Crowd::SCHOOL)
            .replace("{flood}", Crowd::FLOOD)
    }

    async fn run(&self, command: &str, turn: u32) -> Duration {
        let arguments = self.fill(command, turn).await;
        let mut command = vestibule(&self.stack.database, Role::Admin, &arguments);
        let secret = self.stack.vestibule().settings().get("VESTIBULE_SECRET");
        command.env("VESTIBULE_SECRET", secret.expect("a secret"));
        time(command)
    }

    async fn load_page(&self, page: &str, turn: u32) -> Duration {
        let path = format!("/console{}", self.fill(page, turn).await);
        let began = Instant::now();
        self.admin.get(&path).await.expect(200);
        began.elapsed()
    }

    fn first_lines(&self) -> Duration {
        let mut command = vestibule(&self.stack.database, Role::Admin, "sessions list");
        let began = Instant::now();
        let mut child = command.stdout(Stdio::piped()).spawn().expect("start");
        let lines = BufReader::new(child.stdout.take().expect("a pipe")).lines();
        assert_eq!(lines.take(10).count(), 10);
        child.wait().expect("wait");
        began.elapsed()
    }
}

/// Runs `vestibule migrate`, and meanwhile logs in and out by the first release's functions.
async fn upgrade(database: &Database) -> Upgrade {
    const LOGIN: &str = "
        select vestibule.open_session(sha256('new'), '', gen_random_uuid(), 'new@example.com', null,
            now() + interval '1 hour', 600, 'password', '192.0.2.2', 'a browser', '{}', 10, 3600);
        select vestibule.end_sessions(array[sha256('new')], 'logout', null, null, null)";
    let service = database.connect(Role::Superuser).await;
    let command = vestibule(database, Role::Owner, "migrate");
    let migrating = tokio::task::spawn_blocking(|| time(command));
    let mut slowest = Duration::ZERO;
    while !migrating.is_finished() {
        let began = Instant::now();
        service.batch_execute(LOGIN).await.expect(LOGIN);
        slowest = slowest.max(began.elapsed());
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    Upgrade {
        seconds: migrating.await.expect("migrate").as_secs_f64(),
        slowest_ms: slowest.as_secs_f64() * 1000.0,
    }
}

/// Not the kit's `Cli`, which sees a command's end only at its next look.
fn vestibule(database: &Database, role: Role, arguments: &str) -> Command {
    let mut command = supervised(kit::binary());
    command.args(["--env-file", "/dev/null"]);
    command.args(arguments.split(' ')).stdout(Stdio::null());
    command.env("VESTIBULE_ADMIN_DATABASE_URL", database.url(role));
    command
}

fn time(mut command: Command) -> Duration {
    let began = Instant::now();
    let output = command.output().expect("start vestibule");
    let elapsed = began.elapsed();
    assert!(output.status.success(), "{output:?}");
    elapsed
}
