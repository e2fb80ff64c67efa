//! Ordinary nginx configuration that would otherwise let a stranger in or leak a token.

use kit::{Stack, by_wiring, uses_module};
use standin::User;

use super::{IDENTITY_HEADERS, assert_unavailable, location, public_location, raw_get};
use crate::login::{ADA, PASSWORD, known_as, sign_in, signed_in};

#[tokio::test]
async fn a_locations_terms_apply_whatever_the_server_or_the_client_adds() {
    let builder = Stack::builder()
        .server("set $terms ''; rewrite ^/old/(.*)$ /$1;")
        .server(&location(
            "/admin/",
            "set $terms role=user; auth_request /_vestibule/verify/role=admin;",
        ));
    let (stack, ada) = signed_in(builder).await;
    let cookie = ada.session_cookie().unwrap();

    for target in [
        "/admin/x",
        "/admin/x?role=user",
        "//admin/x",
        "/%61dmin/x",
        "/admin%2Fx",
        "/old/admin/x",
    ] {
        raw_get(&stack, target, &cookie).await.expect(403);
    }
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn a_mistyped_auth_request_lets_nobody_in() {
    let typos = [
        "/_vestibule/verfy",
        "/_vestibule/verify_admin",
        "/_vestibule/verify?role=admin",
        "/_vestibule/health",
        "/_vestibul/verify",
        "/verify",
        "/auth/verify",
        "/auth/login",
        "/public/verify",
        "/single-page-app/verify",
    ];
    let mut builder = Stack::builder()
        .includes()
        .server(&public_location())
        .server("location /single-page-app/ { root .; try_files $uri /fallback; }")
        .server("error_page 404 = /fallback; location = /fallback { return 200; }");
    for (index, typo) in typos.iter().enumerate() {
        builder = builder.server(&location(
            &format!("/{index}/"),
            &format!("auth_request {typo};"),
        ));
    }
    let (stack, ada) = signed_in(builder).await;

    for (index, typo) in typos.iter().enumerate() {
        for visitor in [&ada, &stack.visitor()] {
            assert_eq!(
                visitor.get(&format!("/{index}/echo")).await.status,
                503,
                "{typo}"
            );
        }
    }
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn a_rewrite_of_every_path_leaves_the_check_alone() {
    let builder = Stack::builder()
        .server("rewrite ^/(?!auth/) /nginx.conf; location = /nginx.conf { root .; }");
    let (stack, ada) = signed_in(builder).await;

    ada.get("/page").await.expect(200);
    stack.visitor().get("/page").await.expect(401);
}

#[tokio::test]
async fn a_rewrite_above_the_include_cannot_make_the_app_answer_the_check() {
    let site = "include vestibule/http.conf;
        upstream vestibule { server {vestibule}; }
        server {
            listen 127.0.0.1:{port};
            rewrite ^ /index last;
            include vestibule/server.conf;
            location / { include vestibule/app.conf; proxy_pass http://{app}; }
        }";
    let stack = Stack::builder().site(site).start().await;

    let reply = stack.visitor().get("/page").await;
    match uses_module() {
        false => assert_unavailable(reply),
        // Its check is no subrequest, so no rewrite gets in its way.
        true => assert_eq!(reply.status, 401),
    }
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn an_inherited_cache_keeps_no_answer_of_vestibules() {
    let builder = Stack::builder()
        .http(
            "proxy_cache_path cache keys_zone=all:1m; proxy_cache all; proxy_cache_valid any 1h;
            proxy_ignore_headers Cache-Control Set-Cookie Vary;",
        )
        .server("expires 1h;")
        .location("proxy_cache off;")
        .server(&location(
            "/admin/",
            "auth_request /_vestibule/verify/role=admin;",
        ));
    let (stack, ada) = signed_in(builder).await;
    let bob = sign_in(&stack, User::new("bob@example.com", PASSWORD)).await;

    for (visitor, email) in [(&ada, ADA), (&bob, "bob@example.com")] {
        assert_eq!(known_as(visitor).await.as_deref(), Some(email));
        assert!(
            visitor
                .navigate("/admin/")
                .await
                .expect(403)
                .text()
                .contains(email)
        );
        let session = visitor.get("/auth/session").await;
        assert_eq!(session.json()["email"], email);
        assert_eq!(session.all("cache-control"), ["no-store"]);
    }
    assert_eq!(known_as(&stack.visitor()).await, None);
}

#[tokio::test]
async fn an_error_page_that_ends_in_200_is_not_taken_for_a_yes() {
    let builder = Stack::builder().server(
        "proxy_intercept_errors on;
        error_page 401 403 502 503 504 = /sorry;
        location = /sorry { return 200 'Back soon'; }",
    );
    let stack = builder.start().await;

    stack.visitor().navigate("/page").await.expect(303);
    assert!(
        stack
            .visitor()
            .get("/auth/session")
            .await
            .expect(401)
            .json()["detail"]
            .is_string()
    );
    stack.vestibule().kill().await;
    assert_unavailable(stack.visitor().navigate("/page").await);

    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn a_location_with_its_own_error_page_still_refuses() {
    let stack = Stack::builder()
        .location("error_page 404 /missing;")
        .start()
        .await;

    // The location has lost the error_page by which the includes lead to the login.
    stack
        .visitor()
        .navigate("/page")
        .await
        .expect(by_wiring(401, 303));
}

#[tokio::test]
async fn files_are_protected_and_a_pattern_for_them_does_not_capture_the_login() {
    let builder = Stack::builder().server("location ~ (conf|login|verify)$ { root .; }");
    let (stack, ada) = signed_in(builder).await;

    ada.get("/nginx.conf").await.expect(200);
    stack.visitor().get("/nginx.conf").await.expect(401);
    stack.visitor().navigate("/auth/login").await.expect(200);
}

#[tokio::test]
async fn verify_health_and_metrics_cannot_be_reached_from_outside() {
    let builder = Stack::builder()
        .set("VESTIBULE_ACCESS_TOKEN_HEADER", true)
        .server("rewrite ^/old/(.*)$ /$1;");
    let (stack, ada) = signed_in(builder).await;
    let cookie = ada.session_cookie().unwrap();
    let inside = ada.at(&stack.vestibule().url(""));
    assert!(
        inside
            .get("/verify")
            .await
            .expect(200)
            .header("x-access-token")
            .is_some()
    );
    assert_eq!(
        inside.get("/health").await.expect(200).json()["notifications"],
        "ok"
    );

    for (target, status) in [
        ("/_vestibule/verify", 404),
        ("/_vestibule/verify/optional", 404),
        ("/old/_vestibule/verify", 404),
        ("/auth/verify", 404),
        ("/auth/health", 404),
        ("/auth/metrics", 404),
        ("/auth/../metrics", 400),
        ("/verify/x%2F..%2F..%2Fauth/", 400),
    ] {
        let reply = raw_get(&stack, target, &cookie).await;
        assert_eq!(reply.status, status, "{target}");
        assert_eq!(
            IDENTITY_HEADERS.map(|name| reply.header(name)),
            [None; IDENTITY_HEADERS.len()],
            "{target}"
        );
    }
    for path in ["/verify", "/forward-auth", "/health", "/metrics"] {
        assert_eq!(
            ada.get(path).await.echo().uri,
            path,
            "that path is the app's"
        );
    }
}

#[tokio::test]
async fn dot_segments_are_refused_however_they_are_spelt() {
    let stack = Stack::builder().server(&public_location()).start().await;

    for target in [
        "/admin/../public/x",
        "/admin/%2e%2E/public/x",
        "/admin/.%2e%2fpublic/x",
        "/public/./x",
        "/public/x/..",
        "/public/x/..?a=1",
        "/public/..;/admin",
        "/public/..%3B/admin",
        "/public/..\\admin",
        "/public/x%5C..%5C..%5Cadmin",
        "/public/x#/../../admin",
    ] {
        assert_eq!(raw_get(&stack, target, "").await.status, 400, "{target}");
    }
    assert_eq!(stack.app.requests(), 0);

    for target in [
        "/public/.well-known/x",
        "/public/v1..v2",
        "/public/.../x",
        "/public/x.",
        "/public/?path=/../x",
    ] {
        assert_eq!(
            raw_get(&stack, target, "").await.expect(200).echo().uri,
            target
        );
    }
}

#[tokio::test]
async fn verify_answers_without_a_body_or_a_cookie_so_that_its_connection_is_reused() {
    let (stack, ada) = signed_in(Stack::builder()).await;

    for (visitor, status) in [(ada, 200), (stack.visitor(), 401)] {
        let reply = visitor
            .at(&stack.vestibule().url(""))
            .navigate("/verify")
            .await
            .expect(status);
        assert_eq!(reply.header("content-length"), Some("0"));
        assert_eq!(reply.header("cache-control"), Some("no-store"));
        assert_eq!(reply.header("set-cookie"), None);
    }
}
