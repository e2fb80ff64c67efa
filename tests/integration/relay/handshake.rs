//! What reaches the app through the relay, and that nothing else does.

use std::collections::BTreeSet;

use kit::{Cli, Nginx, Port, TempDir, removed_headers};
use tokio::net::UnixListener;
use tokio_util::either::Either;

use super::*;

const UPGRADE: &str = "Upgrade: websocket\r\nConnection: Upgrade\r\n";
const SWITCH: &str = "HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n";

#[tokio::test]
async fn the_app_gets_the_same_request_as_without_the_relay() {
    let site = Site::with(Stack::builder().set("VESTIBULE_SIGNED_IDENTITY", true)).await;
    let ada = site.stack.signed_in(ADA).await;
    let other_app = site.stack.app.address();
    let forged: String = removed_headers()
        .iter()
        .map(|name| format!("{name}: forged\r\n"))
        .collect();
    for kind in [UPGRADE, "Accept: text/event-stream\r\n"] {
        let headers = format!(
            "{kind}Cookie: a=1; {}; b=2\r\nX-Own: 1\r\nX-Own: grüße\r\nX-Vestibule-App: {other_app}\r\n{forged}",
            cookie(&ada)
        );
        let mut requests = Vec::new();
        for location in ["live", "direct"] {
            let line = format!("GET /{location}/a%2Fb//%C3%BC;c?d=%20&e={{f}}|");
            let (_client, _app, head) = site.ask(&line, &headers).await;
            site.until_open(u64::from(location == "live")).await;
            let head = head.replacen(location, "", 1).to_lowercase();
            let lines = head
                .lines()
                .filter(|line| !line.starts_with("x-request-id"));
            requests.push(lines.map(String::from).collect::<BTreeSet<_>>());
        }
        assert_eq!(requests[0], requests[1]);
        assert!(requests[0].contains("cookie: a=1; b=2"), "{requests:?}");

        let (.., head) = site.ask("GET /stripped/a?b", &headers).await;
        assert!(head.starts_with("GET /inner/a?b HTTP/1.1\r\n"), "{head}");
        site.until_open(0).await;
    }
    assert_eq!(site.stack.app.requests(), 0);
}

#[tokio::test]
async fn only_what_nginx_checked_is_relayed_and_only_to_a_listed_app() {
    let relayed = |path: &str, lines: &str| {
        format!(
            "location {path} {{ include vestibule/app.conf; {lines} include vestibule/relay.conf; }}"
        )
    };
    let builder = Stack::builder()
        .includes()
        .server(&relayed("/unlisted/", "set $vestibule_app {app};"))
        .server(&relayed(
            "/odd/",
            "set $vestibule_app app.test:1; set $vestibule_relay some;",
        ));
    let site = Site::with(builder).await;
    let (stack, instance) = (&site.stack, site.stack.vestibule());
    let ada = stack.signed_in(ADA).await;
    let status =
        async |visitor: &Visitor, path| visitor.get(path).websocket().await.unwrap_err().status;

    assert_eq!(status(&stack.visitor(), "/live/").await, 401);
    assert_eq!(status(&ada, "/unlisted/").await, 503);
    instance.logged("VESTIBULE_RELAY_APPS does not list").await;
    assert_eq!(status(&ada, "/odd/").await, 503);
    assert_eq!(stack.app.requests(), 0);
    assert_eq!(
        ada.get("/unlisted/echo")
            .await
            .echo()
            .header("x-user-email"),
        Some(ADA)
    );

    // As nginx would ask, which only something on its side of the network can.
    let check = async |path: &str| {
        let request = ada
            .get(&instance.url(path))
            .header("x-original-method", "GET");
        let request = request
            .header("x-vestibule-files", "3 one")
            .header("x-request-id", "one");
        let request = request.header(
            "x-vestibule-app",
            site.app.local_addr().unwrap().to_string(),
        );
        request.header("x-vestibule-relay", "all").await.expect(200)
    };
    let answer = check("/verify").await;
    let ticket = answer.header("x-vestibule-relay").unwrap();
    let relay = |url: &str, changes: &[(&str, &str)]| {
        let request = stack
            .visitor()
            .get(url)
            .header("x-vestibule-ticket", ticket);
        let request = ["x-user-id", "x-user-email", "x-user-role"]
            .into_iter()
            .fold(request, |request, name| {
                request.header(name, answer.header(name).unwrap())
            });
        let request = request.header("x-request-id", "one");
        changes.iter().fold(request, |request, (name, value)| {
            request.without(name).header(name, value)
        })
    };
    for change in [
        ("x-vestibule-ticket", "made-up"),
        ("x-request-id", "another"),
        ("x-user-role", "admin"),
        ("x-tenant-id", "another"),
    ] {
        assert_eq!(
            relay(&instance.url("/metrics"), &[change]).await.status,
            403,
            "{change:?}"
        );
    }
    assert_eq!(relay("/auth/session", &[]).await.status, 401);

    // The path is the app's, even where it is one of Vestibule's too.
    let app = async {
        let mut app = site.accept().await;
        let head = read_until(&mut app, "\r\n\r\n").await;
        write(&mut app, "HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\napp").await;
        head
    };
    let (reply, head) = tokio::join!(relay(&instance.url("/verify"), &[]).into_future(), app);
    assert!(
        reply.text() == "app" && head.starts_with("GET /verify ") && !head.contains(ticket),
        "{head}"
    );
    ada.logout().await;
    assert_eq!(relay(&instance.url("/"), &[]).await.status, 401);
}

