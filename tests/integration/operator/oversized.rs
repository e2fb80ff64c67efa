//! Input past its limit is refused by name, by a process that may not take more than 1 GiB.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    os::unix::fs::PermissionsExt,
    path::PathBuf,
    process::Command,
    thread,
};

use kit::{Database, PASSWORD, Role, Settings, TempDir, Vestibule, random_hex};

use super::{ADA, assert_has};

const ENDLESS: &str = "/dev/zero";

fn settings() -> Settings {
    Settings::default()
        .set("VESTIBULE_PUBLIC_URL", "http://localhost")
        .set("VESTIBULE_SECRET", random_hex() + &random_hex())
        .set("VESTIBULE_WORKERS", 1)
}

/// A script that runs the binary under the cap.
fn capped_binary(directory: &TempDir) -> PathBuf {
    let script = format!("ulimit -d 1048576 && exec {:?} \"$@\"", kit::binary());
    program(directory, "vestibule", &script)
}

/// A shell writes the file. If this process did, another test's child could still hold it open when it
/// is run, and it would be busy.
fn program(directory: &TempDir, name: &str, script: &str) -> PathBuf {
    let path = directory.path().join(name);
    let mut write = kit::supervised("/bin/sh");
    write.args(["-c", r#"printf '#!/bin/sh\n%s\n' "$0" > "$1""#, script]);
    assert!(write.arg(&path).status().unwrap().success());
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
    path
}

/// The command runs in `directory`, and its standard input has no end.
fn capped(directory: &TempDir, arguments: &str) -> Command {
    let mut command = kit::supervised(capped_binary(directory));
    command
        .args(arguments.split(' '))
        .envs(settings().iter())
        .current_dir(directory.path())
        .stdin(File::open(ENDLESS).unwrap());
    command
}

/// Asserts an orderly failure, with a line that has both the subject and the limit.
#[track_caller]
fn assert_refuses(command: &mut Command, subject: &str, limit: &str) {
    let output = command.output().unwrap();
    let printed = [output.stdout, output.stderr].concat();
    let printed = String::from_utf8_lossy(&printed);
    let says_it =
        |line: &str| line.contains(subject) && line.contains(&format!("limit of {limit}"));
    assert!(printed.lines().any(says_it), "{subject}: {printed:.2000}");
    assert_eq!(output.status.code(), Some(1), "{printed:.2000}");
}

/// Makes a file of zeros that takes no room on the disk.
fn sparse(directory: &TempDir, name: &str, megabytes: u64) {
    let file = File::create(directory.write(name, "")).unwrap();
    file.set_len(megabytes * 1_000_000).unwrap();
}

/// The URL of a server that answers each request with this status and a body without an end.
fn endless_answers(status: u16) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            thread::spawn(move || {
                let mut head = BufReader::new(&stream).lines().map_while(Result::ok);
                head.find(String::is_empty);
                let _ = write!(stream, "HTTP/1.1 {status} Endless\r\n\r\n");
                while stream.write_all(&[b' '; 1 << 16]).is_ok() {}
            });
        }
    });
    url
}

#[test]
fn each_file_that_a_setting_names() {
    let directory = TempDir::new("oversized");
    for name in ["large", "logo.png", "locales/de.ftl"] {
        sparse(&directory, name, 700);
    }
    let with_roots = "postgres://a@127.0.0.1:1/a?sslmode=verify-full&sslrootcert=large";
    for (name, value, subject) in [
        ("SUPABASE_JWT_SECRET_FILE", ENDLESS, "JWT_SECRET_FILE"),
        ("VESTIBULE_PARTNER_KEY_FILE", "large", "PARTNER_KEY_FILE"),
        ("VESTIBULE_LOGO", "logo.png", "VESTIBULE_LOGO"),
        ("VESTIBULE_STYLESHEET", ENDLESS, "VESTIBULE_STYLESHEET"),
        ("VESTIBULE_LOCALES", "locales", "locales/de.ftl"),
        ("DATABASE_URL", with_roots, "sslrootcert"),
    ] {
        let mut serve = capped(&directory, "serve --check");
        serve.env("SUPABASE_AUTH_URL", "http://127.0.0.1:1");
        assert_refuses(serve.env(name, value), subject, "1 MiB");
    }
}

