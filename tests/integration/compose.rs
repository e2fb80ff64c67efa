//! The settings and files of `docker-compose.yml`, on a local Postgres and nginx.

use std::fs;

use kit::{
    Cli, Console, Nginx, PASSWORD, Port, Postgres, Settings, Site, Traveller, Vestibule, eventually,
};
use serde_json::json;
use standin::{Standin, User};

const ADA: &str = "ada&co@example.com";

#[tokio::test]
async fn the_compose_files_migrate_serve_a_login_the_relay_and_the_console_and_purge() {
    let (postgres, supabase) = (Postgres::own(&[]).await, Standin::start());
    let (front, app, console) = (Port::reserve(), Port::reserve(), Port::reserve());
    let mut compose = Compose::new(&supabase);
    compose.addresses = vec![
        ("@postgres/", format!("@{}/", postgres.address())),
        ("app:8080", app.address().to_string()),
        ("172.29.53.4:8001", console.address().to_string()),
        ("localhost:8080", format!("localhost:{front}")),
        ("172.29.53.2/", "127.0.0.1/".into()),
    ];

    let superuser = postgres.url("postgres", "postgres");
    psql(&superuser, "init.sql", &compose.environment("postgres"));
    // These two run at every start. The first has the .env of a release without the console.
    let grant = compose.environment("grant");
    let owner = format!("postgres://owner_login@{}/vestibule", postgres.address());
    let superuser = kit::connect(&superuser).await;
    let without_console = grant.clone().set("ADMIN_PASSWORD", "");
    for (grant, admins) in [(&without_console, 0), (&grant, 1), (&grant, 1)] {
        compose.run("migrate").await;
        psql(&owner, "grant.sql", grant);
        let query = "select from pg_roles where rolname = 'admin_login'";
        assert_eq!(superuser.execute(query, &[]).await.unwrap(), admins);
    }

    let vestibule = Vestibule::start(compose.environment("vestibule")).await;
    let _console = Console::start(compose.environment("console"), console).await;
    let servers = compose
        .localised(&read("docker/site.conf"))
        .replace("listen 8080", "listen 127.0.0.1:{port}")
        .replace("resolver 127.0.0.11", "#")
        .replace("vestibule:8000", "{vestibule}")
        + &read("docker/app.conf").replace("listen 8080", "listen {app}");
    let site = Site {
        hosts: vec!["localhost".into()],
        replacement: Some(servers),
        ..Site::default()
    };
    let console_url = format!("http://console.localhost:{front}/");
    let nginx = Nginx::start(&site, front, &[vestibule.address()], app.address()).await;

    let admin = User::new(ADA, PASSWORD).app_metadata(json!({ "role": "admin" }));
    let id = supabase.add_user(admin.totp());
    let browser = Traveller::default();
    let ada = browser.on(&nginx.url("/"));
    ada.get("/auth/login").await.expect(200);
    ada.navigate("/").await.expect(303);
    ada.login(ADA, PASSWORD).await;
    let code = supabase.totp_code(id);
    let factor = supabase.user(id).factors[0].id.to_string();
    let answer = ada.submit("/auth/mfa", &[("factor", &factor), ("code", &code)]);
    answer.await.expect(303);

    for accept in ["text/html", "text/event-stream"] {
        let page = ada.get("/").header("accept", accept).await;
        let page = page.expect(200).text();
        assert!(page.contains("Hello, ada&amp;co@example.com"), "{page}");
    }
    eventually("the relay has carried the stream", async || {
        let metrics = vestibule.visitor().get("/metrics").await.text();
        metrics.contains(r#"relay_closes_total{reason="app_closed"} 1"#)
    })
    .await;

    let arrival = browser.open(&console_url).await;
    assert_eq!(arrival.url(), console_url + "console/");
    arrival.reply.expect(200);

    compose.run("purge").await;
}

/// What Compose would give each container, with local addresses.
struct Compose {
    dot_env: Settings,
    addresses: Vec<(&'static str, String)>,
}

impl Compose {
    fn new(supabase: &Standin) -> Self {
        let output = kit::supervised(kit::repository().join("docker/new-env"))
            .args([supabase.url().to_string(), supabase.anon_key().to_string()])
            .env("PATH", std::env::var_os("PATH").unwrap())
            .output()
            .unwrap();
        let dot_env = String::from_utf8(output.stdout).unwrap();
        let pairs = dot_env.lines().filter_map(|line| line.split_once('='));
        Self {
            dot_env: pairs.fold(Settings::default(), |all, (name, value)| {
                all.set(name, value)
            }),
            addresses: Vec::new(),
        }
    }

    fn environment(&self, service: &str) -> Settings {
        let file = read("docker-compose.yml");
        let (_, service) = file.split_once(&format!("\n  {service}:\n")).unwrap();
        let (_, environment) = service.split_once("    environment:\n").unwrap();
        environment
            .lines()
            .map_while(|line| line.strip_prefix("      "))
            .filter(|line| !line.starts_with('#'))
            .map(|line| line.split_once(": ").unwrap())
            .fold(Settings::default(), |all, (name, value)| {
                all.set(name, self.localised(&self.interpolated(value)))
            })
    }

    /// Fills in a `${NAME:-default}` or a `${NAME:?error}`.
    fn interpolated(&self, value: &str) -> String {
        let Some((before, rest)) = value.split_once("${") else {
            return value.into();
        };
        let (variable, after) = rest.split_once('}').unwrap();
        let (name, otherwise) = variable.split_once(':').unwrap();
        let value = self.dot_env.get(name).or(otherwise.strip_prefix('-'));
        [before, value.expect(name), after].concat()
    }

    fn localised(&self, text: &str) -> String {
        let addresses = self.addresses.iter();
        addresses.fold(text.into(), |text, (from, to)| text.replace(from, to))
    }

    /// Runs the command that a service is named after.
    async fn run(&self, service: &str) {
        let command = Cli::new([service]).settings(&self.environment(service));
        command.run().await.expect_success();
    }
}

fn read(path: &str) -> String {
    fs::read_to_string(kit::repository().join(path)).unwrap()
}

fn psql(url: &str, file: &str, environment: &Settings) {
    let output = Postgres::program("psql")
        .args(["--no-psqlrc", "--set=ON_ERROR_STOP=1", "--dbname", url])
        .arg("--file")
        .arg(kit::repository().join("docker").join(file))
        .envs(environment.iter())
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}
