//! Event streams, and other answers that come through the relay.

use super::*;

const EVENTS: &str = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n";
const LAST_CHUNK: &str = "\r\n0\r\n\r\n";

fn wanting_events(visitor: &Visitor) -> String {
    format!(
        "Cookie: {}\r\nAccept: application/json, Text/Event-Stream\r\n",
        cookie(visitor)
    )
}

/// A stream whose first event has arrived.
async fn stream(site: &Site, visitor: &Visitor) -> (TcpStream, TcpStream) {
    let (mut client, mut app, _) = site.ask("GET /live/", &wanting_events(visitor)).await;
    write(&mut app, format!("{EVENTS}data: first\n\n")).await;
    read_until(&mut client, "data: first\n\n").await;
    (client, app)
}

#[tokio::test]
async fn an_event_stream_ends_with_either_side_its_session_its_token_or_the_instance() {
    let site = Site::with(kit::Stack::builder().set("VESTIBULE_ACCESS_TOKEN_HEADER", true)).await;
    let ada = site.stack.signed_in(ADA).await;

    let (client, mut app) = stream(&site, &ada).await;
    drop(client);
    assert_eq!(rest(&mut app).await, b"");
    let (mut client, app) = stream(&site, &ada).await;
    drop(app);
    read_until(&mut client, LAST_CHUNK).await;

    let (mut client, mut app) = stream(&site, &ada).await;
    let (mut unanswered, mut silent, _) = site.ask("GET /live/", &wanting_events(&ada)).await;
    ada.logout().await;
    read_until(&mut client, LAST_CHUNK).await;
    assert!(read_until(&mut unanswered, "\r\n").await.contains(" 401 "));
    assert_eq!([rest(&mut app).await, rest(&mut silent).await], [b""; 2]);

    let bob = site.stack.signed_in(BOB).await;
    site.stack
        .standin
        .set_token_lifetime(Duration::from_secs(4));
    let (mut client, _app) = stream(&site, &site.stack.signed_in("eve@example.com").await).await;
    read_until(&mut client, LAST_CHUNK).await;
    for reason in [
        "client_closed",
        "app_closed",
        "session_ended",
        "token_expiring",
    ] {
        site.assert_closes(reason, 1).await;
    }
    site.until_open(0).await;

    let (mut client, _app) = stream(&site, &bob).await;
    assert!(site.stack.vestibule().terminate().await.success());
    read_until(&mut client, LAST_CHUNK).await;
}

#[tokio::test]
async fn a_request_keeps_its_body_and_an_ordinary_answer_all_that_it_has() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    let body = format!("{}.", "question ".repeat(20_000));
    let headers = format!("{}Content-Length: {}\r\n", wanting_events(&ada), body.len());
    let mut client = site.send("POST /live/chat", &headers).await;
    write(&mut client, &body).await;
    let mut app = site.accept().await;
    let head = read_until(&mut app, "\r\n\r\n").await;
    assert!(head.starts_with("POST /live/chat HTTP/1.1\r\n"), "{head}");
    assert_eq!(read_until(&mut app, ".").await, body);
    let answer =
        "HTTP/1.1 422 No\r\nSet-Cookie: a=1\r\nSet-Cookie: b=2\r\nContent-Length: 4\r\n\r\nwhy?";
    write(&mut app, answer).await;
    let answer = read_until(&mut client, "why?").await.to_lowercase();
    for part in [
        " 422 ",
        "set-cookie: a=1\r\nset-cookie: b=2\r\n",
        "content-length: 4\r\n",
    ] {
        assert!(answer.contains(part), "{part:?} is not in {answer}");
    }

    // With the module, these are between nginx and the app.
    let refused_by_the_relay = ["101 Switching Protocols\r\nUpgrade: h2c", "nonsense"]
        .map(|answer| ("GET /live/", answer, " 502 "))
        .into_iter()
        .filter(|_| site.has_relay());
    for (line, answer, expected) in [
        (
            "HEAD /live/",
            "200 OK\r\nContent-Length: 9",
            "content-length: 9\r\n",
        ),
        ("DELETE /live/", "204 No Content", " 204 "),
        (
            "GET /live/",
            "304 Not Modified\r\nETag: \"a\"",
            "etag: \"a\"\r\n",
        ),
    ]
    .into_iter()
    .chain(refused_by_the_relay)
    {
        let (mut client, mut app, _) = site.ask(line, &wanting_events(&ada)).await;
        write(&mut app, format!("HTTP/1.1 {answer}\r\n\r\n")).await;
        let head = read_until(&mut client, "\r\n\r\n").await.to_lowercase();
        assert!(head.contains(expected), "{answer}: {head}");
    }
    site.until_open(0).await;
}

