//! Pages on other origins that use the JSON routes.

use kit::{Browser, Method, PASSWORD, Stack};
use serde_json::json;

use super::ADA;

const LISTED: &str = "https://spa.test";
const ALLOW_ORIGIN: &str = "access-control-allow-origin";
const ROUTES: [(&str, &str); 4] = [
    ("POST", "/auth/login"),
    ("GET", "/auth/session"),
    ("POST", "/auth/refresh"),
    ("POST", "/auth/logout"),
];

#[tokio::test]
async fn a_listed_origin_may_read_every_answer_refusals_included() {
    let builder = Stack::builder().set("VESTIBULE_CORS_ORIGINS", LISTED);
    let stack = builder.start().await;
    stack.add_user(ADA);
    for (password, statuses) in [("wrong", [401, 401, 401, 200]), (PASSWORD, [200; 4])] {
        let visitor = stack.visitor();
        for ((method, path), status) in ROUTES.into_iter().zip(statuses) {
            let preflight = visitor
                .request(Method::OPTIONS, path)
                .header("access-control-request-method", method)
                .header("access-control-request-headers", "content-type");
            let request = visitor.request(method.parse().unwrap(), path);
            let request = request.json(&json!({ "email": ADA, "password": password }));
            for (request, status) in [(preflight, 200), (request, status)] {
                let reply = request.header("origin", LISTED).await.expect(status);
                assert_eq!(reply.all(ALLOW_ORIGIN), [LISTED], "{path}");
                assert_eq!(reply.all("access-control-allow-credentials"), ["true"]);
            }
        }
    }
}

#[tokio::test]
async fn no_other_origin_may_read_or_act() {
    let builder = Stack::builder().set("VESTIBULE_CORS_ORIGINS", LISTED);
    let stack = builder.start().await;
    let ada = stack.signed_in(ADA).await;
    for origin in [
        "null",
        "http://spa.test",
        "https://spa.test:444",
        "https://spa.test.x.test",
    ] {
        for (method, path) in ROUTES {
            let preflight = ada.request(Method::OPTIONS, path);
            let preflight = preflight.header("access-control-request-method", method);
            let request = ada.request(method.parse().unwrap(), path).json(&json!({}));
            for request in [preflight, request] {
                let reply = request.header("origin", origin).await;
                assert_eq!(reply.header(ALLOW_ORIGIN), None, "{origin} {path}");
            }
        }
    }
    ada.get("/echo").await.expect(200);
}

#[tokio::test]
async fn a_wildcard_origin_is_refused_at_start_up() {
    let stack = Stack::start().await;
    let serve = stack.cli(["serve"]).set("VESTIBULE_CORS_ORIGINS", "*");
    assert!(
        serve
            .run()
            .await
            .expect_failure()
            .contains("VESTIBULE_CORS_ORIGINS")
    );
}

#[tokio::test]
async fn a_script_logs_in_from_a_listed_origin_and_its_neighbour_learns_nothing() {
    let stack = Stack::builder()
        .hosts(&["login.corp.test"])
        .set("VESTIBULE_CORS_ORIGINS", "http://spa.corp.test:{port}")
        .server("location = /spa { auth_request off; default_type text/html; return 200 '<p>'; }")
        .start()
        .await;
    stack.add_user(ADA);
    let auth = stack.url("/auth");
    let login = format!(
        "return fetch('{auth}/login', {{
            method: 'POST', credentials: 'include', headers: {{ 'content-type': 'application/json' }},
            body: JSON.stringify({{ email: '{ADA}', password: '{PASSWORD}' }}),
        }}).then(reply => reply.status)"
    );
    let who = format!(
        "return fetch('{auth}/session', {{ credentials: 'include' }})
            .then(reply => reply.json()).then(session => session.email, () => 'blocked')"
    );

    let browser = Browser::start().await;
    browser.open(&stack.url_on("spa.corp.test", "/spa")).await;
    assert_eq!(browser.script(&login).await, 200);
    assert_eq!(browser.script(&who).await, ADA);
    browser.open(&stack.url_on("blog.corp.test", "/spa")).await;
    assert_eq!(browser.script(&who).await, "blocked");
}
