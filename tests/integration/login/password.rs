//! What a password earns, and what a refusal gives away.

use std::time::{Duration, Instant};

use kit::{Request, Stack, Visitor};
use serde_json::json;
use standin::{Endpoint, Fault, User};

use super::{
    ADA, Form, PASSWORD, id_of_ada, known_as, sign_in, signed_in, stored_sessions, target, with_ada,
};

fn json_login(visitor: &Visitor, email: &str, password: &str) -> Request {
    visitor
        .post("/auth/login")
        .json(&json!({"email": email, "password": password}))
}

#[tokio::test]
async fn the_right_password_leads_to_the_app_as_that_user() {
    let stack =
        with_ada(Stack::builder().location("auth_request /_vestibule/verify/access-token;")).await;
    let ada = stack.visitor();

    let reply = ada.login(ADA, PASSWORD).await;

    assert_eq!(target(&stack, &reply), stack.url("/"));
    let seen = ada.get("/echo").await.echo();
    let id = id_of_ada(&stack).to_string();
    assert_eq!(seen.header("x-user-id"), Some(id.as_str()));
    assert_eq!(seen.header("x-user-email"), Some(ADA));
    assert_eq!(seen.header("x-user-role"), Some("user"));
    let token = seen.header("x-access-token").expect("the user's token");
    assert_eq!(standin::claims_of(token)["sub"], id);
    assert!(
        !format!("{reply:?}").contains(token),
        "the browser got the token"
    );
    assert_eq!(known_as(&stack.visitor()).await, None);
}

#[tokio::test]
async fn the_same_route_takes_json() {
    let stack = with_ada(Stack::builder()).await;
    let ada = stack.visitor();

    let mut answer = json_login(&ada, ADA, PASSWORD).await.expect(200).json();

    let message = answer
        .as_object_mut()
        .and_then(|fields| fields.remove("message"));
    assert!(message.is_some_and(|message| message.is_string()));
    assert_eq!(
        answer,
        json!({"user_id": id_of_ada(&stack), "email": ADA, "role": "user"})
    );
    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
}

#[tokio::test]
async fn a_login_ends_the_session_that_the_browser_had() {
    let (stack, browser) = signed_in(Stack::builder()).await;
    stack
        .standin
        .add_user(User::new("bob@example.com", PASSWORD));

    for email in [ADA, "bob@example.com"] {
        let before = browser.copy();
        browser.login(email, PASSWORD).await;

        assert_ne!(browser.session_cookie(), before.session_cookie());
        assert_eq!(known_as(&before).await, None);
        assert_eq!(known_as(&browser).await.as_deref(), Some(email));
    }
    assert_eq!(stored_sessions(&stack).await, 1);
}

#[tokio::test]
async fn a_failed_login_leaves_the_session_that_the_browser_had() {
    let (_stack, ada) = signed_in(Stack::builder()).await;

    ada.try_login(ADA, "wrong").await.expect(401);

    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
}

#[tokio::test]
async fn unknown_wrong_and_banned_look_alike_in_words_and_in_time() {
    let stack = with_ada(Stack::builder().unset("VESTIBULE_FAILURE_DELAY")).await;
    stack
        .standin
        .add_user(User::new("ban@example.com", PASSWORD).banned());
    let visitor = stack.visitor();
    let form = Form::open(&visitor, "/auth/login").await;

    let mut answers = Vec::new();
    for (email, password) in [
        ("who@example.com", PASSWORD),
        (ADA, "wrong"),
        ("ban@example.com", PASSWORD),
    ] {
        let started = Instant::now();
        let json = json_login(&visitor, email, password)
            .await
            .expect(401)
            .json();
        let page = Form(form.submit(&visitor, email, password).await.expect(401));
        assert!(
            started.elapsed() >= Duration::from_secs(2),
            "{email} was refused early"
        );
        let page = page
            .0
            .text()
            .replace(email, "")
            .replace(&page.value("receipt"), "")
            .replace(&page.value("csrf"), "");
        answers.push((json, page));
    }

    assert!(answers[0].0["detail"].is_string());
    assert_eq!(answers[0], answers[1]);
    assert_eq!(answers[0], answers[2]);
    assert_eq!(stored_sessions(&stack).await, 0);
}

