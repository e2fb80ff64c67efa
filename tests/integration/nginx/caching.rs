//! What browsers and shared caches may keep.

use std::fs;

use kit::{
    Browser, Cli, PASSWORD, Port, Reply, Stack, StackBuilder, TempDir, Visitor, by_wiring,
    uses_module,
};

use super::{location, public_location};
use crate::login::{ADA, signed_in};

#[track_caller]
fn assert_never_reused(reply: &Reply) {
    let rules = reply.all("cache-control").join(",");
    assert!(
        rules.contains("no-store") || rules.contains("no-cache"),
        "{reply:?}"
    );
    assert!(!rules.contains("max-age"), "{reply:?}");
}

#[tokio::test]
async fn no_redirect_or_refusal_of_ours_takes_the_servers_expiry() {
    let admin = location("/admin/", "auth_request /_vestibule/verify/role=admin;");
    let (stack, ada) = signed_in(Stack::builder().server("expires 1h;").server(&admin)).await;

    assert_never_reused(&stack.visitor().navigate("/").await.expect(303));
    assert_never_reused(&stack.visitor().get("/").await.expect(401));
    assert_never_reused(&ada.navigate("/admin/").await.expect(403));
    stack.vestibule().kill().await;
    assert_never_reused(&ada.navigate("/").await.expect(503));
}

#[tokio::test]
async fn the_servers_own_headers_stay_on_our_redirects_and_refusals() {
    let own = "expires 1h; add_header Access-Control-Allow-Origin https://spa.test always;";
    let stack = Stack::builder().server(own).start().await;

    let redirect = stack.visitor().navigate("/").await.expect(303);
    assert_never_reused(&redirect);
    for reply in [redirect, stack.visitor().get("/").await.expect(401)] {
        assert_eq!(
            reply.header("access-control-allow-origin"),
            Some("https://spa.test")
        );
    }
}

#[tokio::test]
async fn a_browser_that_was_sent_to_the_login_gets_the_page_afterwards() {
    let stack = Stack::builder().server("expires 1h;").start().await;
    stack.add_user(ADA);
    let browser = Browser::start().await;

    browser.open(&stack.url("/")).await;
    browser
        .open(&stack.url("/auth/login?redirect_to=/other"))
        .await;
    browser.login(ADA, PASSWORD).await;
    browser.open(&stack.url("/")).await;

    assert_eq!(browser.text("#who").await, ADA);
}

#[tokio::test]
async fn back_shows_no_protected_page_after_a_logout() {
    let storable = location("/report", "proxy_hide_header Cache-Control;");
    let stack = Stack::builder().server(&storable).start().await;
    stack.add_user(ADA);
    let browser = Browser::start().await;
    browser.open(&stack.url("/report")).await;
    browser.login(ADA, PASSWORD).await;
    assert_eq!(browser.text("#who").await, ADA);
    browser.open(&stack.url("/auth/logout")).await;
    browser.follow("button").await;

    browser.back().await;
    browser.back().await;

    let url = browser.url().await;
    assert!(url.ends_with("/auth/login?redirect_to=%2Freport"), "{url}");
}

