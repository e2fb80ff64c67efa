//! Bearer tokens, logout and password changes.

use reqwest::Method;
use serde_json::json;

use crate::answer::send;
use crate::client::{Auth, PASSWORD};

#[tokio::test]
async fn the_user_endpoint_needs_a_users_live_token() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    assert_eq!(auth.whoami(&session).await.text("id"), user.id);

    let mut expired = session.claims();
    expired["exp"] = json!(1_000_000_000);
    for token in [
        "nonsense".into(),
        auth.sign(&expired),
        auth.sign(&json!({"role": "anon"})),
    ] {
        auth.whoami_by_token(&token)
            .await
            .assert_refused(403, "bad_jwt");
    }
}

#[tokio::test]
async fn admin_endpoints_refuse_a_users_token() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    for path in ["/admin/users", "/admin/generate_link", "/invite"] {
        auth.as_user(&session, Method::POST, path, json!({}))
            .await
            .assert_refused(403, "not_admin");
    }
}

#[tokio::test]
async fn the_logout_scope_decides_which_sessions_end() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let scopes = [
        ("?scope=local", [403, 200]),
        ("?scope=others", [200, 403]),
        ("?scope=global", [403, 403]),
        ("", [403, 403]),
    ];
    for (scope, expected) in scopes {
        let (this, other) = (auth.login(&user).await, auth.login(&user).await);
        let request = auth.request(Method::POST, &format!("/logout{scope}"));
        let logout = send(request.bearer_auth(this.text("access_token"))).await;
        assert_eq!((logout.status, logout.raw.as_str()), (204, ""));
        assert_eq!(
            [
                auth.whoami(&this).await.status,
                auth.whoami(&other).await.status
            ],
            expected,
            "{scope}"
        );
    }
}

#[tokio::test]
async fn nothing_of_a_session_works_after_logout() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let logout = |path| auth.as_user(&session, Method::POST, path, json!({}));
    logout("/logout?scope=all")
        .await
        .assert_refused(400, "validation_failed");
    assert_eq!(logout("/logout").await.status, 204);
    logout("/logout")
        .await
        .assert_refused(403, "session_not_found");
    auth.refresh(&session)
        .await
        .assert_refused(400, "refresh_token_not_found");
}

#[tokio::test]
async fn a_password_change_ignores_the_current_password_and_ends_the_other_sessions() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let (this, other) = (auth.login(&user).await, auth.login(&user).await);
    auth.post("/recover", json!({"email": user.email}))
        .await
        .ok();
    let change = json!({"password": "battery staple", "current_password": "wrong"});
    assert_eq!(
        auth.as_user(&this, Method::PUT, "/user", change)
            .await
            .text("id"),
        user.id
    );

    auth.refresh(&this).await.ok();
    auth.refresh(&other)
        .await
        .assert_refused(400, "refresh_token_not_found");
    auth.try_password(&user.email, "battery staple").await.ok();
    let pending = auth.mailbox.next(&user.email).await;
    auth.verify("recovery", &pending.token_hash)
        .await
        .assert_refused(403, "otp_expired");
}

#[tokio::test]
async fn a_password_set_by_an_administrator_ends_every_session() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    auth.edit(&user, json!({"password": "battery staple"}))
        .await;
    auth.whoami(&session)
        .await
        .assert_refused(403, "session_not_found");
}

#[tokio::test]
async fn new_passwords_follow_the_rules() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let too_long = "x".repeat(73);
    let cases = [
        ("", 422, "weak_password"),
        ("12345", 422, "weak_password"),
        (&too_long, 400, "validation_failed"),
        (PASSWORD, 422, "same_password"),
    ];
    for (password, status, code) in cases {
        auth.as_user(
            &session,
            Method::PUT,
            "/user",
            json!({"password": password}),
        )
        .await
        .assert_refused(status, code);
    }
}

#[tokio::test]
async fn users_write_their_own_metadata_but_not_the_apps() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let update = |body| auth.as_user(&session, Method::PUT, "/user", body);
    update(json!({"app_metadata": {"role": "admin"}}))
        .await
        .assert_refused(403, "not_admin");
    let updated = update(json!({"data": {"role": "admin", "email_verified": null}}))
        .await
        .ok();
    assert_eq!(updated.body["user_metadata"], json!({"role": "admin"}));
}