#[tokio::test]
async fn an_outage_of_supabase_is_not_called_a_wrong_password() {
    let stack = with_ada(Stack::builder()).await;
    let ada = stack.visitor();

    for fault in [
        Fault::Html(502),
        Fault::Error(500, "unexpected_failure"),
        Fault::GatewayUnauthorized,
    ] {
        stack.standin.fail(Endpoint::Password, fault);
        let form = Form(ada.try_login(ADA, PASSWORD).await.expect(503));
        assert!(form.0.text().contains("unavailable"), "{:?}", form.0);
        assert_eq!(form.value("email"), ADA);
    }
    assert!(json_login(&ada, ADA, PASSWORD).await.expect(503).json()["detail"].is_string());

    stack.standin.clear_faults();
    ada.login(ADA, PASSWORD).await;
}

#[tokio::test]
async fn spellings_of_an_address_share_one_account_and_one_limit() {
    let stack = with_ada(Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "3/1h")).await;
    let (ada, guesser) = (stack.visitor(), stack.visitor());
    ada.login(" Ada@Example.COM ", PASSWORD).await;
    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));

    for spelling in [ADA, "ADA@EXAMPLE.COM", "\tada@example.com "] {
        guesser.try_login(spelling, "wrong").await.expect(401);
    }

    let refusal = guesser
        .try_login(" aDa@example.com", "wrong")
        .await
        .expect(429);
    assert!(
        refusal.text().to_lowercase().contains("too many"),
        "{refusal:?}"
    );
    assert!(
        refusal
            .header("retry-after")
            .is_some_and(|seconds| seconds.parse::<u32>().is_ok())
    );
}

#[tokio::test]
async fn a_password_is_taken_exactly_as_typed() {
    let stack = Stack::start().await;
    let password = " Zoë's 100% +&= \"word\" ";
    stack.standin.add_user(User::new(ADA, password));

    stack
        .visitor()
        .try_login(ADA, password.trim())
        .await
        .expect(401);
    stack.visitor().login(ADA, password).await;
    json_login(&stack.visitor(), ADA, password)
        .await
        .expect(200);
}

#[tokio::test]
async fn a_flood_of_logins_is_limited_but_verify_never_is() {
    let (stack, ada) = signed_in(Stack::builder().set("VESTIBULE_LIMIT_REQUESTS", "3/1h")).await;
    for email in ["a@example.com", "b@example.com", "c@example.com"] {
        json_login(&stack.visitor(), email, "wrong")
            .await
            .expect(401);
    }

    let refusal = json_login(&stack.visitor(), ADA, PASSWORD)
        .await
        .expect(429);

    assert!(refusal.json()["detail"].is_string() && refusal.header("retry-after").is_some());
    for _ in 0..10 {
        assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
    }
}

#[tokio::test]
async fn a_password_alone_gives_no_session_to_a_user_with_a_second_factor_or_an_anonymous_one() {
    let stack = Stack::start().await;
    stack
        .standin
        .add_user(User::new("totp@example.com", PASSWORD).totp());
    stack
        .standin
        .add_user(User::new("anon@example.com", PASSWORD).anonymous());

    for email in ["totp@example.com", "anon@example.com"] {
        let visitor = stack.visitor();
        for request in [
            visitor.try_login(email, PASSWORD),
            json_login(&visitor, email, PASSWORD),
        ] {
            let reply = request.await;
            assert!(reply.status < 500, "{reply:?}");
            assert_eq!(visitor.session_cookie(), None, "{email}");
            assert_eq!(known_as(&visitor).await, None, "{email}");
        }
    }
    assert_eq!(stack.standin.count(Endpoint::Password), 4);
}

#[tokio::test]
async fn session_and_refresh_describe_the_user_without_a_token_or_a_call_to_supabase() {
    let stack = Stack::start().await;
    let ada = sign_in(
        &stack,
        User::new(ADA, PASSWORD).app_metadata(json!({"role": "editor"})),
    )
    .await;
    let requests = |visitor: &Visitor| {
        [
            visitor.get("/auth/session"),
            visitor.post("/auth/refresh").json(&json!({})),
        ]
    };

    for request in requests(&ada) {
        let reply = request.await.expect(200);
        let answer = reply.json();
        assert_eq!(answer["user_id"], json!(id_of_ada(&stack)));
        assert_eq!(
            (&answer["email"], &answer["role"]),
            (&json!(ADA), &json!("editor"))
        );
        assert!(!answer["expires_at"].is_null());
        assert_eq!(reply.header("cache-control"), Some("no-store"));
        assert!(
            !reply.text().contains("token") && !reply.text().contains("eyJ"),
            "{reply:?}"
        );
    }
    assert_eq!(stack.standin.count(Endpoint::Refresh), 0);

    for request in requests(&stack.visitor()) {
        assert!(request.await.expect(401).json()["detail"].is_string());
    }
}