#[test]
fn the_settings_file_and_a_file_that_is_to_be_replaced() {
    let directory = TempDir::new("oversized");
    sparse(&directory, "out/en.ftl", 700);
    let mut write = capped(&directory, "locales --out out");
    assert_refuses(&mut write, "out/en.ftl", "1 MiB");
    let mut serve = capped(&directory, "--env-file /dev/stdin serve");
    assert_refuses(&mut serve, "/dev/stdin", "1 MiB");
    sparse(&directory, ".env", 700);
    assert_refuses(&mut capped(&directory, "serve"), ".env", "1 MiB");
}

#[test]
fn fluent_that_nests_too_deep() {
    let directory = TempDir::new("oversized");
    let nested = format!("cancel = {}1{}", "{".repeat(15_000), "}".repeat(15_000));
    directory.write("locales/de.ftl", nested);
    let mut serve = capped(&directory, "serve --check");
    serve.env("VESTIBULE_LOCALES", "locales");
    assert_refuses(&mut serve, "de.ftl line 1", "100");
}

#[test]
fn an_nginx_configuration_from_any_source() {
    let directory = TempDir::new("oversized");
    directory.write("large.conf", "a;".repeat(10_000_000));
    directory.write("endless.conf", format!("include {ENDLESS};"));
    directory.write("many.conf", "include parts/*;");
    for name in ["parts/a", "parts/b"] {
        directory.write(name, format!("#{}", "x".repeat(9_000_000)));
    }
    program(&directory, "nginx", &format!("exec /bin/cat {ENDLESS}"));
    for (arguments, subject) in [
        ("doctor --nginx large.conf", "large.conf"),
        ("doctor --nginx endless.conf", ENDLESS),
        ("doctor --nginx many.conf", "parts/b"),
        ("doctor --nginx -", "stdin"),
        ("doctor --nginx", "nginx -T"),
    ] {
        let mut doctor = capped(&directory, arguments);
        assert_refuses(doctor.env("PATH", directory.path()), subject, "16 MiB");
    }
}

#[tokio::test]
async fn what_an_admins_command_reads() {
    let (directory, database) = (TempDir::new("oversized"), Database::migrated().await);
    sparse(&directory, "list.csv", 700);
    let supabase = endless_answers(200);
    for (arguments, subject, limit) in [
        ("people invite --file list.csv", "list.csv", "4 MiB"),
        ("people invite --file -", "cannot read -", "4 MiB"),
        ("people list", "its answer", "8 MiB"),
        (
            "user add a@a.test --role user --password-stdin",
            "standard input",
            "1 MiB",
        ),
    ] {
        let mut command = capped(&directory, arguments);
        command
            .env("DATABASE_URL", database.url(Role::Admin))
            .env("SUPABASE_AUTH_URL", &supabase)
            .env("VESTIBULE_SUPABASE_ADMIN_KEY", "sb_secret_key");
        assert_refuses(&mut command, subject, limit);
    }
}

#[tokio::test]
async fn the_answers_that_doctor_gets() {
    let (directory, database) = (TempDir::new("oversized"), Database::migrated().await);
    let url = endless_answers(200);
    let mut doctor = capped(&directory, "doctor");
    doctor
        .env("DATABASE_URL", database.url(Role::Service))
        .env("SUPABASE_AUTH_URL", &url)
        .env("VESTIBULE_PARTNER_ISSUER", "https://portal.test")
        .env("VESTIBULE_PARTNER_AUDIENCE", "app")
        .env("VESTIBULE_PARTNER_JWKS_URL", &url);
    assert_refuses(&mut doctor, "Supabase", "1 MiB");
    assert_refuses(&mut doctor, "partner", "1 MiB");

    // A site may stream, so only the beginning of its answer is read.
    let mut visit = capped(&directory, &format!("doctor --url {url}"));
    let report = String::from_utf8(visit.output().unwrap().stdout).unwrap();
    assert_has(&report, "not turned away: the site answers 200");
}

#[tokio::test]
async fn an_answer_from_supabase_is_an_outage_whatever_its_status() {
    let (directory, database) = (TempDir::new("oversized"), Database::migrated().await);
    let binary = capped_binary(&directory);
    for status in [200, 400] {
        let settings = settings()
            .unset("VESTIBULE_PUBLIC_URL")
            .set("DATABASE_URL", database.url(Role::Service))
            .set("SUPABASE_AUTH_URL", endless_answers(status));
        let vestibule = Vestibule::spawn_binary(&binary, settings);
        vestibule.ready().await;
        let reply = vestibule.visitor().try_login(ADA, PASSWORD).await;
        assert_eq!(reply.status, 503);
        vestibule.logged("larger than the limit of 1 MiB").await;
    }
}
