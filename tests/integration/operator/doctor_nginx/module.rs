//! Servers that use the nginx module.

use kit::Cli;

use super::{Config, FRAME, assert_has, expanded};

const UPSTREAM: &str = "upstream vestibule { server 127.0.0.1:8000; }";

/// `ON` begins a protected server, and `PASS` leads to the app.
fn http(text: &str) -> Config {
    let text = text
        .replace("ON ", "listen {socket}; vestibule on; ")
        .replace("PASS", "proxy_pass http://app;");
    let app = "upstream app { server 127.0.0.1:3000; }";
    Config::new(&format!("{UPSTREAM} {app}\n{}", expanded(&text))).with_module()
}

fn server(text: &str) -> Config {
    http(&format!("server {{ ON \n{text}\n}}"))
}

fn for_hosts(config: &Config, hosts: &str) -> Cli {
    let doctor = config.doctor().set("VESTIBULE_ALLOWED_HOSTS", hosts);
    doctor.set("VESTIBULE_PUBLIC_URL", "https://login.test")
}

#[tokio::test]
async fn the_traps_of_the_includes_are_none_here() {
    http(
        r"proxy_cache_path cache keys_zone=all:1m; expires 1d; error_page 404 /404.html;
        server { ON underscores_in_headers on; ignore_invalid_headers off;
            rewrite ^/_(.*) /$1; if ($uri !~ ^/app) { return 404; }
            error_page 401 403 500 /oops.html; add_header Cache-Control max-age=60 always;
            location / { PASS proxy_cache all; expires 1h; add_header A b; ssi on; error_page 502 /down.html; }
            location /ws/ { PASS proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade;
                proxy_set_header Authorization $http_authorization; proxy_set_header Cookie $http_cookie;
                proxy_set_header X-User-Id $http_x_user_id; proxy_set_header Remote-User $remote_user; }
            location /own/ { PASS auth_request /check; auth_request_set $own $status; }
            location = /check { internal; vestibule off; proxy_pass http://127.0.0.1:3001/verify; }
            location = /text { return 200 secret; }
            location /php/ { include /etc/nginx/fastcgi_params; fastcgi_pass 127.0.0.1:9000; }
            location /scgi/ { scgi_pass 127.0.0.1:9001; }
            location /public/ { vestibule off; PASS }
        }",
    )
    .assert_marked()
    .await;
}

#[tokio::test]
async fn it_says_what_each_location_requires_and_names_what_it_drops() {
    let config = http(
        "server { listen {socket}; server_name a.test; vestibule group=staff mfa;
            location /same/ { vestibule on; }
            location /more/ { vestibule group=staff,mfa role=admin;
                location /more/in/ { vestibule group=staff mfa; } # FAIL loses role=admin
            }
            location /less/ { vestibule role=admin; } # warn loses group=staff,mfa
            location /other/ { vestibule group=guests mfa; }
            location /open/ { vestibule off;
                location /open/again/ { vestibule on; }
                location /open/less/ { vestibule mfa; } # warn loses group=staff
            }
        }
        server { listen {socket}2; location /plain/ { } location /in/ { vestibule on; return 200 a; } }",
    );
    let report = config.assert_marked().await;
    for line in [
        "/same/: signed in, group=staff,mfa\n",
        "/more/: signed in, group=staff,mfa,role=admin\n",
        "/other/: signed in, group=guests,mfa; replaces group=staff of server a.test\n",
        "/open/: public; replaces group=staff,mfa of server a.test\n",
        "/open/again/: signed in, group=staff,mfa\n",
        "/plain/: public\n",
        "/in/: signed in\n",
    ] {
        assert_has(&report, line);
    }
}

#[tokio::test]
async fn the_traps_that_remain_have_fixes_for_the_module() {
    for text in [
        "location / { PASS } location /admin/ { vestibule role=admin; PASS } # warn write `location ~* ^/admin",
        "location /a/ { vestibule mfa; }
        location /a/b/ { } # FAIL repeat that location's `vestibule` line",
        r"location /a/ { vestibule mfa; } # FAIL takes /a/x.php
        location ~ \.php$ { PASS }",
        "location /a/ { vestibule mfa; rewrite ^ /b last; } # FAIL leaves location /a/",
        "location / { satisfy any; allow all; PASS } # FAIL needs no login",
        "satisfy any; allow 10.0.0.1; deny all; # warn needs no login # FAIL the login page inherits",
        "location /.well-known/acme-challenge/ { root /srv; } # warn `vestibule off;`",
        "location /go { return 302 /x?key=a; } # warn `vestibule off;`",
        "return 200 secret; # warn strangers get this text",
        "location /a/ { vestibule on=project; } # FAIL never sets $vestibule_resource",
        "location /auth/ { PASS } # warn `vestibule_pages off;`",
        "vestibule_pages off; location /auth/ { PASS }",
        "location = /m { vestibule off; proxy_pass http://vestibule/module; } # FAIL the module serves the pages",
        "location / { PASS proxy_pass_request_headers off; } # warn gets no identity headers",
        "location / { PASS proxy_pass_request_headers off; proxy_set_header Remote-User $remote_user; }",
        "location / { PASS proxy_set_header Remote-User $http_x_me; } # FAIL $vestibule_remote_user",
        "underscores_in_headers on; # FAIL such as X_Me
        location / { PASS proxy_set_header X-Me $vestibule_remote_user; }
        location /open/ { vestibule off; PASS } # FAIL the client's own X-Me",
    ] {
        server(text).assert_marked().await;
    }
    http(
        "server { ON location / { PASS } }
        server { listen {socket}2; location / { PASS } } # FAIL write `vestibule on;` in this server",
    )
    .assert_marked()
    .await;
}

