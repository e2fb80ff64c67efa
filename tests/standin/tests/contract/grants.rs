//! The password and refresh grants.

use reqwest::Method;
use serde_json::json;

use crate::answer::keys;
use crate::client::{Auth, PASSWORD, new_email};

#[tokio::test]
async fn a_login_gives_tokens_and_the_user() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    assert_eq!(
        keys(&session.body),
        "access_token expires_at expires_in refresh_token token_type user weak_password"
    );
    assert_eq!(
        (
            session.text("token_type"),
            session.text("refresh_token").len()
        ),
        ("bearer", 12)
    );
    assert_eq!(session.body["expires_in"], 3600);
    assert_eq!(session.header("sb-auth-user-id"), Some(user.id.as_str()));
    assert_eq!(
        session.header("sb-auth-session-id"),
        session.claims()["session_id"].as_str()
    );

    let shown = &session.body["user"];
    assert_eq!(
        keys(shown),
        "app_metadata aud confirmed_at created_at email email_confirmed_at id identities \
         is_anonymous last_sign_in_at phone role updated_at user_metadata"
    );
    assert_eq!(
        keys(&shown["identities"][0]),
        "created_at email id identity_data identity_id last_sign_in_at provider updated_at user_id"
    );
}

#[tokio::test]
async fn the_access_token_carries_the_users_claims() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    auth.edit(
        &user,
        json!({"app_metadata": {"role": "admin"}, "user_metadata": {"name": "Ada"}}),
    )
    .await;
    let session = auth.login(&user).await;
    let claims = session.claims();
    let expected = json!({
        "iss": auth.url, "sub": user.id, "aud": "authenticated", "role": "authenticated",
        "email": user.email, "phone": "", "is_anonymous": false, "aal": "aal1",
        "app_metadata": {"provider": "email", "providers": ["email"], "role": "admin"},
        "user_metadata": {"email_verified": true, "name": "Ada"},
        "amr": [{"method": "password", "timestamp": claims["amr"][0]["timestamp"]}],
        "iat": claims["exp"].as_u64().unwrap() - 3600, "exp": session.body["expires_at"],
        "session_id": claims["session_id"],
    });
    assert_eq!(claims, expected);
    assert!((700..1000).contains(&session.text("access_token").len()));
}

#[tokio::test]
async fn the_address_may_differ_in_case_but_not_by_a_space() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    auth.try_password(&email.to_uppercase(), PASSWORD)
        .await
        .ok();
    auth.try_password(&format!("{email} "), PASSWORD)
        .await
        .assert_refused(400, "invalid_credentials");
}

#[tokio::test]
async fn wrong_and_unknown_look_alike_but_banned_does_not() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let wrong = auth.try_password(&user.email, "wrong").await;
    wrong.assert_refused(400, "invalid_credentials");
    assert_eq!(
        auth.try_password(&new_email(), "wrong").await.body,
        wrong.body
    );
    assert_eq!(auth.try_password(&user.email, "").await.body, wrong.body);

    auth.edit(&user, json!({"ban_duration": "1h"})).await;
    auth.try_password(&user.email, "wrong")
        .await
        .assert_refused(400, "user_banned");
}

#[tokio::test]
async fn only_the_right_password_reveals_an_unconfirmed_address() {
    let auth = Auth::start();
    let email = new_email();
    auth.as_admin(
        Method::POST,
        "/admin/users",
        json!({"email": email, "password": PASSWORD}),
    )
    .await
    .ok();
    auth.try_password(&email, "wrong")
        .await
        .assert_refused(400, "invalid_credentials");
    auth.try_password(&email, PASSWORD)
        .await
        .assert_refused(400, "email_not_confirmed");
}

#[tokio::test]
async fn a_login_reads_only_72_bytes_of_the_password() {
    let auth = Auth::start();
    let (user, password) = (auth.new_user().await, "p".repeat(72));
    auth.edit(&user, json!({"password": password})).await;
    auth.try_password(&user.email, &format!("{password} and more"))
        .await
        .ok();
}

