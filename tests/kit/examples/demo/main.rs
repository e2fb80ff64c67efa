//! What `make run` starts: Postgres, Vestibule, its console, nginx and a small app, on loopback
//! until Ctrl-C.
//!
//! `SUPABASE_URL` names a real project instead of the stand-in. Other `SUPABASE_` and `VESTIBULE_`
//! variables reach Vestibule too. `PORT` is the port to serve on, and 0 takes any. nginx uses the
//! module if `make module` has built it, and otherwise the includes.

mod app;
mod mailbox;
mod project;

use std::env;
use std::sync::Arc;
use std::time::Duration;

use kit::{
    Console, Database, Nginx, Port, Postgres, Process, Role, Settings, Site, Vestibule, Wiring,
    random_hex, repository,
};
use tokio::signal::unix::{SignalKind, signal};

use project::{ADMIN_KEY, PASSWORD, Project, ROLES};

const USUAL_PORT: u16 = 8080;
const MODULE: &str = "target/nginx-module/ngx_http_vestibule_module.so";

#[tokio::main(flavor = "current_thread")]
async fn main() {
    std::panic::set_hook(Box::new(|panic| {
        eprintln!(
            "The demo stopped: {}",
            panic.payload_as_str().unwrap_or("unknown cause")
        );
    }));
    let mut interrupt = signal(SignalKind::interrupt()).expect("listen for Ctrl-C");
    let mut terminate = signal(SignalKind::terminate()).expect("listen for SIGTERM");
    tokio::select! {
        () = run() => {}
        _ = interrupt.recv() => {}
        _ = terminate.recv() => {}
    }
    println!("\nStopped.");
}

async fn run() {
    let (wiring, locations) = match repository().join(MODULE).is_file() {
        true => (Wiring::Module, include_str!("locations-module.conf")),
        false => (Wiring::Includes, include_str!("locations.conf")),
    };
    let mut site = Site {
        wiring: Some(wiring),
        live: true,
        server: locations.to_owned(),
        location: "proxy_read_timeout 1h;".to_owned(),
        ..Site::default()
    };
    let port = port();
    let origin = site.origin(&port);
    let database = Database::empty(&Postgres::own(&[("log_statement", "none")]).await).await;
    database.migrate().await;

    let mut settings = Settings::default()
        .set("VESTIBULE_SECRET", random_hex() + &random_hex())
        .set("VESTIBULE_NAME", "Vestibule demo")
        .set("VESTIBULE_EMAIL_DOMAINS", "*")
        // Few enough for any limit on open files, of which the log would warn.
        .set("VESTIBULE_RELAY_CONNECTIONS", 200)
        .set("VESTIBULE_ROLES", ROLES.join(","))
        .set("VESTIBULE_DEFAULT_ROLE", ROLES[0]);
    for (name, value) in passed_on() {
        settings = settings.set(&name, value);
    }
    let project = Arc::new(Project::choose(&settings, &origin));
    let app = app::start(project.clone(), wiring);
    let settings = project
        .configure(settings)
        .set("VESTIBULE_RELAY_APPS", app)
        .set("VESTIBULE_SIGNED_IDENTITY", true)
        .set("VESTIBULE_PUBLIC_URL", &origin);

    let for_serve = (settings.clone())
        .unset(ADMIN_KEY)
        .unset(&format!("{ADMIN_KEY}_FILE"))
        .set("DATABASE_URL", database.url(Role::Service));
    let vestibule = Vestibule::start(for_serve).await;
    let for_console = settings.set("VESTIBULE_ADMIN_DATABASE_URL", database.url(Role::Admin));
    let console = Console::start(for_console, Port::reserve()).await;
    // A real site gives the console a host of its own, which loopback has not in every browser.
    site.server += &match wiring {
        Wiring::Module => console
            .include()
            .replace("/console.conf", "/console-module.conf"),
        Wiring::Includes => console.include(),
    };
    let _nginx = Nginx::start(&site, port, &[vestibule.address()], app).await;

    greet(&origin, &project, wiring);
    tokio::join!(
        follow_log("Vestibule", vestibule.process()),
        follow_log("The console", console.process()),
    );
}

fn greet(origin: &str, project: &Project, wiring: Wiring) {
    let through = match wiring {
        Wiring::Module => "nginx uses its module.",
        Wiring::Includes => {
            "nginx uses its includes; after `make module`, it would use the module."
        }
    };
    println!("\nVestibule is running. {through}\n\n  Open      {origin}/");
    match project {
        Project::Standin(_) => println!(
            "  Users     viewer@example.com   sees the app
            editor@example.com   also its drafts
            admin@example.com    also the console; the mailbox shows the second factor's code
  Password  {PASSWORD}
  Mailbox   {origin}/mailbox
  Console   {origin}/console/

These users and their mail belong to a local stand-in for Supabase.
Set SUPABASE_URL and SUPABASE_ANON_KEY to use your own project."
        ),
        Project::Real(url) => println!(
            "  Console   {origin}/console/

Sign in as any user of the Supabase project at {url}.
The console takes one with the role admin and a second factor.
It invites and changes users only if you set {ADMIN_KEY}."
        ),
    }
    println!("\nCtrl-C stops it all.\n");
}

fn port() -> Port {
    match env::var("PORT").map(|port| port.parse().expect("PORT must be a port number")) {
        Err(_) => Port::exactly(USUAL_PORT).unwrap_or_else(Port::reserve),
        Ok(0) => Port::reserve(),
        Ok(port) => Port::exactly(port).unwrap_or_else(|| panic!("port {port} is not available")),
    }
}

/// The caller's settings, but for those that would lead away from the demo's own servers.
fn passed_on() -> impl Iterator<Item = (String, String)> {
    let prefixes = [
        "SUPABASE_",
        "VESTIBULE_",
        "SSL_CERT_",
        "HTTPS_PROXY",
        "NO_PROXY",
    ];
    let kept_back = [
        "DATABASE_URL",
        "VESTIBULE_BINARY",
        "VESTIBULE_CONSOLE_URL",
        "VESTIBULE_LISTEN",
        "VESTIBULE_SECRET_FILE",
    ];
    env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
        .filter(move |(name, value)| {
            !value.is_empty()
                && prefixes
                    .iter()
                    .any(|prefix| name.to_uppercase().starts_with(prefix))
                && !kept_back.iter().any(|part| name.contains(part))
        })
}

async fn follow_log(name: &str, process: &Process) {
    let mut shown = 0;
    loop {
        let log = process.log();
        let whole_lines = log.rfind('\n').map_or(0, |end| end + 1);
        eprint!("{}", &log[shown..whole_lines]);
        shown = whole_lines;
        if let Some(status) = process.exit_status() {
            panic!("{name} ended ({status})");
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}