/// The site that `vestibule nginx` writes, in front of files that may be kept for ten minutes, and
/// behind a shared cache at `shared`.
async fn written_site(files: &TempDir, origin: &Port, shared: &Port) -> Stack {
    let (port, written) = (Port::reserve(), TempDir::new("nginx"));
    let (origin, front) = (origin.address(), port.address());
    Cli::new(["nginx", "--out", ".", "--app", &format!("http://{origin}")])
        .in_directory(written.path())
        .set("VESTIBULE_PUBLIC_URL", format!("http://{front}"))
        .run()
        .await
        .expect_success();
    let site = fs::read_to_string(written.path().join("site.conf")).unwrap();
    let site = site
        .replace(
            &format!("include \"{}/upstream.conf\";", written.path().display()),
            "",
        )
        .replace(&written.path().display().to_string(), "vestibule");
    let around = format!(
        "upstream vestibule {{ server {{vestibule}}; }}
        proxy_cache_path cache keys_zone=shared:1m;
        server {{ listen {}; location / {{ proxy_cache shared; proxy_pass http://{front}; }} }}
        server {{ listen {origin}; root {}; default_type text/html; expires 10m; }}",
        shared.address(),
        files.path().display()
    );
    let builder = Stack::builder().port(port).site(&(site + &around));
    let stack = builder.nginx_files(written.path()).start().await;
    stack.add_user(ADA);
    stack
}

#[tokio::test]
async fn the_site_that_we_write_keeps_protected_answers_from_both_kinds_of_cache() {
    let (files, origin, shared) = (TempDir::new("files"), Port::reserve(), Port::reserve());
    files.write("report.html", "<p id=report>figures</p>");
    let stack = written_site(&files, &origin, &shared).await;

    let (ada, cached) = (
        stack.visitor(),
        format!("http://{}/report.html", shared.address()),
    );
    ada.login(ADA, PASSWORD).await;
    ada.get(&cached).await.expect(200);
    Visitor::new(&cached).get(&cached).await.expect(401);

    let browser = Browser::start().await;
    browser.open(&stack.url("/report.html")).await;
    browser.login(ADA, PASSWORD).await;
    assert_eq!(browser.text("#report").await, "figures");
    browser.open(&stack.url("/auth/logout")).await;
    browser.follow("button").await;
    browser.open(&stack.url("/report.html")).await;
    assert!(browser.url().await.contains("/auth/login"));
}

/// Files that the app lets caches keep as the query says, at `/` and in a location with a header.
fn behind_headers(origin: &Port) -> StackBuilder {
    let origin = origin.address();
    let app = format!("include vestibule/app.conf; proxy_pass http://{origin};");
    Stack::builder()
        .http(&format!(
            "server {{ listen {origin}; add_header Cache-Control $http_x_say; return 200; }}"
        ))
        .server(&format!(
            "location /plain/ {{ {app} }}
            location /own/ {{ add_header X-Frame-Options DENY; {app} }}
            location /files/ {{ add_header X-Frame-Options DENY; alias ./; }}
            location /open/ {{ auth_request off; {app} }}"
        ))
}

#[tokio::test]
async fn no_protected_answer_is_reused_whatever_headers_the_site_adds() {
    let origin = Port::reserve();
    let (_stack, ada) = signed_in(behind_headers(&origin)).await;
    let rules = async |path, said: &str| {
        let reply = ada.get(path).header("x-say", said).await.expect(200);
        reply.all("cache-control").join(", ")
    };

    // The includes lose their add_header in a location that has its own. The module loses nothing.
    let (plain, own) = by_wiring(
        ("no-cache, private, no-cache", "no-cache"),
        ("private, no-cache", "private, no-cache"),
    );
    for said in [
        "",
        "public, max-age=600, immutable",
        "private, max-age=600",
        "max-age=0, s-maxage=600, private, must-revalidate",
        r#"max-age=600, no-cache="Set-Cookie""#,
    ] {
        assert_eq!(rules("/plain/", said).await, plain, "{said}");
        assert_eq!(rules("/own/", said).await, own, "{said}");
        assert_eq!(rules("/open/", said).await, said);
    }
    assert_eq!(rules("/files/nginx.conf", "").await, own);
    for stricter in [
        "no-store",
        "private, No-Store, max-age=0",
        "no-cache, no-transform",
        "max-age=0, private, must-revalidate",
    ] {
        let (own, plain) = (
            rules("/own/", stricter).await,
            rules("/plain/", stricter).await,
        );
        if uses_module() {
            let has = |rule| stricter.to_lowercase().contains(rule);
            assert!(own.starts_with("private, no-") && own == plain, "{own}");
            for rule in ["no-store", "no-transform"] {
                assert_eq!(own.contains(rule), has(rule), "{stricter}: {own}");
            }
        } else {
            assert!(
                own == stricter && plain.starts_with(stricter),
                "{own}; {plain}"
            );
        }
    }
}

#[tokio::test]
async fn a_servers_own_expiry_does_not_let_a_protected_answer_be_reused() {
    let (_stack, ada) = signed_in(Stack::builder().server("expires 1h;")).await;

    let reply = ada.get("/echo").await.expect(200);

    assert!(reply.all("cache-control").contains(&"private, no-cache"));
}

#[tokio::test]
async fn a_site_with_the_line_of_0_2_0_loads_and_its_public_answers_stay_cacheable() {
    let line = "expires 1h; add_header Cache-Control $vestibule_cache_control always;";
    let stack = Stack::builder()
        .server(line)
        .server(&public_location())
        .start()
        .await;

    let reply = stack.visitor().get("/public/echo").await.expect(200);

    assert_eq!(reply.all("cache-control"), ["max-age=3600"]);
}
