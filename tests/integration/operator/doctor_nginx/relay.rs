//! Locations with `relay.conf`.

use std::fs;

use kit::{Cli, Port, Stack, TempDir};

use super::{Config, assert_clean, assert_has, doctor, expanded, proofs::assert_fails};

/// Spells out `TO`, which names the app, `RELAY`, and `LIVE` for a whole relayed location.
fn relayed(text: &str) -> String {
    expanded(text)
        .replace("LIVE", "TO 127.0.0.1:3000; RELAY")
        .replace("TO ", "set $vestibule_app ")
        .replace(
            "RELAY",
            "include vestibule/app.conf; include vestibule/relay.conf;",
        )
}

async fn in_server(text: &str) -> String {
    Config::server(&relayed(text)).assert_marked().await
}

#[tokio::test]
async fn a_relayed_location_passes_and_says_so() {
    let report = in_server(
        "location / { LIVE }
        location /all/ { LIVE set $vestibule_relay all; rewrite ^/all(/.*) $1 break; }
        location /read/ { LIVE limit_except GET { deny all; } }
        location /six/ { TO [::1]:3001; RELAY proxy_next_upstream error http_404; }
        location /named/ { resolver 127.0.0.1; TO app.test:80; RELAY }
        location /open/ { auth_request off; LIVE }
        location /health { auth_request off; APP }",
    )
    .await;
    assert_has(
        &report,
        "location /: signed in; relays its long connections\n",
    );
    assert_has(&report, "location /open/: public\n");
    in_server("TO unix:/run/app.sock; location / { RELAY }").await;
}

#[tokio::test]
async fn the_relaying_sites_that_we_write_pass() {
    for url in [
        "http://127.0.0.1:3000",
        "http://app.test:80",
        "unix:/run/my app.sock",
    ] {
        let directory = TempDir::new("written");
        let run = |cli: Cli| {
            cli.set("VESTIBULE_PUBLIC_URL", "http://localhost:8080")
                .set("VESTIBULE_RELAY_APPS", url.trim_start_matches("http://"))
                .in_directory(directory.path())
                .run()
        };
        run(Cli::new(["nginx", "--out", "out", "--app", url]))
            .await
            .expect_success();
        let output = run(doctor("out/site.conf")).await;
        assert_clean(&output);
        assert_has(&output.stdout, "; relays");
    }
}

