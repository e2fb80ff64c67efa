//! A link that its holder sends in another spelling, or to another proxy.

use kit::{Nginx, Port, Site, TempDir, raw_request};

use super::{ADA, guarding, link_to};

/// Sends the link's own host, path and query to `nginx`, whatever that serves.
async fn status_at(nginx: &Nginx, link: &str) -> u16 {
    let (host, uri) = link["http://".len()..].split_once('/').unwrap();
    let request = format!("GET /{uri} HTTP/1.1\r\nHost: {host}\r\n\r\n");
    raw_request(nginx.address(), request).await.status
}

#[tokio::test]
async fn another_spelling_of_its_url_opens_nothing() {
    let root = TempDir::new("site");
    for name in ["plan", "plan#2", "a\\b", "ä", "a.txt"] {
        root.write(&format!("files/{name}"), name);
    }
    let files = format!(
        "location /files/ {{ auth_request /_vestibule/verify/link; root {}; }}",
        root.path().display()
    );
    let stack = guarding(&[]).server(&files).start().await;
    let ada = stack.signed_in(ADA).await;
    for (made, sent) in [
        ("plan%232", "plan#2"),
        ("plan?a=%23", "plan?a=#"),
        ("a%5Cb", "a\\b"),
        ("%C3%A4", "ä"),
        ("a.txt", "a%2Etxt"),
    ] {
        let link = link_to(&ada, &format!("/files/{made}")).await;
        assert_eq!(status_at(&stack.nginx, &link).await, 200, "{made}");
        let respelt = link.replace(made, sent);
        assert_eq!(status_at(&stack.nginx, &respelt).await, 401, "{sent}");
    }
}

#[tokio::test]
async fn it_opens_nothing_behind_the_proxy_of_another_host_or_port() {
    let port = Port::reserve();
    let stack = guarding(&[])
        .hosts(&["a.corp.test"])
        .location("auth_request /_vestibule/verify/link;")
        .set("VESTIBULE_COOKIE_DOMAIN", "corp.test")
        .set(
            "VESTIBULE_ALLOWED_HOSTS",
            format!("b.corp.test, a.corp.test:{port}"),
        )
        .start()
        .await;
    let link = link_to(&stack.signed_in(ADA).await, "/echo").await;
    for (name, port, status) in [
        ("b.corp.test", Port::reserve(), 401),
        ("_", Port::reserve(), 401),
        ("a.corp.test", port, 401),
        // As behind a load balancer.
        ("a.corp.test", Port::reserve(), 200),
    ] {
        let site = Site {
            hosts: vec![name.into()],
            location: "auth_request /_vestibule/verify/link;".into(),
            ..Site::default()
        };
        let instances = [stack.vestibule().address()];
        let other = Nginx::start(&site, port, &instances, stack.app.address()).await;
        assert_eq!(status_at(&other, &link).await, status, "{name}");
    }
    stack.vestibule().logged("does not name its host").await;
}