#[tokio::test]
async fn a_location_that_relays_all_cuts_a_download_short_and_never_passes_it_off_as_whole() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    let headers = format!("Cookie: {}\r\n", cookie(&ada));
    let mut downloads = Vec::new();
    for path in ["/all/", "/live/"] {
        let (mut client, mut app, _) = site.ask(&format!("GET {path}"), &headers).await;
        write(
            &mut app,
            "HTTP/1.1 200 OK\r\nX-Accel-Buffering: no\r\n\r\nhalf",
        )
        .await;
        read_until(&mut client, "half").await;
        downloads.push((client, app));
    }
    site.until_open(1).await;
    ada.logout().await;
    let (client, app) = &mut downloads[0];
    assert_eq!(rest(client).await, b"\r\n");
    assert_eq!(rest(app).await, b"");
}

#[tokio::test]
async fn no_answer_of_the_apps_has_nginx_take_an_instance_for_dead() {
    let inherited = "proxy_next_upstream error timeout invalid_header http_502 http_503;";
    let site = Site::with(Stack::builder().includes().instances(2).http(inherited)).await;
    let ada = site.stack.signed_in(ADA).await;
    let redirect = |length| format!("302 Found\r\nLocation: /{}", "a".repeat(length));
    let answers = [
        (redirect(30_000), 302),
        (redirect(40_000), 502),
        ("503 Busy".into(), 503),
    ];
    for (answer, status) in answers {
        for _ in &site.stack.instances {
            let (mut client, mut app, _) = site.ask("GET /live/", &wanting_events(&ada)).await;
            write(
                &mut app,
                format!("HTTP/1.1 {answer}\r\nContent-Length: 0\r\n\r\n"),
            )
            .await;
            assert!(
                read_until(&mut client, "\r\n")
                    .await
                    .contains(&status.to_string())
            );
        }
    }
    assert_eq!(ada.get("/echo").await.status, 200);
    assert_eq!(site.stack.nginx.log(), "");
}

#[tokio::test]
async fn a_length_beyond_what_nginx_can_count_is_not_held_against_an_instance() {
    let site = Site::with(Stack::builder().includes().instances(2)).await;
    let ada = site.stack.signed_in(ADA).await;
    let (mut client, mut app, _) = site.ask("GET /live/", &wanting_events(&ada)).await;
    let head = "HTTP/1.1 200 OK\r\nX-Accel-Buffering: no\r\nContent-Length";
    write(&mut app, format!("{head}: {}\r\n\r\n", 1_u64 << 63)).await;
    assert!(read_until(&mut client, "\r\n").await.contains(" 200 "));
}

#[tokio::test]
async fn no_request_that_is_refused_before_its_body_has_nginx_take_an_instance_for_dead() {
    let builder = Stack::builder().includes().instances(2);
    let site = Site::with(builder.server("client_max_body_size 0;")).await;
    let ada = site.stack.signed_in(ADA).await;
    let body = vec![b'a'; 20_000_000];
    let many: String = (0..100).map(|n| format!("X-{n}: 1\r\n")).collect();
    for (line, more, status) in [
        ("PUT /live/", many.as_str(), " 431 "),
        ("PUT /live/", "X-Odd: \x01\r\n", " 400 "),
        ("PUT /live/<%0A", "", " 400 "),
    ] {
        let (wish, length) = (wanting_events(&ada), body.len());
        let headers = format!("{wish}{more}Content-Length: {length}\r\n");
        let mut client = site.send(line, &headers).await;
        write(&mut client, &body).await;
        let answer = read_until(&mut client, "\r\n").await;
        assert!(answer.contains(status), "{line}: {answer}");
    }
    assert_eq!(ada.get("/echo").await.status, 200);
    let log = site.stack.nginx.log();
    assert!(!log.contains("upstream"), "{log}");
}