#[tokio::test]
async fn the_other_rules_follow_it_to_its_app() {
    Config::http(&relayed(
        "server { listen {socket}; include vestibule/server.conf;
            location /admin/ { ASK/role=admin; LIVE }
            location /old/ { LIVE rewrite ^/old(/.*) $1 break; } # FAIL reaches the app as /admin/
            location /bare/ { TO 127.0.0.1:3001; include vestibule/relay.conf; } # FAIL fix: include vestibule/app.conf
            location /me/ { TO 127.0.0.1:8000; RELAY rewrite ^/me(/.*) $1 break; } } # skip Vestibule's routes
        server { listen {socket}2; location / { proxy_pass http://app; } } # FAIL site.conf:3",
    ))
    .assert_marked()
    .await;
}

#[tokio::test]
async fn it_finds_each_line_that_is_wrong_or_does_not_run() {
    in_server(
        "location /a/ { RELAY } # FAIL is not set
        location /b/ { RELAY TO 127.0.0.1:3000; } # FAIL above the include
        location /c/ { LIVE
            location /c/d/ { RELAY } } # FAIL in this very location
        location /e/ { rewrite ^/e(/.*) $1 break; LIVE } # FAIL skips
        location /f/ { LIVE if ($arg_a) { break; } set $vestibule_relay all; } # FAIL skips
        location /g/ { LIVE limit_except GET { allow 10.0.0.1; deny all; } } # FAIL limit_except skips
        location /h/ { TO http://127.0.0.1:3000; RELAY } # FAIL no scheme
        location /i/ { TO app; RELAY } # FAIL upstream
        location /j/ { TO localhost:3000; RELAY } # FAIL resolver
        location /k/ { LIVE set $vestibule_relay on; } # FAIL can only be `all`
        location /l/ { TO 127.0.0.1:3001; include vestibule/app.conf; proxy_pass http://127.0.0.1:3001; } # warn without relay.conf
        location /m/ { APP } # warn outlives a logout
        location /n/ { try_files $uri @n; } location @n { APP } # warn location @n goes straight
        location /o/ { LIVE proxy_next_upstream error http_502; } # warn for dead
        location /read/ { LIVE proxy_read_timeout 30; } # warn a slow app
        location /send/ { LIVE proxy_read_timeout 1m; proxy_send_timeout 500ms; } # warn a slow app
        location /p/ { if ($arg_a) { TO 127.0.0.1:3000; } RELAY } # skip a variable decides
        location /q/ { TO 127.0.0.1:3000; try_files $uri @q; }
        location @q { RELAY } # skip a variable decides",
    )
    .await;

    let config = Config::server(&relayed(
        "location /a/ { TO 127.0.0.1:3001; RELAY } # FAIL list it there
        location /b/ { APP } # warn outlives a logout",
    ));
    let doctor = config
        .doctor()
        .set("VESTIBULE_RELAY_APPS", "127.0.0.1:3000");
    config.assert_marked_by(doctor).await;
}

#[tokio::test]
async fn a_check_with_the_operators_own_mark_takes_basic_and_no_link() {
    let report = async |site: &str| {
        let config = Config::server(&relayed(site));
        let path = config.directory.path().join("vestibule/server.conf");
        let text = fs::read_to_string(&path).unwrap();
        fs::write(path, text.replace("\"5 $request_id", "\"2 $request_id")).unwrap();
        config.doctor().run().await
    };
    report("location / { ASK/basic; APP }")
        .await
        .expect_success();
    let needy = report("location / { LIVE } location /a/ { ASK/link; LIVE }").await;
    assert_has(&needy.stdout, "so nothing is relayed");
    assert_has(&needy.stdout, "the term \"link\" needs");
}

#[tokio::test]
async fn a_running_nginx_shows_each_fault() {
    let (app, dead) = (kit::App::start(), Port::reserve());
    let (at, dead) = (app.address(), dead.address());
    let named = format!("localhost:{}", at.port());
    let site = relayed(&format!(
        "location /good/ {{ TO {at}; RELAY }}
        location /plain/ {{ TO {at}; include vestibule/app.conf; proxy_pass http://{at}; }}
        location /bare/ {{ TO {at}; include vestibule/relay.conf; }}
        location /late/ {{ RELAY TO {at}; }}
        location /skipped/ {{ rewrite ^ /echo break; TO {at}; RELAY }}
        location /limited/ {{ TO {at}; RELAY limit_except POST {{ allow all; }} }}
        location /scheme/ {{ TO http://{at}; RELAY }}
        location /upstream/ {{ TO app; RELAY }}
        location /named/ {{ TO {named}; RELAY }}
        location /mode/ {{ TO {at}; RELAY set $vestibule_relay on; }}
        location /next/ {{ TO {dead}; RELAY proxy_next_upstream http_502; }}"
    ));
    let stack = Stack::builder()
        .instances(2)
        .set("VESTIBULE_RELAY_APPS", format!("{at},{named},{dead}"))
        .server(&site)
        .start()
        .await;
    let bob = stack.signed_in("bob@example.com").await;
    let mut socket = bob.get("/plain/").websocket().await.unwrap();
    socket.receive().await;
    bob.logout().await;
    socket.send("still here").await;
    assert_has(&socket.receive().await, "still here");

    let ada = stack.signed_in("ada@example.com").await;
    for (name, plain, long) in [
        ("good", 200, 200),
        ("bare", 200, 403),
        ("late", 500, 500),
        ("skipped", 500, 500),
        ("limited", 500, 500),
        ("scheme", 500, 503),
        ("upstream", 200, 503),
        ("named", 502, 200),
        ("mode", 503, 503),
        // One app's failures take both instances from the whole site.
        ("next", 502, 502),
        ("next", 502, 502),
        ("good", 503, 200),
    ] {
        for (accept, status) in [("*/*", plain), ("text/event-stream", long)] {
            let request = ada.get(&format!("/{name}/echo")).header("accept", accept);
            assert_eq!(request.await.status, status, "{name}, {accept}");
        }
    }
    let findings = [
        "/bare/ hands the app",
        "/late/ is not set",
        "lines in location /skipped/",
        "lines in location /limited/",
        "/scheme/ is no address",
        "/upstream/ is no address",
        "/named/ has a host name",
        "can only be `all`",
        "for dead",
    ];
    assert_fails(&stack, &findings).await;
}
