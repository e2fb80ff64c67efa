//! Bodies and sockets pass the check unharmed.

use kit::{RawConnection, Stack, sha256_hex};

use super::{location, public_location};
use crate::login::{ADA, known_as, signed_in};

fn post(path: &str, cookie: &str, body: &[u8]) -> Vec<u8> {
    let length = body.len();
    let head = format!(
        "POST {path} HTTP/1.1\r\nHost: x\r\nCookie: {cookie}\r\nContent-Length: {length}\r\n\r\n"
    );
    [head.as_bytes(), body].concat()
}

#[tokio::test]
async fn bodies_up_to_the_apps_limit_arrive_whole_on_one_connection() {
    let (stack, ada) = signed_in(Stack::builder().location("client_max_body_size 25m;")).await;
    let cookie = ada.session_cookie().unwrap();
    let upload: Vec<u8> = (0..=250).cycle().take(20 << 20).collect();
    let mut connection = RawConnection::open(stack.nginx.address()).await;

    for body in [b"a=1".as_slice(), &upload, b"", b"b=2"] {
        let seen = connection
            .request(post("/echo", &cookie, body))
            .await
            .expect(200)
            .echo();
        assert_eq!(
            (seen.body_length, seen.body_sha256),
            (body.len(), sha256_hex(body))
        );
    }

    let chunked = format!(
        "POST /echo HTTP/1.1\r\nHost: x\r\nCookie: {cookie}\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nc=3\r\n0\r\n\r\n"
    );
    assert_eq!(
        connection
            .request(chunked)
            .await
            .expect(200)
            .echo()
            .body_length,
        3
    );
}

#[tokio::test]
async fn a_refused_upload_gets_its_refusal_and_leaves_the_connection_usable() {
    let admin = location(
        "/admin/",
        "auth_request /_vestibule/verify/role=admin; client_max_body_size 5m;",
    );
    let (stack, ada) = signed_in(Stack::builder().server(&admin)).await;
    let (cookie, upload) = (ada.session_cookie().unwrap(), vec![b'x'; 2 << 20]);
    let mut connection = RawConnection::open(stack.nginx.address()).await;

    connection
        .request(post("/admin/upload", "a=1", &upload))
        .await
        .expect(401);
    connection
        .request(post("/admin/upload", &cookie, &upload))
        .await
        .expect(403);

    connection
        .request(post("/echo", &cookie, b"a=1"))
        .await
        .expect(200);
}

#[tokio::test]
async fn a_websocket_carries_the_identity_and_does_not_disturb_later_checks() {
    let (_stack, ada) = signed_in(Stack::builder()).await;

    for _ in 0..3 {
        let mut socket = ada
            .get("/socket")
            .websocket()
            .await
            .expect("an open socket");
        assert_eq!(socket.receive().await, ADA);
        assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
        socket.send("ping").await;
        assert_eq!(socket.receive().await, "ping");
    }
}

#[tokio::test]
async fn an_open_websocket_outlives_a_logout_but_a_new_one_is_refused() {
    let (_stack, ada) = signed_in(Stack::builder().includes()).await;
    let mut socket = ada
        .get("/socket")
        .websocket()
        .await
        .expect("an open socket");
    socket.receive().await;

    ada.copy().logout().await;

    socket.send("still here").await;
    assert_eq!(socket.receive().await, "still here");
    ada.get("/socket")
        .websocket()
        .await
        .expect_err("no new socket")
        .expect(401);
}

#[tokio::test]
async fn a_websocket_counts_as_a_write() {
    let wiki = location("/wiki/", "auth_request /_vestibule/verify/write=editor;");
    let (_stack, ada) = signed_in(Stack::builder().server(&wiki)).await;

    ada.get("/wiki/page").await.expect(200);
    ada.get("/wiki/socket")
        .websocket()
        .await
        .expect_err("no socket for a reader")
        .expect(403);
}

#[tokio::test]
async fn no_other_protocol_is_tunnelled() {
    let stack = Stack::builder().server(&public_location()).start().await;

    let request = stack
        .visitor()
        .get("/public/echo")
        .header("connection", "Upgrade")
        .header("upgrade", "h2c");

    let seen = request.await.expect(200).echo();
    assert_eq!(
        (seen.header("upgrade"), seen.header("connection")),
        (None, None)
    );
}
