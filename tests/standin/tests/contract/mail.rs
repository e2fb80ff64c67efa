//! Links and codes by mail, without PKCE.

use reqwest::Method;
use serde_json::json;
use standin::MailKind;

use crate::answer::{Redirect, keys};
use crate::client::{Auth, PASSWORD, SITE, new_email};

#[tokio::test]
async fn a_magic_link_hash_signs_in_once() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    assert_eq!(
        auth.post("/otp", json!({"email": user.email}))
            .await
            .ok()
            .body,
        json!({})
    );
    let mail = auth.mailbox.next(&user.email).await;
    assert_eq!(
        (mail.kind, mail.token_hash.len()),
        (MailKind::MagicLink, 56)
    );
    assert_eq!(
        Redirect::parse(&mail.link).page,
        format!("{}/verify", auth.url)
    );

    auth.verify("signup", &mail.token_hash)
        .await
        .assert_refused(403, "otp_expired");
    assert_eq!(
        auth.verify("email", &mail.token_hash).await.methods(),
        ["otp"]
    );
    auth.verify("email", &mail.token_hash)
        .await
        .assert_refused(403, "otp_expired");
}

#[tokio::test]
async fn a_recovery_hash_gives_a_full_session_and_passes_as_a_magic_link() {
    let auth = Auth::start();
    for kind in ["recovery", "magiclink", "email"] {
        let user = auth.new_user().await;
        auth.post("/recover", json!({"email": user.email}))
            .await
            .ok();
        let mail = auth.mailbox.next(&user.email).await;
        assert_eq!(mail.kind, MailKind::Recovery);
        assert_eq!(auth.verify(kind, &mail.token_hash).await.methods(), ["otp"]);
    }
}

#[tokio::test]
async fn a_typed_code_survives_wrong_guesses_and_replaces_the_last_one() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    let generate = |kind| {
        auth.as_admin(
            Method::POST,
            "/admin/generate_link",
            json!({"type": kind, "email": email}),
        )
    };
    let (replaced, link) = (generate("recovery").await, generate("magiclink").await);
    assert_eq!(
        (link.text("verification_type"), link.text("email_otp").len()),
        ("magiclink", 6)
    );
    assert_eq!(
        Redirect::parse(link.text("action_link")).query["token"],
        link.text("hashed_token")
    );
    assert!(auth.mailbox.to(&email).is_empty());

    auth.verify("recovery", replaced.text("hashed_token"))
        .await
        .assert_refused(403, "otp_expired");
    let type_in = |code| {
        auth.post(
            "/verify",
            json!({"type": "email", "email": email, "token": code}),
        )
    };
    type_in("1234567").await.assert_refused(403, "otp_expired");
    type_in(link.text("email_otp")).await.ok();
}

#[tokio::test]
async fn verify_takes_a_hash_alone_or_an_address_with_a_code() {
    let auth = Auth::start();
    for body in [
        json!({"token_hash": "abc"}),
        json!({"type": "email"}),
        json!({"type": "email", "token": "123456"}),
        json!({"type": "email", "token_hash": "abc", "email": "a@example.com"}),
        json!({"type": "email", "token_hash": "abc", "redirect_to": SITE}),
        json!({"type": "postcard", "token_hash": "abc"}),
    ] {
        auth.post("/verify", body)
            .await
            .assert_refused(400, "validation_failed");
    }
    let malformed = json!({"type": "email", "email": "nobody", "token": "123456"});
    auth.post("/verify", malformed)
        .await
        .assert_refused(422, "validation_failed");
}

#[tokio::test]
async fn any_code_reveals_a_ban() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    auth.edit(&user, json!({"ban_duration": "1h"})).await;
    let body = json!({"type": "email", "email": user.email, "token": "123456"});
    auth.post("/verify", body)
        .await
        .assert_refused(403, "user_banned");
}

#[tokio::test]
async fn following_a_link_spends_it_and_answers_in_the_fragment() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    auth.post(
        &format!("/otp?redirect_to={SITE}/back"),
        json!({"email": user.email}),
    )
    .await
    .ok();
    let link = auth.mailbox.next(&user.email).await.link;

    let first = auth.visit(&link).await.redirect(303);
    assert_eq!((first.page, first.query.len()), (format!("{SITE}/back"), 0));
    assert_eq!(first.fragment["type"], "magiclink");
    auth.whoami_by_token(&first.fragment["access_token"])
        .await
        .ok();

    let second = auth.visit(&link).await.redirect(303);
    assert!(second.query.is_empty());
    assert_eq!(
        [&second.fragment["error"], &second.fragment["error_code"]],
        ["access_denied", "otp_expired"]
    );
}

#[tokio::test]
async fn a_refused_redirect_silently_becomes_the_site() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    for (asked, allowed) in [
        ("http://localhost:3000/any/path?a=b", true),
        ("http://localhost:4000/other-port", true),
        ("http://127.0.0.1:5000/loopback", true),
        ("https://app.example.com/auth/confirm", true),
        ("https://app.example.com/auth/confirm?next=/deep", false),
        ("https://a.b.example.com/auth/confirm", false),
        ("https://localhost:3000/other-scheme", false),
        ("https://example.org/", false),
        ("http://192.0.2.1/", false),
    ] {
        let body = json!({"type": "recovery", "email": email, "redirect_to": asked});
        let link = auth
            .as_admin(Method::POST, "/admin/generate_link", body)
            .await;
        let used = link.text("redirect_to").trim_end_matches('/');
        assert_eq!(used, if allowed { asked } else { SITE }, "{asked}");
    }
}

