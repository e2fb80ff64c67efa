//! What `vestibule nginx` writes for the console, and what `doctor` and start-up say.

use std::fs;

use kit::{Cli, Nginx, Port, Role, Site, TempDir, Visitor};

use super::{ADMIN, assert_says, with_console};
use crate::{login::follow, operator::doctor::assert_finds};

#[tokio::test]
async fn the_written_site_serves_it_on_a_host_of_its_own_and_doctor_names_each_mistake() {
    let (port, files) = (Port::reserve(), TempDir::new("site"));
    let (public, own) = (
        format!("http://{}", port.address()),
        format!("http://admin.test:{port}"),
    );
    let mut stack = with_console()
        .set("VESTIBULE_ROLES", "user,admin")
        .set("VESTIBULE_PUBLIC_URL", &public)
        .set("VESTIBULE_ALLOWED_HOSTS", "admin.test")
        .set("VESTIBULE_CONSOLE_URL", &own)
        .start()
        .await;
    let settings = stack.console().settings().clone();
    let settings = settings
        .set("VESTIBULE_LISTEN", stack.vestibule().address())
        .set("DATABASE_URL", stack.database.url(Role::Service));
    let command = |arguments: &[&str]| {
        let command = Cli::new(arguments).settings(&settings);
        command.in_directory(files.path())
    };
    let app = format!("http://{}", stack.app.address());
    let write = || command(&["nginx", "--out", ".", "--app", &app]);
    let site = || fs::read_to_string(files.path().join("site.conf")).unwrap();

    write().run().await.expect_success();
    let judged = command(&["doctor", "--nginx", "site.conf"]).run().await;
    assert!(judged.expect_success().contains("failures: 0, warnings: 0"));
    let written = Site {
        replacement: Some(site()),
        ..Site::default()
    };
    let _nginx = Nginx::start(&written, port, &[], stack.app.address()).await;
    let admin = Visitor::new(&public);
    stack.sign_in_with_mfa(&admin, ADMIN, "admin").await;
    let page = follow(&admin, admin.navigate(&format!("{own}/")).await).await;
    assert_says(&page.expect(200), "<h1>Overview</h1>");
    // On the public host that path is the app's.
    admin.get("/console/echo").await.echo();

    let report = command(&["doctor"]).run().await.expect_success();
    let about_it: Vec<_> = report
        .lines()
        .filter(|line| line.contains("console"))
        .collect();
    assert!(
        matches!(about_it[..], [line] if line.starts_with("ok")),
        "{report}"
    );
    let unused = Port::reserve();
    for (name, value, finding, fix) in [
        (
            "VESTIBULE_SIGNED_IDENTITY",
            "false",
            "FAIL  console: nobody",
            "SIGNED_IDENTITY=true",
        ),
        (
            "VESTIBULE_ROLES",
            "user,admin,owner",
            "warn  console: it cannot look up",
            "ADMIN_KEY",
        ),
        (
            "VESTIBULE_DEFAULT_ROLE",
            "admin",
            "FAIL  console: every user",
            "CONSOLE_ROLE",
        ),
        (
            "VESTIBULE_CONSOLE_ROLE",
            "admins",
            "warn  console: its role",
            "CONSOLE_ROLE",
        ),
        (
            "VESTIBULE_SECRET",
            &kit::random_hex(),
            "FAIL  console: it does not believe",
            "SECRET",
        ),
        (
            "VESTIBULE_CONSOLE_LISTEN",
            &unused.address().to_string(),
            "warn  console: nothing",
            "start",
        ),
        (
            "VESTIBULE_CONSOLE_LISTEN",
            &stack.app.address().to_string(),
            "FAIL  console: something",
            "LISTEN",
        ),
    ] {
        assert_finds(
            &command(&["doctor"]).set(name, value).run().await,
            finding,
            fix,
        );
    }

    // On the public host.
    let socket = format!("unix:{}", files.path().join("console.sock").display());
    let shared = |command: Cli| command.set("VESTIBULE_CONSOLE_URL", &public);
    let console = stack.console.as_mut().unwrap();
    console
        .restart_with(|it| it.set("VESTIBULE_CONSOLE_URL", &public))
        .await;
    let doctor = || shared(command(&["doctor"]));
    assert_finds(
        &doctor().run().await,
        "warn  console: any app",
        "host of its own",
    );
    let clash = doctor().set("VESTIBULE_PREFIX", "/console").run().await;
    assert_finds(&clash, "FAIL  console: VESTIBULE_PREFIX", "host of its own");
    let on_socket = shared(write()).set("VESTIBULE_CONSOLE_LISTEN", &socket);
    on_socket.run().await.expect_success();
    assert_eq!(
        (
            site().matches("server {").count(),
            site().matches("console.conf").count()
        ),
        (1, 0)
    );
    assert!(site().contains("The console is left out"));
    let location = fs::read_to_string(files.path().join("console.conf")).unwrap();
    assert!(location.contains(&format!("proxy_pass \"http://{socket}\";")));
    // Nothing is served that was not asked for.
    let unasked = write()
        .unset("VESTIBULE_CONSOLE_URL")
        .unset("VESTIBULE_CONSOLE_LISTEN");
    unasked.run().await.expect_success();
    assert!(!site().contains("console"));

    let start = || command(&["console"]).set("VESTIBULE_CONSOLE_LISTEN", unused.address());
    for (name, value, complaint) in [
        (
            "VESTIBULE_CONSOLE_URL",
            "http://other.test",
            "VESTIBULE_ALLOWED_HOSTS",
        ),
        (
            "VESTIBULE_ADMIN_DATABASE_URL",
            &stack.database.url(Role::Service),
            "vestibule_admin",
        ),
    ] {
        let error = start().set(name, value).run().await.expect_failure();
        assert!(error.contains(complaint), "{error}");
    }
}

#[tokio::test]
async fn without_its_url_the_console_does_not_start_and_no_command_assumes_one() {
    let stack = with_console().start().await;
    let settings = stack.console().settings().clone();
    let settings = settings
        .set("DATABASE_URL", stack.database.url(Role::Service))
        .unset("VESTIBULE_CONSOLE_URL");
    for command in [&["console"][..], &["nginx", "--out", "."], &["doctor"]] {
        let output = Cli::new(command).settings(&settings).run().await;
        assert!(!output.status.success(), "{output:?}");
        let said = output.stdout + &output.stderr;
        assert!(said.contains("VESTIBULE_CONSOLE_URL: not set"), "{said}");
    }
}
