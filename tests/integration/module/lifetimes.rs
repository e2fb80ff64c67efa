//! nginx ends requests at moments of its own choosing. A dropped `Nginx` reports a crash or a panic.

use std::{fs, net::TcpListener, time::Duration};

use kit::{App, Nginx, Port, RawConnection, Site, Wiring};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::*;

const HEADERS: u8 = 1;
const RST_STREAM: u8 = 3;
const SETTINGS: u8 = 4;
const WINDOW_UPDATE: u8 = 8;

fn cookie(visitor: &Visitor) -> String {
    let cookies = visitor.cookies().into_iter();
    let mut sessions = cookies.filter(|(_, value)| value.starts_with("vst1."));
    let (name, value) = sessions.next().unwrap();
    format!("{name}={value}")
}

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u32).to_be_bytes();
    [&length[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

/// A whole request of HTTP/2. No name or value may be longer than 126 bytes.
fn get(stream: u32, host: &str, path: &str, cookie: &str) -> Vec<u8> {
    let headers = [
        (":method", "GET"),
        (":scheme", "http"),
        (":authority", host),
        (":path", path),
        ("cookie", cookie),
    ];
    let mut block = Vec::new();
    for (name, value) in headers {
        block.push(0);
        for text in [name, value] {
            assert!(text.len() < 127, "{text}");
            block.push(text.len() as u8);
            block.extend(text.bytes());
        }
    }
    frame(HEADERS, 5, stream, &block)
}

/// nginx keeps such a request in memory until its head has left, but has ended it.
#[tokio::test]
async fn an_include_is_not_resumed_after_its_stream_was_reset_on_a_full_connection() {
    let [first, second] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let silent = |app: &TcpListener| format!("proxy_pass http://{};", app.local_addr().unwrap());
    let stack = site()
        .workers(1)
        .server(&format!(
            "listen 127.0.0.2:{{port}} http2 sndbuf=4k; root .;
            location = /large {{ vestibule off; }}
            location = /page {{ ssi on; ssi_types *; }}
            location = /first {{ {} }}
            location = /second {{ vestibule token; {} }}",
            silent(&first),
            silent(&second)
        ))
        .start()
        .await;
    let (directory, address) = (stack.nginx.directory(), stack.nginx.address());
    let page = r#"<!--# include virtual="/first" --><!--# include virtual="/second" -->"#;
    fs::write(directory.join("page"), page).unwrap();
    fs::write(directory.join("large"), vec![0; 8 << 20]).unwrap();
    let ada = stack.signed_in(ADA).await;
    until_cached(&stack, &ada, "/").await;
    let cookie = cookie(&ada);
    let request = format!("GET / HTTP/1.1\r\nHost: {address}\r\nCookie: {cookie}\r\n\r\n");
    kit::raw_request(address, request).await.expect(200);
    let checked = checks(stack.vestibule()).await;

    let (host, window) = (address.to_string(), (1u32 << 30).to_be_bytes());
    let bytes = [
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".to_vec(),
        frame(SETTINGS, 0, 0, &[&[0, 4][..], &window].concat()),
        frame(WINDOW_UPDATE, 0, 0, &window),
        get(1, &host, "/large", &cookie),
        get(3, &host, "/page", &cookie),
        frame(RST_STREAM, 0, 3, &[0; 4]),
    ];
    let mut client = (TcpStream::connect(("127.0.0.2", address.port())).await).unwrap();
    client.write_all(&bytes.concat()).await.unwrap();
    eventually("the include is checked", async || {
        checks(stack.vestibule()).await > checked
    })
    .await;
    // This question follows that of the include.
    stack.visitor().get("/").await.expect(401);
    client.read_exact(&mut vec![0; 1 << 20]).await.unwrap();
    second.set_nonblocking(true).unwrap();
    assert!(second.accept().is_err());
}

/// To find a free connection for the channel, nginx closes others whose request is still there.
#[tokio::test]
async fn a_worker_that_is_short_of_connections_reconnects() {
    let mut stack = site().start().await;
    let ada = stack.signed_in(ADA).await;
    let site = Site {
        wiring: Some(Wiring::Module),
        workers: Some(1),
        http2: Some(false),
        connections: 16,
        server: "lingering_close always; lingering_time 1h; lingering_timeout 1h;
            location = /text { return 200 a; }"
            .into(),
        ..Site::default()
    };
    let (instances, app) = ([stack.vestibule().address()], App::start());
    let nginx = Nginx::start(&site, Port::reserve(), &instances, app.address()).await;
    let (host, cookie) = (stack.nginx.address(), cookie(&ada));
    let request = format!(
        "GET /text HTTP/1.1\r\nHost: {host}\r\nCookie: {cookie}\r\nConnection: close\r\n\r\n"
    );
    let mut held = Vec::new();
    for _ in 0..16 {
        let mut connection = RawConnection::open(nginx.address()).await;
        connection.request(&request).await.expect(200);
        held.push(connection);
    }
    stack.vestibule().kill().await;
    for _ in 0..3 {
        held.push(RawConnection::open(nginx.address()).await);
        // The worker tries to connect four times a second.
        tokio::time::sleep(Duration::from_millis(400)).await;
    }
    stack.instances[0].restart().await;
    eventually("the worker is served again", async || {
        kit::raw_request(nginx.address(), &request).await.status == 200
    })
    .await;
}
