//! The term `basic`: an API token as the password or the user name of HTTP Basic.

use base64::{Engine, prelude::BASE64_STANDARD};
use kit::{Request, Stack};

use super::{ADA, bearing, create_token, guarding, passed, path};

fn basic(user: &str, password: &str) -> String {
    format!(
        "Basic {}",
        BASE64_STANDARD.encode(format!("{user}:{password}"))
    )
}

fn sending(stack: &Stack, terms: &str, authorization: &str) -> Request {
    let request = stack.visitor().get(&path(terms));
    request.header("authorization", authorization)
}

#[tokio::test]
async fn a_token_passes_as_the_password_or_the_user_name_and_does_not_reach_the_app() {
    let stack = guarding(&["basic"]).start().await;
    let token = create_token(&stack, "backup", "editor").await;

    for authorization in [
        basic("boss", &token),
        basic("", &token),
        basic("zoë:x@example.com", &token),
        basic("ab", &token).replace("Basic", "basic "),
        basic("ab", &token).replace('=', ""),
        basic(&token, ""),
        basic(&token, "x-oauth:basic"),
        format!("Basic {}", BASE64_STANDARD.encode(&token)),
        format!("Bearer {token}"),
    ] {
        let seen = sending(&stack, "basic", &authorization)
            .await
            .expect(200)
            .echo();
        assert_eq!(seen.header("x-user-name"), Some("backup"));
        assert_eq!(seen.header("authorization"), None);
    }
}

#[tokio::test]
async fn another_origins_page_cannot_write_with_a_password_that_the_browser_remembers() {
    let stack = guarding(&["basic"]).start().await;
    let token = create_token(&stack, "backup", "editor").await;

    for (fetch_site, expected) in [
        ("same-origin", 200),
        ("same-site", 403),
        ("cross-site", 403),
    ] {
        let write = stack.visitor().post(&path("basic"));
        let write = write.header("authorization", basic("x", &token));
        write
            .header("sec-fetch-site", fetch_site)
            .await
            .expect(expected);
    }
}

#[tokio::test]
async fn only_the_term_basic_takes_a_password_and_the_other_terms_still_apply() {
    let stack = guarding(&["token", "basic,role=admin"]).start().await;
    let token = create_token(&stack, "backup", "editor").await;

    sending(&stack, "token", &basic("x", &token))
        .await
        .expect(401);
    sending(&stack, "basic,role=admin", &basic("x", &token))
        .await
        .expect(403);
    let admitted = bearing(&stack.visitor(), "token", &token).await;
    assert_eq!(passed(admitted, "authorization"), None);
}

#[tokio::test]
async fn anything_but_a_live_token_gets_the_same_challenge() {
    let stack = guarding(&["basic"]).start().await;
    let (token, revoked) = (
        create_token(&stack, "backup", "editor").await,
        create_token(&stack, "old", "editor").await,
    );
    stack
        .cli(["token", "revoke", "old"])
        .run()
        .await
        .expect_success();
    let cookie = stack.signed_in(ADA).await.cookies()["vestibule"].clone();

    for authorization in [
        basic(ADA, kit::PASSWORD),
        basic("x", &revoked),
        basic("x", &cookie),
        basic(&revoked, ""),
        basic(&cookie, ""),
        basic(&token, &revoked),
        format!("Basic {token}"),
        "Basic".to_owned(),
        String::new(),
    ] {
        let reply = sending(&stack, "basic", &authorization).await.expect(401);
        assert_eq!(
            reply.all("www-authenticate"),
            [r#"Basic realm="Vestibule""#]
        );
    }
}

#[tokio::test]
async fn a_browser_is_led_to_the_login_but_a_program_that_accepts_html_is_challenged() {
    let stack = guarding(&["basic"]).start().await;
    let accepting_html = || {
        stack
            .visitor()
            .get(&path("basic"))
            .header("accept", "text/html")
    };

    for page in [
        stack.visitor().navigate(&path("basic")),
        accepting_html().header("upgrade-insecure-requests", "1"),
    ] {
        assert_eq!(page.await.expect(303).header("www-authenticate"), None);
    }
    assert!(
        accepting_html()
            .await
            .expect(401)
            .header("www-authenticate")
            .is_some()
    );
}

#[tokio::test]
async fn a_password_that_is_the_apps_own_reaches_it_beside_a_session() {
    let stack = guarding(&["basic"]).start().await;
    let (ada, own) = (stack.signed_in(ADA).await, basic("boss", "x"));

    let seen = ada
        .get(&path("basic"))
        .header("authorization", &own)
        .await
        .echo();

    assert_eq!(seen.header("x-user-email"), Some(ADA));
    assert_eq!(seen.header("authorization"), Some(own.as_str()));
}

#[tokio::test]
async fn an_outage_is_no_challenge() {
    let stack = guarding(&["basic"]).relayed().start().await;
    let token = create_token(&stack, "backup", "editor").await;

    stack.relay(0).cut();

    let reply = sending(&stack, "basic", &basic("x", &token))
        .await
        .expect(503);
    assert_eq!(reply.header("www-authenticate"), None);
}

#[tokio::test]
async fn a_token_stays_taken_after_an_internal_redirect_to_another_check() {
    let builder = guarding(&["optional"]).server(&format!(
        "location /files/ {{ auth_request /_vestibule/verify/basic; try_files /none {}; }}",
        path("optional")
    ));
    let stack = builder.start().await;
    let token = create_token(&stack, "backup", "editor").await;

    let request = stack.visitor().get("/files/x");
    let reply = request.header("authorization", basic("x", &token)).await;

    assert_eq!(passed(reply, "authorization"), None);
}
