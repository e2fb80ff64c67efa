//! The site that `vestibule nginx` writes for the nginx module, and when it writes that one.

use std::fs;

use kit::{Cli, Nginx, Output, Port, Site, Stack, TempDir, Visitor, Wiring};

use super::assert_has;
use crate::login::follow;

const LOADS: &str = "load_module modules/ngx_http_vestibule_module.so;";

/// nginx's directory as Debian lays it out, with this in its one enabled module's file.
fn nginx_directory(enabled: &str) -> TempDir {
    let directory = TempDir::new("etc-nginx");
    let main = "include modules-enabled/*.conf; events {} http { include conf.d/*.conf; }";
    directory.write("nginx.conf", main);
    directory.write("modules-enabled/50-mod.conf", enabled);
    directory
}

fn command(directory: &TempDir, flags: &[&str]) -> Cli {
    Cli::new([&["nginx", "--out", "vestibule"], flags].concat())
        .in_directory(directory.path())
        .set("VESTIBULE_PUBLIC_URL", "https://login.test")
}

async fn write(command: Cli) -> Output {
    let output = command.run().await;
    assert!(output.status.success(), "{output:#?}");
    output
}

fn read(directory: &TempDir, name: &str) -> String {
    fs::read_to_string(directory.path().join("vestibule").join(name)).unwrap()
}

fn is_for_the_module(directory: &TempDir) -> bool {
    let site = read(directory, "site.conf");
    let has_directive = site.contains("vestibule on;");
    assert_ne!(has_directive, site.contains("/server.conf"), "{site}");
    has_directive
}

#[tokio::test]
async fn the_site_is_for_the_module_where_nginx_loads_it_unless_a_flag_says_otherwise() {
    for (enabled, flags, expected) in [
        (LOADS, &[][..], true),
        (LOADS, &["--includes"], false),
        (&format!("# {LOADS}"), &[], false),
        ("load_module modules/ngx_stream_module.so;", &[], false),
        ("", &["--module"], true),
    ] {
        let directory = nginx_directory(enabled);
        for _ in ["the first run", "the second"] {
            write(command(&directory, flags)).await;
            assert_eq!(
                is_for_the_module(&directory),
                expected,
                "{enabled} {flags:?}"
            );
        }
    }
    let directory = nginx_directory("");
    let both = command(&directory, &["--module", "--includes"]);
    assert_has(&both.run().await.stderr, "cannot be used with");
}

#[tokio::test]
async fn installing_the_module_changes_no_file_that_a_site_may_include() {
    let directory = nginx_directory("");
    let run = |flags| {
        command(&directory, flags)
            .set("VESTIBULE_ALLOWED_HOSTS", "admin.test")
            .set("VESTIBULE_CONSOLE_URL", "https://admin.test")
    };
    let secret = "a".repeat(32);
    write(run(&[]).set("VESTIBULE_SECRET", &secret)).await;
    let signed = read(&directory, "to-127.0.0.1-3000.conf");
    directory.write("modules-enabled/50-mod.conf", LOADS);

    let again = write(run(&[]).set("VESTIBULE_SECRET", &secret)).await;
    let mut lines = again.stdout.lines();
    assert!(lines.all(|it| it.starts_with("Unchanged")), "{again:#?}");
    assert_has(&again.stderr, "run this again with --module");

    // The includes are still renewed, and the module asks for no secret.
    directory.write("vestibule/app.conf", "# outdated");
    let changed = write(run(&["--module"])).await;
    assert!(is_for_the_module(&directory));
    assert_eq!(changed.stdout.matches("Replaced").count(), 2);
    assert_has(&read(&directory, "app.conf"), "X-User-Id");
    assert_eq!(read(&directory, "to-127.0.0.1-3000.conf"), signed);
    assert!(!changed.stderr.contains("SECRET"), "{changed:#?}");
}

#[tokio::test]
async fn the_site_serves_the_app_and_the_console_and_passes_both_of_doctors_checks() {
    const ADMIN: &str = "head@example.com";
    let (port, directory) = (Port::reserve(), TempDir::new("site"));
    let public = format!("http://{}", port.address());
    let console = format!("http://admin.test:{port}");
    let stack = Stack::builder()
        .console()
        .set("VESTIBULE_PUBLIC_URL", &public)
        .set("VESTIBULE_ALLOWED_HOSTS", "admin.test")
        .set("VESTIBULE_CONSOLE_URL", &console)
        .start()
        .await;
    let run = |arguments: &[&str]| {
        Cli::new(arguments)
            .in_directory(directory.path())
            .set("VESTIBULE_PUBLIC_URL", &public)
            .set("VESTIBULE_LISTEN", stack.vestibule().address())
            .set("VESTIBULE_ALLOWED_HOSTS", "admin.test")
            .set("VESTIBULE_CONSOLE_URL", &console)
            .set("VESTIBULE_CONSOLE_LISTEN", stack.console().address())
    };
    let app = format!("http://{}", stack.app.address());
    write(run(&[
        "nginx",
        "--out",
        "vestibule",
        "--module",
        "--app",
        &app,
    ]))
    .await;
    let site = Site {
        wiring: Some(Wiring::Module),
        replacement: Some(read(&directory, "site.conf")),
        ..Site::default()
    };
    let nginx = Nginx::start(&site, port, &[], stack.app.address()).await;

    let configuration = nginx.directory().join("nginx.conf");
    let file = configuration.to_str().unwrap();
    let report = run(&["doctor", "--nginx", file, "--url", &public]);
    let report = report.run().await.expect_success();
    assert_has(&report, "failures: 0, warnings: 0");
    assert_has(&report, "/console/: signed in, role=admin,mfa");
    assert_has(&report, "ok    login: ");
    assert_eq!(stack.app.requests(), 0);

    let (admin, user) = (Visitor::new(&public), Visitor::new(&public));
    stack.sign_in_with_mfa(&admin, ADMIN, "admin").await;
    stack
        .sign_in_with_mfa(&user, "ada@example.com", "user")
        .await;
    let home = format!("{console}/");
    let page = follow(&admin, admin.navigate(&home).await).await;
    assert_has(&page.expect(200).text(), "<h1>Overview</h1>");
    follow(&user, user.navigate(&home).await).await.expect(403);

    let seen = admin.get("/echo").await.echo();
    assert_eq!(seen.header("x-user-email"), Some(ADMIN));
    assert_eq!(seen.header("host"), public.strip_prefix("http://"));
    let mut socket = admin.get("/socket").websocket().await.expect("a socket");
    assert_eq!(socket.receive().await, ADMIN);
    admin.logout().await;
    assert_eq!(socket.closed().await, Some(4401));
}
