//! The files that `docker-compose.yml` mounts, on a local Postgres and nginx.

use std::fs;

use kit::{Cli, Nginx, PASSWORD, Port, Postgres, Settings, Site, Vestibule, Visitor, random_hex};
use standin::{Standin, User};

#[tokio::test]
async fn the_compose_files_migrate_serve_a_login_and_purge() {
    let postgres = Postgres::own(&[]).await;
    let url = |user| postgres.url(user, "vestibule") + "?sslmode=disable";
    psql(&postgres, &postgres.url("postgres", "postgres"), "init.sql");
    // These two run at every start.
    for _ in 0..2 {
        Cli::new(["migrate"])
            .set("DATABASE_URL", url("owner_login"))
            .run()
            .await
            .expect_success();
        psql(&postgres, &url("owner_login"), "grant.sql");
    }

    let supabase = Standin::start();
    supabase.add_user(User::new("ada&co@example.com", PASSWORD));
    let (front, app) = (Port::reserve(), Port::reserve());
    let settings = Settings::default()
        .set("SUPABASE_URL", supabase.url())
        .set("SUPABASE_ANON_KEY", supabase.anon_key())
        .set("DATABASE_URL", url("service_login"))
        .set("VESTIBULE_SECRET", random_hex() + &random_hex())
        .set("VESTIBULE_PUBLIC_URL", format!("http://127.0.0.1:{front}"));
    let vestibule = Vestibule::start(settings).await;

    let servers = read("site.conf")
        .replace("listen 8080", "listen 127.0.0.1:{port}")
        .replace("vestibule:8000", "{vestibule}")
        .replace("app:8080", "{app}")
        + &read("app.conf").replace("listen 8080", "listen {app}");
    let site = Site {
        replacement: Some(servers),
        ..Site::default()
    };
    let nginx = Nginx::start(&site, front, &[vestibule.address()], app.address()).await;

    let ada = Visitor::new(&nginx.url("/"));
    ada.get("/auth/login").await.expect(200);
    ada.navigate("/").await.expect(303);
    ada.login("ada&co@example.com", PASSWORD).await;
    let page = ada.navigate("/").await.expect(200).text();
    assert!(page.contains("Hello, ada&amp;co@example.com"), "{page}");

    Cli::new(["purge"])
        .set("DATABASE_URL", url("purge_login"))
        .run()
        .await
        .expect_success();
}

fn read(name: &str) -> String {
    fs::read_to_string(kit::repository().join("docker").join(name)).unwrap()
}

fn psql(postgres: &Postgres, url: &str, file: &str) {
    let passwords = ["OWNER_PASSWORD", "SERVICE_PASSWORD", "PURGE_PASSWORD"];
    let output = Postgres::program("psql")
        .args([
            "--no-psqlrc",
            "--set=ON_ERROR_STOP=1",
            "--dbname",
            url,
            "--file",
        ])
        .arg(kit::repository().join("docker").join(file))
        .envs(passwords.map(|name| (name, postgres.password())))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}
