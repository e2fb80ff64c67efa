//! The lines that a site had before it added `vestibule on` stay, and work.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpListener},
    thread,
};

use kit::raw_request;

use super::*;

#[tokio::test]
async fn its_headers_are_sent_beside_the_identity_or_in_place_of_ours() {
    let stack = site()
        .server(
            "underscores_in_headers on;
            add_header X-Frame-Options DENY always;
            location /own/ {
                proxy_http_version 1.1;
                proxy_set_header Upgrade $http_upgrade;
                proxy_set_header Cookie $http_cookie;
                proxy_set_header Authorization $http_authorization;
                proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
                proxy_set_header X-Real-IP 192.0.2.9;
                proxy_set_header X-WEBAUTH-USER $remote_user;
                proxy_set_header X-One $cookie_vestibule;
                proxy_pass http://app;
            }",
        )
        .start()
        .await;
    let refusal = stack.visitor().get("/own/").await.expect(401);
    assert_eq!(refusal.header("x-frame-options"), Some("DENY"));
    let ada = stack.signed_in(ADA).await;
    ada.set_cookie("theme", "dark");
    let request = (ada.get("/own/").over_http1())
        .header("x-forwarded-for", "192.0.2.1")
        .header("upgrade", "h2c")
        .header("x_user_id", "forged")
        .header("authorization", "Bearer vsk1.a");
    let reply = request.await.expect(200);
    assert_eq!(reply.header("x-frame-options"), Some("DENY"));
    let seen = reply.echo();
    for (name, expected) in [
        ("x-user-email", Some(ADA)),
        ("x-webauth-user", Some(ADA)),
        ("cookie", Some("theme=dark")),
        ("x-forwarded-for", Some("192.0.2.1, 127.0.0.1")),
        ("x-real-ip", Some("192.0.2.9")),
        ("upgrade", None),
        ("authorization", None),
        ("x_user_id", None),
        ("x-one", None),
    ] {
        assert_eq!(seen.header(name), expected, "{name}");
    }
}

#[tokio::test]
async fn its_error_pages_are_for_its_app() {
    let stack = site()
        .server(
            "error_page 401 403 404 500 502 503 /sorry;
            location = /sorry { vestibule off; return 200 sorry; }
            location /admin/ { vestibule role=admin; proxy_pass http://app; }
            location /own/ { proxy_intercept_errors on; proxy_pass http://app; }",
        )
        .start()
        .await;
    stack.visitor().navigate("/").unfollowed().await.expect(303);
    let ada = stack.signed_in(ADA).await;
    assert!(
        ada.navigate("/admin/")
            .await
            .expect(403)
            .text()
            .contains(ADA)
    );
    assert_eq!(ada.get("/own/fail").await.expect(500).text(), "sorry");
    stack.vestibule().kill().await;
    for path in ["/auth/login", "/admin/"] {
        let page = ada.navigate(path).await.expect(503).text();
        assert!(page.contains("temporarily unavailable"), "{page}");
    }
}

#[tokio::test]
async fn its_auth_request_runs_too_and_knows_the_user() {
    let stack = site()
        .location("auth_request /licence;")
        .server(&format!(
            "location = /licence {{ internal; proxy_pass http://127.0.0.1:{{port}}/judge; proxy_set_header X-Who $vestibule_user_email; }}
            location = /judge {{ vestibule off; if ($http_x_who = {ADA}) {{ return 204; }} return 403; }}"
        ))
        .start()
        .await;
    stack.visitor().navigate("/").unfollowed().await.expect(303);
    stack.signed_in(BOB).await.get("/").await.expect(403);
    let seen = stack.signed_in(ADA).await.get("/").await.expect(200).echo();
    assert_eq!(seen.header("x-user-email"), Some(ADA));
}

#[tokio::test]
async fn no_cache_keeps_a_protected_answer_whatever_the_site_says() {
    let stack = site()
        .http("proxy_cache_path cache keys_zone=pages:1m;")
        .server(
            "proxy_cache pages; proxy_cache_valid any 1h; proxy_ignore_headers Cache-Control;
            expires 1d; add_header Cache-Control public; add_header CDN-Cache-Control max-age=60;
            location /assets/ { add_header Cache-Control private; return 200 a; }
            location /open/ { vestibule off; proxy_pass http://app; }",
        )
        .start()
        .await;
    for email in [ADA, BOB] {
        let visitor = stack.signed_in(email).await;
        let reply = visitor.get("/").await.expect(200);
        assert_eq!(reply.all("cache-control"), ["private, no-cache"]);
        assert_eq!(
            (reply.header("expires"), reply.header("cdn-cache-control")),
            (None, None)
        );
        assert_eq!(reply.echo().header("x-user-email"), Some(email));
        let asset = visitor.get("/assets/").await;
        assert_eq!(asset.all("cache-control"), ["max-age=86400, private"]);
    }
    let redirect = stack.visitor().navigate("/").unfollowed().await.expect(303);
    assert_eq!(redirect.all("cache-control"), ["no-store"]);

    let first = stack.visitor().get("/open/").await;
    assert_eq!(first.all("cache-control"), ["max-age=86400", "public"]);
    assert_eq!(stack.visitor().get("/open/").await.text(), first.text());
}

#[tokio::test]
async fn the_text_of_a_return_is_protected_and_its_redirects_are_not() {
    let stack = site()
        .server(
            r#"location = /text { return 200 "for $vestibule_user_email"; }
            location = /admin { vestibule role=admin; if ($arg_a) { return 200 secret; } return 200 secret; }
            location = /moved { return 301 /text; }
            location = /cors { if ($request_method = OPTIONS) { return 204; } }"#,
        )
        .start()
        .await;
    let (stranger, ada) = (stack.visitor(), stack.signed_in(ADA).await);
    stranger.get("/text").await.expect(401);
    stranger.post("/text").body("a").await.expect(401);
    for request in [
        ada.get("/text"),
        ada.get("/text"),
        ada.post("/text").body(vec![0; 100_000]),
    ] {
        let reply = request.await.expect(200);
        assert_eq!(reply.text(), format!("for {ADA}"));
        assert_eq!(reply.all("cache-control"), ["private, no-cache"]);
    }
    ada.request(kit::Method::HEAD, "/text").await.expect(200);
    for path in ["/admin", "/admin?a=1"] {
        assert!(!ada.get(path).await.expect(403).text().contains("secret"));
    }
    stranger.get("/moved").unfollowed().await.expect(301);
    stranger
        .request(kit::Method::OPTIONS, "/cors")
        .await
        .expect(204);
}

#[tokio::test]
async fn an_error_page_for_a_malformed_request_is_served() {
    let stack = site()
        .server("error_page 400 414 @sorry; error_page 405 /sorry; location @sorry { return 418; } location = /sorry { return 418; }")
        .start()
        .await;
    for (request, status) in [
        ("GET /%00 HTTP/1.1\r\n\r\n", 500),
        ("GET / HTTP/1.1\r\nA: b\r\n\r\n", 418),
        ("TRACE / HTTP/1.1\r\nHost: a\r\n\r\n", 418),
    ] {
        raw_request(stack.nginx.address(), request)
            .await
            .expect(status);
    }
}

/// An SCGI app that answers with its variables, one on each line.
fn scgi_app() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for stream in listener.incoming().take(2) {
            let (mut stream, mut length) = (BufReader::new(stream.unwrap()), Vec::new());
            stream.read_until(b':', &mut length).unwrap();
            let length: usize = String::from_utf8_lossy(&length)
                .trim_end_matches(':')
                .parse()
                .unwrap();
            let mut variables = vec![0; length + 1];
            stream.read_exact(&mut variables).unwrap();
            let variables = String::from_utf8(variables).unwrap();
            let words: Vec<_> = variables.split('\0').collect();
            let lines: Vec<_> = words.chunks(2).map(|pair| pair.join("=")).collect();
            write!(
                stream.get_mut(),
                "Status: 200 OK\r\n\r\n{}",
                lines.join("\n")
            )
            .unwrap();
        }
    });
    address
}

