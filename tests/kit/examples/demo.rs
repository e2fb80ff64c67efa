//! What `make run` starts: Postgres, Vestibule, nginx and a small app, on loopback until Ctrl-C.
//!
//! `SUPABASE_URL` names a real project instead of the stand-in. Other `SUPABASE_` and `VESTIBULE_`
//! variables reach Vestibule too. `PORT` is the port to serve on, and 0 takes any.

use std::env;
use std::time::Duration;

use kit::{App, Database, Nginx, Port, Postgres, Role, Settings, Site, Vestibule, random_hex};
use standin::{Standin, User};
use tokio::signal::unix::{SignalKind, signal};

const EMAIL: &str = "demo@example.com";
const PASSWORD: &str = "open-sesame";
const USUAL_PORT: u16 = 8080;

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
    let site = Site {
        live: true,
        location: "proxy_read_timeout 1h;".to_owned(),
        ..Site::default()
    };
    let (port, app) = (port(), App::with_live_page());
    let database = Database::empty(&Postgres::own(&[("log_statement", "none")]).await).await;
    database.migrate().await;

    let mut settings = Settings::default().set("VESTIBULE_SECRET", random_hex() + &random_hex());
    for (name, value) in passed_on() {
        settings = settings.set(&name, value);
    }
    let project = ["SUPABASE_URL", "SUPABASE_AUTH_URL"]
        .iter()
        .find_map(|name| settings.get(name));
    let (how_to_log_in, _standin) = match project {
        Some(url) => (
            format!("\nLog in as any user of the Supabase project at {url}."),
            None,
        ),
        None => {
            let standin = Standin::start();
            standin.add_user(User::new(EMAIL, PASSWORD));
            settings = settings
                .unset("SUPABASE_PUBLISHABLE_KEY")
                .set("SUPABASE_URL", standin.url())
                .set("SUPABASE_ANON_KEY", standin.anon_key());
            (demo_login(), Some(standin))
        }
    };
    let settings = settings
        .set("DATABASE_URL", database.url(Role::Service))
        .set("VESTIBULE_RELAY_APPS", app.address())
        .set("VESTIBULE_PUBLIC_URL", site.origin(&port));

    let vestibule = Vestibule::start(settings).await;
    let nginx = Nginx::start(&site, port, &[vestibule.address()], app.address()).await;
    let url = nginx.url("/");
    println!(
        "\nVestibule is running.\n\n  Open      {url}\n{how_to_log_in}\n\nCtrl-C stops it all.\n"
    );
    follow_log(&vestibule).await;
}

fn demo_login() -> String {
    format!(
        "  Email     {EMAIL}\n  Password  {PASSWORD}\n\n\
         That login belongs to a local stand-in for Supabase.\n\
         Set SUPABASE_URL and SUPABASE_ANON_KEY to use your own project."
    )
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

async fn follow_log(vestibule: &Vestibule) {
    let mut shown = 0;
    loop {
        let log = vestibule.log();
        let whole_lines = log.rfind('\n').map_or(0, |end| end + 1);
        eprint!("{}", &log[shown..whole_lines]);
        shown = whole_lines;
        if let Some(status) = vestibule.process().exit_status() {
            panic!("Vestibule ended ({status})");
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}
