//! Routes to an app that no access check protects.

use super::{Config, assert_has, expanded, in_http, in_server};

#[tokio::test]
async fn it_finds_each_open_route_of_vestibules() {
    in_server(
        "location = /verify { proxy_pass http://vestibule; } # FAIL at /verify
        location /v/ { proxy_pass http://localhost:8000/; } # FAIL /v/verify, /v/forward-auth, /v/metrics
        location = /me { proxy_pass http://vestibule/verify/optional; } # FAIL at /me
        location ~ ^/forward { proxy_pass http://vestibule; } # FAIL at /forward-auth
        location /metr { proxy_pass http://vestibule$uri$is_args$args; } # FAIL at /metrics # skip a variable
        location = /stats { proxy_pass http://vestibule/metrics; } # FAIL at /stats
        location = /scrape { allow 10.0.0.1; deny all; proxy_pass http://vestibule/metrics; }
        location = /up { auth_request off; proxy_pass http://vestibule/health; }
        location /inner/ { internal; proxy_pass http://vestibule/; }",
    )
    .await;
}

#[tokio::test]
async fn a_site_written_by_hand_is_judged_alike() {
    let site = |hidden: &str, mark: &str| {
        Config::new(&format!(
            "server {{ listen {{socket}}; auth_request /verify;
            location {hidden} /verify {{ internal; proxy_pass http://127.0.0.1:8123; }}
            location /v {{ auth_request off; proxy_pass http://127.0.0.1:8123; }} {mark}
            }}"
        ))
    };
    site("=", "# FAIL at /verify/optional")
        .assert_marked()
        .await;
    site("^~", "").assert_marked().await;
}

#[tokio::test]
async fn a_site_that_still_asks_auth_verify_is_told_what_to_write() {
    let config = Config::new(
        "server { listen {socket}; auth_request /auth/verify;
        location = /auth/verify { internal; proxy_pass http://127.0.0.1:8123; } }",
    );
    let report = config.doctor().run().await;
    assert!(!report.status.success());
    assert_has(
        &report.stdout,
        "site.conf:1: this auth_request does not lead",
    );
    assert_has(&report.stdout, "must proxy to /verify, not /auth/verify");
}

#[tokio::test]
async fn an_unprotected_server_may_not_lead_to_a_protected_app() {
    in_http(
        "server { listen {socket}; include vestibule/server.conf; root /srv/a;
            location / { APP } location /php/ { PHP; } }
        server { listen {socket}2;
            location /a/ { proxy_pass http://localhost:3000/x; } # FAIL protected at
            location /b/ { APP } # warn without a login
            location /c/ { root /srv/a; fastcgi_pass 127.0.0.1:9000; } # FAIL protected at
            location /d/ { root /srv/other; fastcgi_pass 127.0.0.1:9000; }
            location /e/ { proxy_pass http://127.0.0.1:3001; ssi on; }
            location /f/ { auth_request /other; satisfy any; return 200 text; } }",
    )
    .await;
}

#[tokio::test]
async fn a_stream_may_not_lead_to_a_protected_app_or_to_vestibule() {
    let config = Config::new(&expanded(
        "stream { server { listen 1; proxy_pass localhost:3000; } # FAIL past every check
            server { listen 2; proxy_pass 127.0.0.1:8000; } # FAIL past every check
            server { listen 3; proxy_pass 127.0.0.1:5432; } }
        http { upstream vestibule { server 127.0.0.1:8000; } upstream app { server 127.0.0.1:3000; }
            server { include vestibule/server.conf; location / { APP } } }",
    ));
    config.assert_marked_by(config.doctor_on("site.conf")).await;
}

#[tokio::test]
async fn a_backend_may_tell_two_servers_apart_by_their_host() {
    in_http(
        "server { listen {socket}; server_name a.test; include vestibule/server.conf; location / { APP } }
        server { listen {socket}; server_name b.test;
            location /a/ { proxy_set_header Host $host; proxy_pass http://app; } # warn cannot know
            location /b/ { proxy_set_header Host b.test; proxy_pass http://app; } # warn cannot know
            location /c/ { proxy_set_header Host A.test:443; proxy_pass http://app; } # FAIL protected at
            location /d/ { proxy_set_header Host $arg_host; proxy_pass http://app; } # FAIL protected at
            location /e/ { proxy_pass http://app; } } # FAIL protected at
        server { listen {socket}2; server_name a.test;
            location / { proxy_set_header Host $host; proxy_pass http://app; } } # FAIL protected at
        server { listen {socket}3; server_name _;
            location / { proxy_set_header Host $host; proxy_pass http://app; } } # FAIL protected at",
    )
    .await;
}
