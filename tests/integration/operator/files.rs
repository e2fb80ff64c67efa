//! The files that the binary writes: for nginx, for systemd and cron, and for shells.

use std::fs;

use kit::{
    Certificate, Cli, Database, Nginx, Port, Role, Site, Stack, TempDir, Visitor, repository,
};

use super::{ADA, assert_has};

fn read(directory: &TempDir, name: &str) -> String {
    fs::read_to_string(directory.path().join(name)).unwrap()
}

fn write_nginx(directory: &TempDir, public_url: &str) -> Cli {
    let command = Cli::new(["nginx", "--out", "."]).in_directory(directory.path());
    command.set("VESTIBULE_PUBLIC_URL", public_url)
}

async fn deploy_files() -> TempDir {
    let directory = TempDir::new("deploy");
    Cli::new(["deploy", "--out", "."])
        .in_directory(directory.path())
        .run()
        .await
        .expect_success();
    directory
}

#[tokio::test]
async fn the_binary_carries_every_shipped_file() {
    let nginx = TempDir::new("nginx");
    write_nginx(&nginx, "https://app.example.com:8443")
        .run()
        .await
        .expect_success();
    for (shipped, written) in [("nginx/vestibule", nginx), ("deploy", deploy_files().await)] {
        for file in fs::read_dir(repository().join(shipped))
            .unwrap()
            .map(Result::unwrap)
            .filter(|file| file.file_name() != "debian")
        {
            let name = file.file_name().into_string().unwrap();
            assert_eq!(
                read(&written, &name),
                fs::read_to_string(file.path()).unwrap(),
                "{shipped}/{name} differs; after a change in src/infra/nginx/, run `make nginx-files`"
            );
        }
    }
}

#[tokio::test]
async fn the_site_for_an_https_url_serves_tls_in_front_of_the_listening_address() {
    let (stack, port, directory) = (Stack::start().await, Port::reserve(), TempDir::new("nginx"));
    let origin = format!("https://{}", port.address());
    let everywhere = format!("0.0.0.0:{}", stack.vestibule().address().port());
    write_nginx(&directory, &origin)
        .set("VESTIBULE_LISTEN", everywhere)
        .run()
        .await
        .expect_success();

    let tls = Certificate::self_signed(&["127.0.0.1"]);
    let text = read(&directory, "site.conf")
        .replace(
            "/etc/letsencrypt/live/127.0.0.1/fullchain.pem",
            tls.certificate.to_str().unwrap(),
        )
        .replace(
            "/etc/letsencrypt/live/127.0.0.1/privkey.pem",
            tls.key.to_str().unwrap(),
        );
    let site = Site {
        replacement: Some(text),
        ..Site::default()
    };
    let _nginx = Nginx::start(&site, port, &[], stack.app.address()).await;
    Visitor::new(&origin).get("/").await.expect(401);
    assert_has(
        &read(&directory, "upstream.conf"),
        &format!("server {};", stack.vestibule().address()),
    );
}

#[tokio::test]
async fn a_file_that_was_edited_is_kept_beside_the_new_one() {
    let directory = TempDir::new("nginx");
    write_nginx(&directory, "http://localhost:8080")
        .run()
        .await
        .expect_success();
    directory.write("upstream.conf", "# mine");
    for expected in ["upstream.conf.old", "Unchanged ./upstream.conf"] {
        assert_has(
            &write_nginx(&directory, "http://localhost:8080")
                .run()
                .await
                .expect_success(),
            expected,
        );
        assert_eq!(read(&directory, "upstream.conf.old"), "# mine");
    }
}

#[tokio::test]
async fn a_host_that_nginx_would_read_as_syntax_is_refused() {
    let directory = TempDir::new("nginx");
    for url in [
        "https://app.example.com;",
        "https://*.example.com",
        "http://$host",
    ] {
        let as_app = Cli::new(["nginx", "--out", ".", "--app", url])
            .in_directory(directory.path())
            .set("VESTIBULE_PUBLIC_URL", "http://localhost:8080");
        for command in [write_nginx(&directory, url), as_app] {
            assert_has(&command.run().await.expect_failure(), "must name one host");
        }
    }
    assert!(!directory.path().join("site.conf").exists());
}

async fn with_an_expired_session() -> Stack {
    let stack = Stack::start().await;
    stack.signed_in(ADA).await;
    stack
        .database
        .execute("update vestibule.sessions set expires_at = now()")
        .await;
    stack
}

async fn assert_is_purged(database: &Database) {
    assert_eq!(database.count("vestibule.sessions").await, 0);
}

#[tokio::test]
async fn the_command_in_the_crontab_purges_and_prints_nothing() {
    let (stack, files) = (with_an_expired_session().await, deploy_files().await);
    let url = stack.database.url(Role::Purge);
    let settings = files.write("purge.env", format!("VESTIBULE_PURGE_DATABASE_URL='{url}'"));
    let crontab = read(&files, "crontab");
    let command = crontab
        .lines()
        .last()
        .unwrap()
        .splitn(6, ' ')
        .last()
        .unwrap();
    let command = command
        .replace(
            "/usr/local/bin",
            &format!("'{}'", kit::binary().parent().unwrap().display()),
        )
        .replace("/etc/vestibule/purge.env", settings.to_str().unwrap());

    let output = kit::supervised("/bin/sh")
        .args(["-c", &command])
        .output()
        .unwrap();
    assert!(
        output.status.success() && output.stdout.is_empty(),
        "{output:?}"
    );
    assert_is_purged(&stack.database).await;
}

#[tokio::test]
async fn the_statement_that_pg_cron_is_given_purges() {
    let (stack, files) = (with_an_expired_session().await, deploy_files().await);
    let runs_at_once = "create schema cron;
        create function cron.schedule(name text, schedule text, command text) returns void
        language plpgsql as $$ begin execute command; end $$;";
    let owner = stack.database.connect(Role::Owner).await;
    owner
        .batch_execute(&format!("{runs_at_once}{}", read(&files, "pg_cron.sql")))
        .await
        .unwrap();
    assert_is_purged(&stack.database).await;
}

#[tokio::test]
async fn completions_know_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Cli::new(["completions", shell])
            .run()
            .await
            .expect_success();
        assert_has(&script, "doctor");
        assert_has(&script, "password-stdin");
    }
}
