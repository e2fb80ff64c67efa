//! How nginx talks to Vestibule. Most of these put a scripted server in its place.

use kit::{App, Nginx, Port, Site, Stack, Visitor, Wiring};

use super::{IDENTITY_HEADERS, assert_unavailable};
use crate::login::{ADA, PASSWORD, known_as, with_ada};

struct Scripted {
    nginx: Nginx,
    visitor: Visitor,
    /// An instance that says yes to everything, and is asked only if the scripted one is given up.
    spare: App,
    _app: App,
    _port: Port,
}

/// The shipped files in front of an instance that does as `script` says.
async fn scripted(script: &str) -> Scripted {
    let (app, spare, port) = (App::start(), App::start(), Port::reserve());
    let site = format!(
        "include vestibule/http.conf;
        upstream vestibule {{ server 127.0.0.1:{port}; server {{vestibule}} backup; keepalive 4; }}
        server {{ listen 127.0.0.1:{port}; {script} }}
        server {{
            listen 127.0.0.1:{{port}};
            include vestibule/server.conf;
            location / {{ include vestibule/app.conf; proxy_pass http://{{app}}; }}
        }}"
    );
    let site = Site {
        wiring: Some(Wiring::Includes),
        workers: Some(1),
        replacement: Some(site),
        ..Site::default()
    };
    let nginx = Nginx::start(&site, Port::reserve(), &[spare.address()], app.address()).await;
    Scripted {
        visitor: Visitor::new(&nginx.url("")),
        nginx,
        spare,
        _app: app,
        _port: port,
    }
}

#[tokio::test]
async fn verify_is_told_about_the_request_but_gets_no_body() {
    let site = scripted(
        "add_header X-User-Name '$request $http_x_original_method $http_x_original_uri [$content_length]';
        add_header X-User-Role '$http_x_forwarded_proto $http_x_forwarded_host $http_x_forwarded_for';
        add_header X-User-Id $http_x_request_id;
        return 200;",
    )
    .await;

    let request = site
        .visitor
        .post("/a%2Fb?c=%20")
        .body("text")
        .header("x-forwarded-for", "192.0.2.1");
    let seen = request.await.expect(200).echo();

    assert_eq!(
        seen.header("x-user-name"),
        Some("GET /verify HTTP/1.1 POST /a%2Fb?c=%20 []")
    );
    let forwarded = format!("http {} 192.0.2.1, 127.0.0.1", site.nginx.address());
    assert_eq!(seen.header("x-user-role"), Some(forwarded.as_str()));
    assert_eq!(
        seen.header("x-user-id").expect("a request id"),
        seen.header("x-request-id").unwrap()
    );
}

#[tokio::test]
async fn checks_share_a_connection() {
    let site = scripted("add_header X-User-Id $connection_requests; return 200;").await;

    for count in ["1", "2", "3"] {
        assert_eq!(
            site.visitor.get("/echo").await.echo().header("x-user-id"),
            Some(count)
        );
    }
}

#[tokio::test]
async fn the_check_of_a_handshake_is_the_last_on_its_connection() {
    let site =
        scripted("add_header X-User-Email '$http_upgrade $http_connection'; return 200;").await;

    let mut socket = site
        .visitor
        .get("/socket")
        .websocket()
        .await
        .expect("an open socket");

    assert_eq!(socket.receive().await, "websocket close");
}

#[tokio::test]
async fn a_challenge_is_passed_on_with_the_401() {
    let site = scripted("add_header WWW-Authenticate Bearer always; return 401;").await;

    assert_eq!(
        site.visitor
            .get("/api")
            .await
            .expect(401)
            .all("www-authenticate"),
        ["Bearer"]
    );
}

#[tokio::test]
async fn identity_headers_never_leave_through_the_account_pages() {
    let script = IDENTITY_HEADERS
        .map(|name| format!("add_header {name} secret;"))
        .concat();
    let site = scripted(&format!("{script} return 200 $request_uri;")).await;

    let reply = site.visitor.get("/%61uth//login?a=%2F").await;

    assert_eq!(reply.text(), "/auth/login?a=%2F");
    assert_eq!(
        IDENTITY_HEADERS.map(|name| reply.header(name)),
        [None; IDENTITY_HEADERS.len()]
    );
}

#[tokio::test]
async fn a_503_does_not_take_an_instance_out_of_service() {
    let site = scripted("return 503 'its own words';").await;

    for _ in 0..3 {
        assert_unavailable(site.visitor.get("/page").await);
        assert_eq!(
            site.visitor.get("/auth/login").await.expect(503).text(),
            "its own words"
        );
    }
    assert_eq!(site.spare.requests(), 0);
}

#[tokio::test]
async fn a_check_that_breaks_off_is_repeated_elsewhere_but_a_login_is_not() {
    let hangs_up = "return 444;";

    let site = scripted(hangs_up).await;
    site.visitor.post("/echo").body("text").await.expect(200);
    assert_eq!(site.spare.requests(), 1);

    let site = scripted(hangs_up).await;
    let login = site.visitor.try_login(ADA, PASSWORD).unfollowed();
    assert_eq!(login.await.expect(303).location(), "?");
    assert_eq!(site.spare.requests(), 0);
}

#[tokio::test]
async fn a_dead_instance_is_skipped() {
    let stack = with_ada(Stack::builder().instances(2)).await;
    stack.instances[0].kill().await;
    let ada = stack.visitor();

    for _ in 0..3 {
        ada.login(ADA, PASSWORD).await;
        assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
    }
}

/// Otherwise nginx would send the next visitor's request down the closing connection.
#[tokio::test]
async fn the_answer_to_a_request_that_cannot_be_parsed_says_that_the_connection_closes() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    let stack = Stack::builder().start().await;
    let many_headers = "/ HTTP/1.1\r\n".to_owned() + &"a: b\r\n".repeat(500);
    for (refused, status) in [("/<`> HTTP/1.1\r\n", "400"), (&many_headers, "431")] {
        let address = stack.vestibule().address();
        let mut nginx = tokio::net::TcpStream::connect(address).await.unwrap();
        let first = b"HEAD /health/live HTTP/1.1\r\nhost: a\r\n\r\n";
        nginx.write_all(first).await.unwrap();
        let mut answer = String::new();
        while !answer.ends_with("\r\n\r\n") {
            answer.push(nginx.read_u8().await.unwrap().into());
        }

        let second = format!("GET {refused}host: a\r\n\r\n");
        nginx.write_all(second.as_bytes()).await.unwrap();

        answer.clear();
        nginx.read_to_string(&mut answer).await.unwrap();
        assert!(
            answer.starts_with(&format!("HTTP/1.1 {status}")),
            "{answer}"
        );
        assert!(answer.contains("\r\nconnection: close\r\n"), "{answer}");
    }
}