#[tokio::test]
async fn an_apps_refusal_or_absence_is_the_clients_answer() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    for body in [
        "Content-Length: 12\r\n\r\nwrong origin",
        "Transfer-Encoding: chunked\r\n\r\nc\r\nwrong origin\r\n0\r\n\r\n",
        "\r\nwrong origin",
    ] {
        let headers = format!("Cookie: {}\r\n{UPGRADE}", cookie(&ada));
        let (mut client, mut app, _) = site.ask("GET /live/", &headers).await;
        write(&mut app, format!("HTTP/1.1 403 Forbidden\r\n{body}")).await;
        drop(app);
        let answer = read_until(&mut client, "wrong origin").await;
        assert!(answer.starts_with("HTTP/1.1 403"), "{answer}");
    }

    let has_relay = site.has_relay();
    if has_relay {
        let with_body = ada.get("/live/").body("smuggled").websocket().await;
        assert_eq!(with_body.unwrap_err().status, 400);
    }
    let Site { stack, app } = site;
    drop(app);
    assert_eq!(ada.get("/live/").websocket().await.unwrap_err().status, 502);
    if has_relay {
        stack.vestibule().logged("Connection refused").await;
    }
}

#[tokio::test]
async fn the_written_site_relays_to_a_listed_address_name_or_socket() {
    let directory = TempDir::new("app");
    let path = directory.path().join("app.sock");
    let (unix, tcp) = (
        UnixListener::bind(&path).unwrap(),
        TcpListener::bind("127.0.0.1:0").await.unwrap(),
    );
    std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o666)).unwrap();
    let port = tcp.local_addr().unwrap().port();
    let apps = [
        format!("127.0.0.1:{port}"),
        format!("localhost:{port}"),
        format!("unix:{}", path.display()),
    ];
    let stack = Stack::start().await;
    stack.add_user(ADA);

    for app in apps {
        let (port, files, is_unix) = (
            Port::reserve(),
            TempDir::new("nginx"),
            app.starts_with("unix:"),
        );
        let url = if is_unix {
            app.clone()
        } else {
            format!("http://{app}")
        };
        Cli::new(["nginx", "--out", ".", "--app", &url])
            .settings(stack.vestibule().settings())
            .set("VESTIBULE_PUBLIC_URL", format!("http://{}", port.address()))
            .set("VESTIBULE_LISTEN", stack.vestibule().address())
            .in_directory(files.path())
            .run()
            .await
            .expect_success();
        let replacement = Some(format!("include {}/site.conf;", files.path().display()));
        let site = kit::Site {
            replacement,
            ..kit::Site::default()
        };
        let nginx = Nginx::start(&site, port, &[], stack.app.address()).await;

        let ada = stack.visitor();
        ada.login(ADA, kit::PASSWORD).await;
        let exchange = async |headers: &str, answer: &str| {
            let mut client = TcpStream::connect(nginx.address()).await.unwrap();
            let host = nginx.address();
            write(
                &mut client,
                format!(
                    "GET /a HTTP/1.1\r\nHost: {host}\r\nCookie: {}\r\n{headers}\r\n",
                    cookie(&ada)
                ),
            )
            .await;
            let mut app = match is_unix {
                true => Either::Left(soon(unix.accept()).await.unwrap().0),
                false => Either::Right(soon(tcp.accept()).await.unwrap().0),
            };
            assert!(
                read_until(&mut app, "\r\n\r\n")
                    .await
                    .starts_with("GET /a ")
            );
            write(&mut app, answer).await;
            assert_eq!(
                read_until(&mut client, "\r\n\r\n").await[..12],
                answer[..12]
            );
            (client, app)
        };
        exchange("", "HTTP/1.1 204 OK\r\n\r\n").await;
        let (mut client, _app) = exchange(UPGRADE, SWITCH).await;
        ada.logout().await;
        read_until(&mut client, "session_ended").await;
        assert!(!nginx.log().contains("[warn]"), "{}", nginx.log());
    }
}
