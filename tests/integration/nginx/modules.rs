//! FastCGI, uWSGI and gRPC locations give an app all that a proxied one does.

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    thread,
};

use kit::{
    Echo, Port, Request, Stack, StackBuilder, Visitor, by_wiring, removed_headers, uses_module,
};
use serde_json::json;

use crate::login::{ADA, id_of_ada, signed_in};

const MODULES: [&str; 4] = ["proxy", "fastcgi", "uwsgi", "grpc"];
const CGI_MODULES: [&str; 2] = ["fastcgi", "uwsgi"];
/// For the user `boss`.
const BASIC: &str = "Basic Ym9zczp4";

/// Serves `/MODULE/`, `/public/MODULE/` and `/basic/MODULE/` for each module. Every app answers
/// with an [`Echo`], in which a CGI variable `HTTP_A_B` is the header `A-B`.
fn site(grpc: &Port) -> StackBuilder {
    let grpc = grpc.address();
    let passes = [
        "include vestibule/app.conf; proxy_pass http://app;".to_owned(),
        format!(
            "include vestibule/fastcgi.conf; fastcgi_pass {};",
            serve(fastcgi)
        ),
        format!("include vestibule/uwsgi.conf; uwsgi_pass {};", serve(uwsgi)),
        format!("include vestibule/grpc.conf; grpc_pass {grpc};"),
    ];
    let mut builder = Stack::builder()
        .set("VESTIBULE_ACCESS_TOKEN_HEADER", true)
        .http(&format!(
            "server {{
            listen {grpc} http2;
            location / {{ proxy_set_header Host $http_host; proxy_pass http://app; }}
        }}"
        ));
    for (module, pass) in MODULES.iter().zip(passes) {
        builder = builder.server(&format!(
            "location /{module}/ {{ {pass} }}
            location /public/{module}/ {{ auth_request off; {pass} }}
            location /basic/{module}/ {{ auth_request /_vestibule/verify/basic; {pass} }}"
        ));
    }
    builder
}

fn forging(request: Request) -> Request {
    let forge = |request: Request, name| request.header(name, "forged");
    let request = removed_headers().into_iter().fold(request, forge);
    request.header("authorization", BASIC)
}

#[tokio::test]
async fn each_module_hands_over_the_identity_and_nothing_that_a_client_made_up() {
    let grpc = Port::reserve();
    let (stack, ada) = signed_in(site(&grpc)).await;
    let (id, host) = (
        id_of_ada(&stack).to_string(),
        stack.nginx.address().to_string(),
    );
    ada.set_cookie("theme", "dark");

    for module in MODULES {
        for (area, user_id) in [("", Some(id.as_str())), ("/public", None)] {
            let path = format!("{area}/{module}/echo");
            let seen = forging(ada.get(&path)).await.expect(200).echo();
            assert!(
                seen.headers.iter().all(|(_, value)| value != "forged"),
                "{path}: {seen:?}"
            );
            assert_eq!(seen.header("x-user-id"), user_id, "{path}");
            assert_eq!(
                seen.header("x-access-token").is_some(),
                user_id.is_some(),
                "{path}"
            );
            assert_eq!(seen.header("cookie"), Some("theme=dark"), "{path}");
            assert_eq!(seen.header("authorization"), Some(BASIC), "{path}");
            assert_eq!(
                seen.header("x-forwarded-host"),
                Some(host.as_str()),
                "{path}"
            );
        }
        forging(stack.visitor().get(&format!("/{module}/echo")))
            .await
            .expect(401);
    }
    assert!(
        !stack.nginx.log().contains("could not build"),
        "{}",
        stack.nginx.log()
    );
}

#[tokio::test]
async fn remote_user_is_the_signed_in_user_or_absent() {
    let grpc = Port::reserve();
    let (_stack, ada) = signed_in(site(&grpc)).await;

    for module in CGI_MODULES {
        // nginx's own parameters, which a site with the module uses, send an empty value too.
        for (area, user) in [("", Some(ADA)), ("/public", by_wiring(None, Some("")))] {
            let request = ada
                .get(&format!("{area}/{module}/echo"))
                .header("proxy", "x.test");
            let seen = forging(request).await.echo();
            assert_eq!(seen.header("REMOTE_USER"), user, "{area}/{module}");
            assert_eq!(seen.header("proxy"), None);
        }
    }
}

#[tokio::test]
async fn no_module_hands_over_a_token_that_basic_took() {
    let grpc = Port::reserve();
    let stack = site(&grpc).start().await;
    let create = stack.cli(["token", "create", "--name", "backup", "--role", "user"]);
    let bearer = format!("Bearer {}", create.run().await.expect_success().trim_end());

    for module in MODULES {
        let request = stack.visitor().get(&format!("/basic/{module}/echo"));
        let seen = request.header("authorization", &bearer).await.echo();
        assert_eq!(seen.header("x-user-name"), Some("backup"), "{module}");
        assert_eq!(seen.header("authorization"), None, "{module}");
    }
}