#[tokio::test]
async fn magic_links_and_recovery_share_a_timer_that_reveals_accounts() {
    let auth = Auth::start();
    let (known, unknown) = (json!({"email": auth.new_user().await.email}), new_email());
    auth.post("/otp", known.clone()).await.ok();
    auth.post("/recover", known)
        .await
        .assert_refused(429, "over_email_send_rate_limit");
    for _ in 0..2 {
        assert_eq!(
            auth.post("/recover", json!({"email": unknown}))
                .await
                .ok()
                .body,
            json!({})
        );
    }
    assert!(auth.mailbox.to(&unknown).is_empty());
}

#[tokio::test]
async fn mail_endpoints_check_the_address() {
    let auth = Auth::start();
    for path in ["/otp", "/recover", "/signup"] {
        for email in [
            "nobody",
            "a@example.com ",
            &format!("{}@example.com", "a".repeat(250)),
        ] {
            auth.post(path, json!({"email": email, "password": PASSWORD}))
                .await
                .assert_refused(400, "validation_failed");
        }
    }
}

#[tokio::test]
async fn a_magic_link_for_a_stranger_creates_an_account_unless_told_not_to() {
    let auth = Auth::start();
    let email = new_email();
    auth.post("/otp", json!({"email": email, "create_user": false}))
        .await
        .assert_refused(422, "otp_disabled");
    auth.post("/otp", json!({"email": email})).await.ok();
    let mail = auth.mailbox.next(&email).await;
    assert_eq!(mail.kind, MailKind::Signup);
    assert_eq!(
        auth.verify("email", &mail.token_hash).await.claims()["email"],
        email
    );
}

#[tokio::test]
async fn a_signup_waits_for_confirmation() {
    let auth = Auth::start();
    let email = new_email();
    let body = json!({"email": email, "password": PASSWORD, "data": {"name": "Ada"}});
    let user = auth.post("/signup", body.clone()).await.ok();
    assert!(user.body["access_token"].is_null() && user.body["email_confirmed_at"].is_null());
    assert_eq!(
        user.body["user_metadata"],
        json!({"name": "Ada", "email": email, "sub": user.text("id"), "email_verified": false, "phone_verified": false})
    );
    auth.try_password(&email, PASSWORD)
        .await
        .assert_refused(400, "email_not_confirmed");
    auth.post("/signup", body)
        .await
        .assert_refused(429, "over_email_send_rate_limit");

    auth.verify("signup", &auth.mailbox.next(&email).await.token_hash)
        .await
        .ok();
    auth.try_password(&email, PASSWORD).await.ok();
}

#[tokio::test]
async fn signing_up_over_an_unconfirmed_account_keeps_the_first_password() {
    let auth = Auth::start();
    let email = new_email();
    auth.as_admin(
        Method::POST,
        "/admin/users",
        json!({"email": email, "password": PASSWORD}),
    )
    .await
    .ok();
    auth.post(
        "/signup",
        json!({"email": email, "password": "the second one"}),
    )
    .await
    .ok();
    auth.verify("signup", &auth.mailbox.next(&email).await.token_hash)
        .await
        .ok();
    auth.try_password(&email, PASSWORD).await.ok();
}

#[tokio::test]
async fn signing_up_with_a_taken_address_gives_a_decoy() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let decoy = auth
        .post(
            "/signup",
            json!({"email": user.email, "password": "another one"}),
        )
        .await
        .ok();
    assert_ne!(decoy.text("id"), user.id);
    let real = auth
        .post(
            "/signup",
            json!({"email": new_email(), "password": PASSWORD}),
        )
        .await
        .ok();
    assert_eq!(keys(&decoy.body), keys(&real.body));
    assert!(real.body["confirmation_sent_at"].is_string());
    assert_eq!(
        (decoy.text("role"), &decoy.body["identities"]),
        ("", &json!([]))
    );
    assert!(auth.mailbox.to(&user.email).is_empty());
}

#[tokio::test]
async fn an_invitation_is_for_those_not_yet_confirmed() {
    let auth = Auth::start();
    let email = new_email();
    let invite = || auth.as_admin(Method::POST, "/invite", json!({"email": email}));
    assert!(invite().await.body["invited_at"].is_string());
    let mail = auth.mailbox.next(&email).await;
    assert_eq!(mail.kind, MailKind::Invite);
    let session = auth.verify("invite", &mail.token_hash).await.ok();
    invite().await.assert_refused(422, "email_exists");

    auth.as_user(
        &session,
        Method::PUT,
        "/user",
        json!({"password": PASSWORD}),
    )
    .await
    .ok();
    auth.try_password(&email, PASSWORD).await.ok();
}