#[tokio::test]
async fn an_scgi_app_gets_the_identity_and_a_remote_user_that_no_client_chose() {
    let pass = format!(
        "scgi_param SCGI 1; scgi_param REMOTE_USER $remote_user; scgi_pass {};",
        scgi_app()
    );
    let locations =
        format!("location /scgi/ {{ {pass} location /scgi/open/ {{ vestibule off; {pass} }} }}");
    let stack = site().server(&locations).start().await;
    let ada = stack.signed_in(ADA).await;
    for (path, user) in [("/scgi/", ADA), ("/scgi/open/", "")] {
        let request = ada.get(path).header("authorization", "Basic Ym9zczp4");
        let seen = request
            .header("x-user-email", "boss")
            .header("proxy", "boss")
            .await
            .text();
        assert!(seen.contains(&format!("REMOTE_USER={user}\n")), "{seen}");
        assert_eq!(
            seen.contains(&format!("HTTP_X_USER_EMAIL={ADA}")),
            user == ADA,
            "{seen}"
        );
        assert!(!seen.contains("boss") && !seen.contains("vst1."), "{seen}");
    }
}

#[tokio::test]
async fn certbots_challenge_is_answered_without_a_login() {
    let stack = site()
        .server(
            "rewrite ^(/.well-known/acme-challenge/.*) $1 break;
            location = /.well-known/acme-challenge/a { return 200 a.b; }",
        )
        .start()
        .await;
    let stranger = stack.visitor();
    let reply = stranger.get("/.well-known/acme-challenge/a").await;
    assert_eq!(reply.expect(200).text(), "a.b");
    stranger
        .get("/.well-known/acme-challenge/b")
        .await
        .expect(401);
}

#[tokio::test]
async fn its_auth_request_leaves_the_login_alone() {
    let stack = site()
        .server("auth_request /authz; location = /authz { internal; proxy_pass http://app; }")
        .start()
        .await;
    stack.signed_in(ADA).await.get("/").await.expect(200);
}

#[tokio::test]
async fn the_headers_that_it_hides_are_its_apps() {
    let stack = site()
        .server("proxy_hide_header Set-Cookie; proxy_hide_header Content-Security-Policy;")
        .start()
        .await;
    let page = stack.visitor().get("/auth/login").await.expect(200);
    assert!(page.header("content-security-policy").is_some());
    stack.signed_in(ADA).await.get("/").await.expect(200);
}

#[tokio::test]
async fn a_return_without_a_text_needs_no_login() {
    let stack = site()
        .server("location /empty { return 200; }")
        .start()
        .await;
    stack.visitor().get("/empty").await.expect(200);
}

#[tokio::test]
async fn its_auth_request_still_decides_in_a_public_location() {
    let stack = site()
        .server(
            "location /hook/ { vestibule off; auth_request /authz; proxy_pass http://app; }
            location = /authz { internal; proxy_pass http://app; }",
        )
        .start()
        .await;
    stack.visitor().get("/hook/").await.expect(200);
}

#[tokio::test]
async fn its_deny_comes_before_the_login() {
    let stack = site()
        .server("location /closed { deny all; }")
        .start()
        .await;
    stack.visitor().get("/closed").await.expect(403);
}
