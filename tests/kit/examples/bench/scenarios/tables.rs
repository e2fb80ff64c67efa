//! The operator's commands and pages on large tables, beside the same on small ones.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use kit::{Crowd, Database, Role, Stack, Visitor, supervised};

use crate::results::Target::AtMost;
use crate::results::{Findings, median};
use crate::world::World;

const FIRST_RELEASE: usize = 10;
/// Turns of each site in a round, since one takes only milliseconds.
const TURNS: u32 = 3;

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
const PAGES: [&str; 15] = [
    "/",
    "/sessions",
    "/sessions?q=user",
    "/sessions?q=user0@example.com",
    "/sessions/revoke?user={id}&id={own}",
    "/tokens",
    "/tokens?q=user",
    "/user?who=user0@example.com",
    "/user?who={id}",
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
    let sites = [
        Site::load(world, few, few).await,
        Site::load(world, 100 * few, 1000 * few).await,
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

impl Site {
    /// Fills the first release's schema, which has few indexes to keep up, and upgrades it.
    async fn load(world: &World, sessions: u32, audit_rows: u32) -> Self {
        eprintln!("      {sessions} sessions and {audit_rows} audit rows");
        let crowd = Crowd {
            sessions,
            audit_rows,
            seal_bytes: 1200,
        };
        let database = Database::empty(world.store.database.postgres()).await;
        let owner = database.connect(Role::Owner).await;
        let files = kit::migration_files();
        for file in &files[..FIRST_RELEASE] {
            let sql = fs::read_to_string(file).expect("read a migration");
            owner.batch_execute(&sql).await.expect("migrate");
        }
        let fill = format!(
            "set maintenance_work_mem = '1GB';
            drop index vestibule.audit_by_user;
            {};
            create index audit_by_user on vestibule.audit (user_id, at) where user_id is not null",
            crowd.sessions_and_audit()
        );
        for sql in [&fill, "vacuum analyze", "checkpoint"] {
            database.execute(sql).await;
        }

        eprintln!("      their upgrade");
        let upgrade = upgrade(&database).await;
        // For the login roles.
        database.migrate().await;
        for sql in [&crowd.personal_tokens(), "analyze", "checkpoint"] {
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