#[tokio::test]
async fn it_notes_missing_lines_for_websockets() {
    let upgrades = "proxy_set_header Upgrade $vestibule_upgrade; \
        proxy_set_header Connection $vestibule_app_connection;";
    for (lines, note) in [
        (String::new(), Some("passes no WebSocket on")),
        (upgrades.into(), Some("write `proxy_read_timeout 1h;`")),
        (format!("{upgrades} proxy_read_timeout 10m;"), None),
    ] {
        let config = server(&format!("location / {{ PASS {lines} }}"));
        let report = config.assert_marked().await;
        assert_eq!(report.contains("WebSocket"), note.is_some(), "{report}");
        assert_has(&report, note.unwrap_or("signed in"));
    }
}

#[tokio::test]
async fn the_settings_are_held_against_terms_and_pages() {
    let config = http(
        "server { ON server_name login.test;
            add_header Permissions-Policy publickey-credentials-get=(); # warn no passkey
            location /a/ { vestibule limit=report; # FAIL the quota report is not
                location /a/b/ { vestibule on; } }
            location /b/ { vestibule limit=reports; }
            location /c/ { vestibule role=admim; } # warn write admin
            location /door/ { PASS } # warn below /door/
        }
        server { ON server_name *.test;
            add_header Permissions-Policy publickey-credentials-get=(); location /door/ { PASS } }",
    );
    let doctor = for_hosts(&config, "a.test")
        .set("VESTIBULE_QUOTAS", "reports=3/1h")
        .set("VESTIBULE_ROLES", "user,admin")
        .set("VESTIBULE_PASSKEYS", "true")
        .set("VESTIBULE_PREFIX", "/door");
    config.assert_marked_by(doctor).await;
}

#[tokio::test]
async fn each_server_name_counts_unless_one_is_a_regex() {
    let config = http(
        r"server { ON server_name login.test; }
        server { ON server_name a.test b.test; location /shared/ { vestibule link; } }
        server { ON server_name c.test d.test; } # warn nobody can sign in at d.test
        server { ON server_name g.test ~^e\.test$; } # FAIL without a regex
        server { ON server_name ~^f\.test$; }",
    );
    let doctor = for_hosts(&config, "a.test,b.test,c.test,e.test,f.test,g.test");
    config.assert_marked_by(doctor).await;
}

#[tokio::test]
async fn the_includes_may_stand_in_another_server_but_not_in_the_same() {
    http(
        "include vestibule/http.conf;
        server { listen {socket}2; include vestibule/server.conf; location / { APP } }
        server { ON server_name a.test; location / { PASS } }
        server { server_name b.test; listen {socket}; include vestibule/protect.conf; # FAIL has both
            location / { vestibule off; APP } }
        server { ON server_name c.test;
            location /a/ { APP } # FAIL app.conf, which is not for
            location /b/ { ASK/role=admin,mfa; } # FAIL `vestibule role=admin mfa;`
            location /c/ { auth_request off; } # warn `vestibule off;`
        }",
    )
    .assert_marked()
    .await;
}

#[tokio::test]
async fn what_nginx_would_refuse_is_named_from_the_files() {
    let config = Config::new(
        "server { vestibule on; # FAIL load_module # FAIL no `upstream vestibule`
            location /a/ { vestibule rol=admin; } # FAIL as in `vestibule role=admin mfa;`
            location /b/ { vestibule mfa mfa; } # FAIL repeated term
        }",
    );
    let doctor = config.doctor_on("nginx.conf");
    config.assert_marked_by(doctor).await;

    // A site file shows neither load_module nor the upstream.
    let alone = Config::new("server { vestibule on; }");
    alone.assert_marked_by(alone.doctor_on("site.conf")).await;

    let unused = Config::new("server { }");
    let frame = format!("load_module modules/ngx_http_vestibule_module.so; {FRAME}");
    unused.directory.write("nginx.conf", frame);
    let output = unused.doctor_on("nginx.conf").run().await;
    assert_has(&output.stdout, "fix: write `vestibule on;`");
}
