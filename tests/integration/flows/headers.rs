//! Headers that other origins and other proxies depend on.

use kit::Stack;
use serde_json::json;

#[tokio::test]
async fn a_listed_origin_can_read_how_long_its_address_must_wait() {
    let listed = "https://spa.test";
    let builder = Stack::builder().set("VESTIBULE_CORS_ORIGINS", listed);
    let stack = builder
        .set("VESTIBULE_LIMIT_REQUESTS", "1/1h")
        .start()
        .await;
    let log_in = || {
        let body = json!({ "email": "ada@example.com", "password": "wrong" });
        let request = stack.visitor().post("/auth/login").json(&body);
        request.header("origin", listed)
    };
    log_in().await.expect(401);

    let reply = log_in().await.expect(429);

    assert_eq!(reply.all("access-control-allow-origin"), [listed]);
    assert_eq!(reply.all("access-control-allow-credentials"), ["true"]);
    assert_eq!(reply.all("access-control-expose-headers"), ["retry-after"]);
    assert!(reply.header("retry-after").is_some());
}

#[tokio::test]
async fn forward_auth_passes_on_no_session_cookie_under_an_earlier_name() {
    let stack = Stack::start().await;
    let ada = stack.signed_in("ada@example.com").await;
    let ours = ada.session_cookie().unwrap();
    let cookies = format!("a=1; earlier=vst1.abc; {ours}; spaced= vst1.abc; b=xvst1.2");

    let question = stack.vestibule().visitor().get("/forward-auth");
    let reply = question.header("cookie", cookies).await.expect(200);

    assert_eq!(reply.all("cookie"), ["a=1; b=xvst1.2"]);
}