/// With a body, grpcio reports up to a fifth of the refused streams as `INTERNAL`.
#[tokio::test]
async fn a_refused_grpc_call_gets_its_status_and_no_body() {
    let admins = "location /admin/ {
        auth_request /_vestibule/verify/role=admin;
        include vestibule/grpc.conf;
        grpc_pass app;
    }";
    let (stack, ada) = signed_in(Stack::builder().server(admins)).await;
    let is_refused = async |visitor: &Visitor, status| {
        let call = visitor.post("/admin/Show");
        let reply = call.header("content-type", "application/grpc").await;
        assert_eq!(reply.expect(status).header("content-length"), Some("0"));
    };

    is_refused(&stack.visitor(), 401).await;
    is_refused(&ada, 403).await;
    stack.vestibule().kill().await;
    is_refused(&ada, 503).await;
}

#[tokio::test]
async fn behind_a_balancer_that_ends_tls_each_app_is_told_https() {
    let grpc = Port::reserve();
    let builder = site(&grpc).set("VESTIBULE_PUBLIC_URL", "https://127.0.0.1:{port}");
    let stack = builder.start().await;
    stack.add_user(ADA);
    let ada = stack
        .visitor()
        .with_origin(&stack.url("").replace("http:", "https:"));
    ada.login(ADA, kit::PASSWORD).await;

    for module in MODULES {
        let seen = ada.get(&format!("/{module}/echo")).await.echo();
        assert_eq!(seen.header("x-forwarded-proto"), Some("https"), "{module}");
        // With the module these two are nginx's own parameters, which know only of its own TLS.
        if CGI_MODULES.contains(&module) && !uses_module() {
            assert_eq!(seen.header("HTTPS"), Some("on"));
            assert_eq!(seen.header("REQUEST_SCHEME"), Some("https"));
        }
    }
}

/// Answers each connection until the test program ends.
fn serve(answer: fn(&mut TcpStream)) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        listener
            .incoming()
            .flatten()
            .for_each(|mut stream| answer(&mut stream))
    });
    address
}

fn take(from: &mut impl Read, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    from.read_exact(&mut bytes).unwrap();
    bytes
}

fn big_endian(bytes: &[u8]) -> usize {
    bytes
        .iter()
        .fold(0, |number, &byte| number << 8 | usize::from(byte))
}

fn uwsgi(stream: &mut TcpStream) {
    let head = take(stream, 4);
    let block = take(stream, big_endian(&[head[2], head[1]]));
    let (mut rest, mut variables) = (block.as_slice(), Vec::new());
    while !rest.is_empty() {
        variables.push([(); 2].map(|()| {
            let length = take(&mut rest, 2);
            take(&mut rest, big_endian(&[length[1], length[0]]))
        }));
    }
    write!(stream, "HTTP/1.1 200 OK\r\n\r\n{}", echo(variables)).unwrap();
}

fn fastcgi(stream: &mut TcpStream) {
    const END_REQUEST: u8 = 3;
    const PARAMS: u8 = 4;
    const STDIN: u8 = 5;
    const STDOUT: u8 = 6;

    let mut block = Vec::new();
    loop {
        let head = take(stream, 8);
        let content = take(stream, big_endian(&head[4..6]));
        take(stream, head[6].into());
        match head[1] {
            PARAMS => block.extend(content),
            STDIN => break,
            _ => {}
        }
    }
    let (mut rest, mut variables) = (block.as_slice(), Vec::new());
    while !rest.is_empty() {
        let lengths = [(); 2].map(|()| match rest[0] {
            ..0x80 => big_endian(&take(&mut rest, 1)),
            _ => big_endian(&take(&mut rest, 4)) & 0x7FFF_FFFF,
        });
        variables.push(lengths.map(|length| take(&mut rest, length)));
    }
    let answer = format!("Status: 200\r\n\r\n{}", echo(variables));
    for (kind, content) in [
        (STDOUT, answer.as_bytes()),
        (STDOUT, b""),
        (END_REQUEST, &[0; 8]),
    ] {
        let [high, low] = u16::try_from(content.len()).unwrap().to_be_bytes();
        stream
            .write_all(&[&[1, kind, 0, 1, high, low, 0, 0], content].concat())
            .unwrap();
    }
}

fn echo(variables: Vec<[Vec<u8>; 2]>) -> String {
    let headers = variables.into_iter().map(|pair| {
        let [name, value] = pair.map(|bytes| String::from_utf8(bytes).unwrap());
        let header = name
            .strip_prefix("HTTP_")
            .map(|name| name.replace('_', "-"));
        (header.unwrap_or(name), value)
    });
    json!(Echo {
        method: String::new(),
        uri: String::new(),
        headers: headers.collect(),
        body_length: 0,
        body_sha256: String::new(),
    })
    .to_string()
}
