//! The ways in which a configuration arrives, and what is never printed of it.

use std::{fs, os::unix::fs::PermissionsExt};

use kit::{Cli, TempDir, find_program};

use super::{Config, assert_clean, assert_has, doctor, findings};
use crate::operator::doctor::assert_finds;

const BARE: &str = "location / { proxy_pass http://app; } # FAIL X-User-Id";

/// `doctor --nginx` where this script is the `nginx` on the PATH.
fn with_nginx(directory: &TempDir, script: &str) -> Cli {
    let program = directory.write("bin/nginx", format!("#!/bin/sh\n{script}\n"));
    fs::set_permissions(&program, fs::Permissions::from_mode(0o755)).unwrap();
    Cli::new(["doctor", "--nginx"]).set("PATH", program.parent().unwrap().display())
}

fn with_real_nginx(config: &Config) -> Cli {
    let (nginx, prefix) = (find_program("NGINX", &["nginx"]), config.directory.path());
    let script = format!("exec {nginx:?} -p {prefix:?} -c nginx.conf \"$@\"");
    with_nginx(&config.directory, &script)
}

#[tokio::test]
async fn every_form_of_a_configuration_gives_the_same_finding() {
    let config = Config::server(BARE);
    let messages = b"# From the server\nnginx: the configuration file nginx.conf syntax is ok\n";
    let saved = [messages, &config.dump()[..]].concat();
    let windows = String::from_utf8(saved.clone())
        .unwrap()
        .replace('\n', "\r\n");
    config.directory.write("saved", saved);
    let utf16 = "\u{feff}".encode_utf16().chain(windows.encode_utf16());
    config
        .directory
        .write("windows", Vec::from_iter(utf16.flat_map(u16::to_le_bytes)));
    for name in ["nginx.conf", "site.conf", "saved", "windows"] {
        config.assert_marked_by(config.doctor_on(name)).await;
    }
    config.assert_marked_by(with_real_nginx(&config)).await;
}

#[tokio::test]
async fn a_site_file_finds_the_includes_above_it_or_does_with_the_shipped_ones() {
    let config =
        Config::server("location / { include vestibule/app.conf; proxy_pass http://app; }");
    let from_a_dump = format!("# configuration file /etc/old.conf:\n{}", config.site);
    config.directory.write("conf.d/app.conf", from_a_dump);
    assert_clean(&config.doctor_on("conf.d/app.conf").run().await);

    let elsewhere = config.site.replace("include ", "include /absent/");
    let report = doctor("-").stdin(elsewhere).run().await.expect_success();
    assert_has(
        &report,
        "skip  vestibule/app.conf: not judged: your copy was not found",
    );
    assert_has(&report, "stdin:3: location /: signed in");
}

#[tokio::test]
async fn globs_and_odd_bytes_are_read_as_nginx_reads_them() {
    let config = Config::server("include parts/*.conf; include none/*;");
    let bare = |path: &str| format!("location /{path}/ {{ proxy_pass http://app; }}");
    config.directory.write("parts/.hidden.conf", bare("hidden"));
    config
        .directory
        .write("parts/deeper/a.conf", bare("deeper"));
    config.directory.write("parts/empty.conf", "");
    let odd = b"# configuration file /etc/old.conf:\r\nset $a \"\xe9;}\";#\r} \xff\r\n";
    config
        .directory
        .write("parts/odd.conf", [odd, bare("odd").as_bytes()].concat());
    for doctor in [config.doctor(), config.doctor_on("nginx.conf")] {
        assert_eq!(
            findings(&doctor.run().await),
            ["FAIL odd.conf:3".into()].into()
        );
    }
}

#[tokio::test]
async fn what_cannot_be_read_is_a_failure_with_advice() {
    let config = Config::server("include ./site.conf;");
    let cycle = config.doctor_on("nginx.conf").run().await;
    assert_has(&cycle.stdout, "site.conf:3: ");
    assert_finds(&cycle, "FAIL", "remove this include");
    for name in ["absent", "vestibule"] {
        assert_finds(
            &config.doctor_on(name).run().await,
            "FAIL",
            "a file that you may read",
        );
    }
    for (text, finding, fix) in [
        ("", "FAIL  stdin:1: no server is protected", "server.conf"),
        (
            "server { listen 80; }",
            "FAIL  stdin:1: no server is protected",
            "server.conf",
        ),
        (
            "server {\nlisten 80\n}",
            "FAIL  stdin:3: a \";\" is missing",
            "nginx -t",
        ),
        (
            "\u{feff}server {}",
            "FAIL  stdin:1: nginx reads neither",
            "nginx -t",
        ),
    ] {
        assert_finds(&doctor("-").stdin(text).run().await, finding, fix);
    }
    let public = Config::server("location / { auth_request off; }");
    assert_has(
        &public.doctor().run().await.stdout,
        "no server is protected",
    );
    let denied = "echo 'nginx: [emerg] open() \"/run/nginx.pid\" failed (13: Permission denied)' >&2; exit 1";
    let output = with_nginx(&config.directory, denied).run().await;
    assert_finds(
        &output,
        "FAIL  nginx: `nginx -T` needs root",
        "sudo nginx -T |",
    );
}

#[tokio::test]
async fn an_nginx_without_the_module_is_told_to_load_it() {
    let config = Config::http("server { vestibule on; } # FAIL load_module");
    config.assert_marked_by(with_real_nginx(&config)).await;
}

#[tokio::test]
async fn no_secret_and_no_control_character_is_printed() {
    let leaky = Config::server(
        "location '/\u{1b}[2J\u{202e}' {
            include vestibule/app.conf;
            proxy_set_header Authorization hunter2;
            proxy_set_header X-User-Id hunter2$http_a;
            if ($arg_key = hunter2) { return 200 hunter2; }
            rewrite ^/a https://a.test/?key=hunter2;
            auth_request /_vestibule/verify/role=admin;
            proxy_pass http://$arg_to/hunter2;
        }
        location /b { auth_request /_vestibule/verify?key=hunter2; }",
    );
    let rejected = Config::server("hunter2;");
    let unclosed = Config::server("set $a 'hunter2;");
    for (doctor, expected) in [
        (leaky.doctor(), "location /\\u001b[2J\\u202e"),
        (
            with_real_nginx(&rejected),
            "site.conf:3: nginx rejects its configuration",
        ),
        (unclosed.doctor_on("site.conf"), "a quote is never closed"),
    ] {
        let output = doctor.run().await;
        let printed = output.stdout + &output.stderr;
        assert_has(&printed, expected);
        assert!(
            !printed.contains("hunter2") && !printed.contains('\u{1b}'),
            "{printed}"
        );
    }
}
