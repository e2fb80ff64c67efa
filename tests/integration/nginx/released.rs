//! The first release's nginx files with today's binary, and sites written for them with today's files.

use kit::{Site, Stack, StackBuilder, repository};

use super::{assert_unavailable, location, public_location};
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
async fn with_the_released_files_basic_admits_nobody_whatever_a_client_claims() {
    let git = location("/git/", "auth_request /_vestibule/verify/basic;");
    let (stack, ada) = signed_in(released_files().server(&git)).await;
    let seen = ada.get("/echo").await.echo();
    let earlier_id = seen.header("x-request-id").unwrap();

    for claim in ["", "2", "2 ", &format!("2 {earlier_id}")] {
        let request = ada.get("/git/echo").header("x-vestibule-files", claim);
        let request = request.header("x-request-id", earlier_id);
        assert_unavailable(request.header("connection", "x-original-method").await);
    }
    stack
        .vestibule()
        .logged("needs Vestibule's nginx files")
        .await;
    assert_eq!(stack.app.requests(), 1);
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
