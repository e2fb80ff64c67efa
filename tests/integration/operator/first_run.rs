//! The steps of docs/setup.md. `make check-install` runs them on installed binaries.

use std::fs;

use kit::{App, Cli, Nginx, PASSWORD, Port, Role, Settings, Site, TempDir, Vestibule, Visitor};
use standin::{Standin, User};

use super::{ADA, assert_has, empty_database};

#[tokio::test]
async fn an_empty_directory_becomes_a_login_through_nginx() {
    let (home, database) = (TempDir::new("home"), empty_database().await);
    let (supabase, app) = (Standin::builder().signup(false).start(), App::start());
    let (public, private) = (Port::reserve(), Port::reserve());
    supabase.add_user(User::new(ADA, PASSWORD));
    let vestibule = |arguments: &[&str]| Cli::new(arguments).in_directory(home.path());

    let secret = vestibule(&["secret"]).run().await.expect_success();
    // Many editors save the last line without its end.
    let secret = secret.trim_end();
    let urls = vestibule(&["migrate", "--login-roles", "--role-prefix", database.name()])
        .set("VESTIBULE_ADMIN_DATABASE_URL", database.url(Role::Owner));
    let urls = urls.run().await.expect_success();
    let (origin, listen) = (format!("http://{}", public.address()), private.address());
    let (project, key) = (supabase.url(), supabase.anon_key());
    home.write(
        ".env",
        format!(
            "SUPABASE_URL={project}\nSUPABASE_ANON_KEY={key}\nVESTIBULE_PUBLIC_URL={origin}\n\
             VESTIBULE_LISTEN={listen}\nVESTIBULE_SECRET={secret}{urls}"
        ),
    );
    let examined = vestibule(&["doctor"]).run().await.expect_success();
    assert_has(&examined, "failures: 0, warnings: 0");
    let check = vestibule(&["serve", "--check"]);
    check.run().await.expect_success();

    let app_url = format!("http://{}", app.address());
    let write = vestibule(&["nginx", "--out", "nginx", "--app", &app_url]);
    write.run().await.expect_success();
    let site = Site {
        files: home.path().join("nginx"),
        replacement: Some(fs::read_to_string(home.path().join("nginx/site.conf")).unwrap()),
        ..Site::default()
    };
    let mut serve = kit::supervised(kit::binary());
    serve.arg("serve").current_dir(home.path());
    let service = kit::Process::spawn(&mut serve, &home.path().join("log"), "KILL");
    service.wait_for_port(listen).await;
    let _nginx = Nginx::start(&site, public, &[], app.address()).await;

    vestibule(&["doctor", "--url", &origin])
        .run()
        .await
        .expect_success();
    let ada = Visitor::new(&origin);
    let login = ada.navigate("/echo").await.expect(303);
    ada.navigate(login.location()).await.expect(200);
    ada.login(ADA, PASSWORD).await;
    assert_eq!(
        ada.get("/echo")
            .await
            .expect(200)
            .echo()
            .header("x-user-email"),
        Some(ADA)
    );
    assert_has(
        &vestibule(&["sessions", "list"])
            .run()
            .await
            .expect_success(),
        ADA,
    );
    vestibule(&["purge"]).run().await.expect_success();
}

#[tokio::test]
async fn nginx_reaches_a_unix_socket_also_after_a_crash() {
    let (home, database) = (TempDir::new("home"), kit::Database::migrated().await);
    let (supabase, app, port) = (Standin::start(), App::start(), Port::reserve());
    supabase.add_user(User::new(ADA, PASSWORD));
    let origin = format!("http://{}", port.address());
    let settings = Settings::new(&supabase, &database)
        .set("VESTIBULE_PUBLIC_URL", &origin)
        .set(
            "VESTIBULE_LISTEN",
            format!("unix:{}/a socket", home.path().display()),
        );
    let write = Cli::new([
        "nginx",
        "--out",
        "my files",
        "--app",
        &format!("http://{}", app.address()),
    ]);
    write
        .settings(&settings)
        .in_directory(home.path())
        .run()
        .await
        .expect_success();
    let site = Site {
        replacement: Some(fs::read_to_string(home.path().join("my files/site.conf")).unwrap()),
        ..Site::default()
    };
    let _nginx = Nginx::start(&site, port, &[], app.address()).await;

    let crashing = Vestibule::spawn(settings.clone());
    crashing.logged("serving").await;
    let ada = Visitor::new(&origin);
    ada.login(ADA, PASSWORD).await;
    let second = Cli::new(["serve"]).settings(&settings).run().await;
    assert_has(&second.expect_failure(), "cannot listen on unix:");
    ada.get("/echo").await.expect(200);

    crashing.kill().await;
    let restarted = Vestibule::spawn(settings);
    restarted.logged("serving").await;
    ada.get("/echo").await.expect(200);
}

#[tokio::test]
async fn the_written_site_reaches_an_app_on_a_unix_socket() {
    let home = TempDir::new("unix-app");
    let socket = format!("unix:{}/my app.sock", home.path().display());
    let stack = kit::Stack::builder()
        .http(&format!(
            "server {{ listen '{socket}'; location / {{ proxy_pass http://{{app}}; }} }}"
        ))
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;

    let port = Port::reserve();
    let origin = format!("http://{}", port.address());
    stack
        .cli(["nginx", "--out", ".", "--app", &socket])
        .set("VESTIBULE_PUBLIC_URL", &origin)
        .set("VESTIBULE_LISTEN", stack.vestibule().address())
        .in_directory(home.path())
        .run()
        .await
        .expect_success();
    let site = Site {
        replacement: Some(fs::read_to_string(home.path().join("site.conf")).unwrap()),
        ..Site::default()
    };
    let _nginx = Nginx::start(&site, port, &[], stack.app.address()).await;
    for accept in ["*/*", "text/event-stream"] {
        let request = ada.get(&format!("{origin}/echo?a=b"));
        let seen = request.header("accept", accept).await.echo();
        assert_eq!(seen.uri, "/echo?a=b");
        assert_eq!(seen.header("x-user-email"), Some(ADA));
    }
}
