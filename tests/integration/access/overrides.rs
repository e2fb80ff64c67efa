//! No header or query that overrides a request's method or path gets round a term.

use kit::{Method, PASSWORD, raw_request};

use super::{ADA, bearing, guarding, links::link_to, passed, path, user};

const HEADERS: [&str; 3] = [
    "x-http-method-override",
    "x-http-method",
    "x-method-override",
];
const ROLES: &str = "write=editor,delete=admin";

#[tokio::test]
async fn a_request_is_judged_by_the_strictest_method_that_it_names() {
    let stack = guarding(&[ROLES]).start().await;
    let mut users = Vec::new();
    for role in ["viewer", "editor", "admin"] {
        let email = format!("{role}@example.com");
        users.push(stack.signed_in_as(user(&email, role)).await);
    }
    let url = path(ROLES);
    for (method, named, lowest) in [
        (Method::GET, "head", 0),
        (Method::GET, "PUT", 1),
        (Method::POST, "GET", 1),
        (Method::POST, "PATCH", 1),
        (Method::POST, "DELETE", 2),
        (Method::GET, "delete", 2),
        (Method::POST, "PUT,DELETE", 2),
        (Method::POST, "%44ELETE", 2),
        (Method::DELETE, "GET", 2),
    ] {
        for (rank, user) in users.iter().enumerate() {
            let expected = if rank < lowest { 403 } else { 200 };
            let by_query = user.request(method.clone(), &format!("{url}?a=1&_method={named}"));
            assert_eq!(by_query.await.status, expected, "{method} {named} {rank}");
            for header in HEADERS {
                let reply = user
                    .request(method.clone(), &url)
                    .header(header, named)
                    .await;
                assert_eq!(reply.status, expected, "{method} {header}: {named} {rank}");
                if expected == 200 {
                    assert_eq!(passed(reply, header).as_deref(), Some(named));
                }
            }
        }
    }

    // Some versions of nginx show the check only the first of two headers.
    for header in HEADERS {
        let cookie = users[1].session_cookie().unwrap();
        let request = format!(
            "POST {url} HTTP/1.1\r\nHost: 127.0.0.1\r\nCookie: {cookie}\r\nContent-Length: 0\r\n\
             {header}: PUT\r\n{header}: DELETE\r\n\r\n"
        );
        let reply = raw_request(stack.nginx.address(), request).await;
        assert!(reply.status == 403 || passed(reply, header).unwrap() == "PUT");
    }
}

#[tokio::test]
async fn a_reader_and_a_read_only_token_pass_by_every_safe_method_and_no_other() {
    const TERMS: &str = "token,write=editor";
    let builder = guarding(&[TERMS]).set("VESTIBULE_PERSONAL_TOKENS", "1d");
    let stack = builder.start().await;
    let reader = stack.signed_in_as(user("bob@example.com", "viewer")).await;
    let editor = stack.signed_in_as(user(ADA, "editor")).await;
    let read_only = editor.personal_token(ADA, PASSWORD, &[("read_only", "on")]);
    let (bearer, program) = (format!("Bearer {}", read_only.await), stack.visitor());
    let url = path(TERMS);
    for (methods, status) in [
        ("PROPFIND REPORT SEARCH QUERY", 200),
        ("PROPPATCH MKCOL MKCALENDAR COPY MOVE LOCK PURGE", 403),
    ] {
        for name in methods.split(' ') {
            let method: Method = name.parse().unwrap();
            let by_reader = || reader.request(method.clone(), &url);
            assert_eq!(by_reader().await.status, status, "{name}");
            by_reader().header(HEADERS[0], "PUT").await.expect(403);
            let by_token = program.request(method, &url);
            let by_token = by_token.header("authorization", &bearer).await;
            assert_eq!(by_token.status, status, "{name}");
        }
    }
}

#[tokio::test]
async fn neither_a_read_only_token_nor_a_link_nor_a_preflight_writes_by_an_override() {
    const TERMS: &str = "token,link,preflight";
    let builder = guarding(&[TERMS]).set("VESTIBULE_PERSONAL_TOKENS", "1d");
    let stack = builder.start().await;
    let (ada, program) = (stack.signed_in(ADA).await, stack.visitor());
    let token = ada
        .personal_token(ADA, PASSWORD, &[("read_only", "on")])
        .await;
    let link = link_to(&ada, &path(TERMS)).await;
    for header in HEADERS {
        for (named, refusals) in [("", [200; 3]), ("DELETE", [403, 401, 401])] {
            let preflight = program.request(Method::OPTIONS, &path(TERMS));
            let preflight = preflight
                .header("origin", "https://spa.test")
                .header("access-control-request-method", "GET");
            let requests = [
                bearing(&program, TERMS, &token),
                program.get(&link),
                preflight,
            ];
            for (request, status) in requests.into_iter().zip(refusals) {
                assert_eq!(
                    request.header(header, named).await.status,
                    status,
                    "{header}"
                );
            }
        }
    }
    let deleting = link_to(&ada, &format!("{}?_method=DELETE", path(TERMS))).await;
    program.get(&deleting).await.expect(401);
}

#[tokio::test]
async fn no_header_names_another_path_to_the_app() {
    let public = "location /public/ {
        auth_request off; include vestibule/app.conf; proxy_pass http://app;
    }";
    let stack = guarding(&[]).server(public).start().await;
    let ada = stack.signed_in(ADA).await;
    for path in ["/echo", "/public/echo"] {
        for header in ["x-original-url", "x-rewrite-url"] {
            let reply = ada.get(path).header(header, "/admin/").await;
            assert_eq!(passed(reply, header), None, "{header} at {path}");
        }
    }
}
