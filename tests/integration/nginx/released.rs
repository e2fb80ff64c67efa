//! An upgrade: the nginx files of 0.2.0 with today's binary, and today's files with what 0.2.0 left.

use kit::{IDENTITY_HEADERS, PASSWORD, Site, Stack, StackBuilder, repository};

use super::{location, public_location};
use crate::login::{ADA, signed_in};

fn released_files() -> StackBuilder {
    Stack::builder().nginx_files(repository().join("tests/released/nginx"))
}

#[tokio::test]
async fn the_released_files_still_protect_a_site() {
    let admin = location("/admin/", "auth_request /_vestibule/verify/role=admin;");
    let (stack, ada) = signed_in(released_files().server(&admin).server(&public_location())).await;

    let seen = ada.get("/echo").await.expect(200).echo();
    assert_eq!(
        (seen.header("x-user-email"), seen.header("cookie")),
        (Some(ADA), None)
    );
    assert_eq!(seen.header("x-access-token"), None);
    assert!(
        ada.navigate("/admin/")
            .await
            .expect(403)
            .text()
            .contains(ADA)
    );
    stack.visitor().navigate("/page").await.expect(303);
    stack.visitor().get("/public/echo").await.expect(200);
}

#[tokio::test]
async fn the_released_files_keep_a_token_from_the_app_where_the_term_is_basic() {
    let git = location("/git/", "auth_request /_vestibule/verify/basic;");
    let stack = released_files().server(&git).start().await;
    let create = stack.cli(["token", "create", "--name", "ci", "--role", "user"]);
    let token = create.run().await.expect_success();

    let request = stack.visitor().get("/git/echo");
    let reply = request.header("authorization", format!("Bearer {}", token.trim()));
    let seen = reply.await.expect(200).echo();

    assert_eq!(seen.header("x-user-role"), Some("user"));
    assert_eq!(seen.header("authorization"), None);
}

#[tokio::test]
async fn the_released_files_still_relay_a_websocket() {
    let (_stack, ada) = signed_in(released_files().live()).await;
    let mut socket = ada.get("/socket").websocket().await.unwrap();
    assert_eq!(socket.receive().await, ADA);
    socket.send("open").await;
    assert_eq!(socket.receive().await, "open");
}

#[tokio::test]
async fn behind_the_released_files_the_next_user_is_rid_of_a_few_app_cookies() {
    let (stack, browser) = signed_in(released_files()).await;
    for name in ["sid", "csrftoken", "theme"] {
        browser.set_cookie(name, "ada");
    }
    stack.add_user("bob@example.com");
    browser.login("bob@example.com", PASSWORD).await;

    let redirect = browser.get("/echo").await.expect(307);

    assert_eq!(redirect.location(), stack.url("/echo"));
    let seen = browser.get("/echo").await.expect(200).echo();
    assert_eq!(seen.header("cookie"), None);
}

/// A mock stands in for 0.2.0 with `VESTIBULE_AUTH_VERIFY_ALIAS` on.
#[tokio::test]
async fn todays_files_hide_the_identity_that_0_2_0_can_answer_with_among_the_pages() {
    let names = [&IDENTITY_HEADERS[..], &["x-vestibule-username"]].concat();
    let answer = |name: &&str| format!("add_header {name} secret;");
    let (headers, mock) = (
        names.iter().map(answer).collect::<String>(),
        kit::Port::reserve(),
    );
    let text = format!(
        "include vestibule/http.conf;
        upstream vestibule {{ server 127.0.0.1:{mock}; }}
        server {{ listen 127.0.0.1:{mock}; {headers} add_header X-Mock 1; return 200; }}
        server {{ listen 127.0.0.1:{{port}}; include vestibule/server.conf; }}"
    );
    let site = Site {
        wiring: Some(kit::Wiring::Includes),
        replacement: Some(text),
        ..Site::default()
    };
    let nginx = kit::Nginx::start(&site, kit::Port::reserve(), &[], mock.address()).await;

    let reply = kit::Visitor::new(&nginx.url("")).get("/auth/verify").await;

    assert_eq!(reply.header("x-mock"), Some("1"));
    for name in names {
        assert_eq!(reply.header(name), None, "{name}");
    }
}

#[tokio::test]
async fn a_site_keeps_the_variables_and_locations_that_it_was_promised() {
    let own = "error_page 404 /missing;
        error_page 401 = @vestibule_unauthorized;
        error_page 403 = @vestibule_forbidden;
        error_page 500 = @vestibule_unavailable;
        proxy_set_header X-Own '$vestibule_user_email $vestibule_user_role $vestibule_host';
        proxy_set_header Cookie $vestibule_app_cookie;
        proxy_set_header Connection $vestibule_app_connection;
        proxy_set_header Upgrade $vestibule_upgrade;
        proxy_pass http://app;";
    let builder = Stack::builder()
        .http("variables_hash_max_size 2048; proxy_headers_hash_bucket_size 128;")
        .server(&format!("location /own/ {{ {own} }}"));
    let (stack, ada) = signed_in(builder).await;

    let seen = ada.get("/own/echo").await.echo();
    let expected = format!("{ADA} user {}", stack.nginx.address());
    assert_eq!(
        (seen.header("x-own"), seen.header("cookie")),
        (Some(&*expected), None)
    );
    stack.visitor().navigate("/own/page").await.expect(303);
}

#[tokio::test]
async fn http_conf_loads_before_any_site_uses_it() {
    let site = Site {
        replacement: Some(
            "include vestibule/http.conf; server { listen 127.0.0.1:{port}; return 204; }".into(),
        ),
        ..Site::default()
    };
    let port = kit::Port::reserve();
    let unused = port.address();
    let nginx = kit::Nginx::start(&site, port, &[], unused).await;

    let reply = kit::Visitor::new(&nginx.url("")).get("/").await.expect(204);

    assert_eq!(reply.header("cache-control"), None);
}