#[tokio::test]
async fn malformed_grants_are_refused() {
    let auth = Auth::start();
    auth.post("/token?grant_type=magic", json!({}))
        .await
        .assert_refused(400, "invalid_credentials");
    for body in [
        json!({"password": "x"}),
        json!({"email": "a@example.com", "phone": "15550100"}),
    ] {
        auth.post("/token?grant_type=password", body)
            .await
            .assert_refused(400, "validation_failed");
    }
    for (token, code) in [
        ("", "validation_failed"),
        ("short", "validation_failed"),
        ("abcdefghijkl", "refresh_token_not_found"),
    ] {
        auth.post(
            "/token?grant_type=refresh_token",
            json!({"refresh_token": token}),
        )
        .await
        .assert_refused(400, code);
    }
}

#[tokio::test]
async fn an_anonymous_user_has_the_authenticated_role() {
    let session = Auth::start().post("/signup", json!({})).await.ok();
    let claims = session.claims();
    assert_eq!(
        json!([claims["role"], claims["is_anonymous"], claims["email"]]),
        json!(["authenticated", true, ""])
    );
    assert_eq!(session.methods(), ["anonymous"]);
}

#[tokio::test]
async fn a_refresh_keeps_the_session_and_rebuilds_the_claims() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let first = auth.login(&user).await;
    auth.edit(&user, json!({"app_metadata": {"role": "editor"}}))
        .await;
    let second = auth.refresh(&first).await.ok();
    assert_eq!(
        keys(&second.body),
        "access_token expires_at expires_in refresh_token token_type user"
    );
    assert_ne!(second.text("refresh_token"), first.text("refresh_token"));
    assert_eq!(second.claims()["session_id"], first.claims()["session_id"]);
    assert_eq!(second.claims()["amr"], first.claims()["amr"]);
    assert_eq!(second.claims()["app_metadata"]["role"], "editor");
}

#[tokio::test]
async fn one_token_behind_gets_the_current_token_at_any_age() {
    let auth = Auth::start();
    let first = auth.login(&auth.new_user().await).await;
    let second = auth.refresh(&first).await.ok();
    auth.let_time_pass(11).await;
    assert_eq!(
        auth.refresh(&first).await.text("refresh_token"),
        second.text("refresh_token")
    );
}

#[tokio::test]
async fn two_tokens_behind_gets_a_sibling_within_the_reuse_interval() {
    let auth = Auth::start();
    let first = auth.login(&auth.new_user().await).await;
    let second = auth.refresh(&first).await.ok();
    let third = auth.refresh(&second).await.ok();
    let sibling = auth.refresh(&first).await.ok();
    for other in [&first, &second, &third] {
        assert_ne!(sibling.text("refresh_token"), other.text("refresh_token"));
    }
    auth.refresh(&third).await.ok();
}

#[tokio::test]
async fn two_tokens_behind_revokes_the_family_after_the_reuse_interval() {
    let auth = Auth::start();
    let first = auth.login(&auth.new_user().await).await;
    let second = auth.refresh(&first).await.ok();
    let third = auth.refresh(&second).await.ok();
    auth.let_time_pass(11).await;
    auth.refresh(&first)
        .await
        .assert_refused(400, "refresh_token_already_used");
    auth.let_time_pass(11).await;
    auth.refresh(&third)
        .await
        .assert_refused(400, "refresh_token_already_used");
    auth.whoami(&third).await.ok();
}

#[tokio::test]
async fn a_ban_suspends_a_session_without_ending_it() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    auth.edit(&user, json!({"ban_duration": "1h"})).await;
    auth.refresh(&session)
        .await
        .assert_refused(400, "user_banned");
    auth.whoami(&session)
        .await
        .assert_refused(403, "user_banned");
    auth.edit(&user, json!({"ban_duration": "none"})).await;
    auth.refresh(&session).await.ok();
}

#[tokio::test]
async fn deleting_a_user_ends_the_session() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let (session, path) = (auth.login(&user).await, format!("/admin/users/{}", user.id));
    assert_eq!(
        auth.as_admin(Method::GET, &path, json!({}))
            .await
            .text("email"),
        user.email
    );
    auth.as_admin(Method::DELETE, &path, json!({})).await.ok();
    auth.as_admin(Method::GET, &path, json!({}))
        .await
        .assert_refused(404, "user_not_found");
    auth.refresh(&session)
        .await
        .assert_refused(400, "refresh_token_not_found");
    auth.whoami(&session)
        .await
        .assert_refused(403, "user_not_found");
}
