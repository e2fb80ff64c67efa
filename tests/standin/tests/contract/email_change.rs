//! Changing an email address.

use reqwest::Method;
use serde_json::json;
use standin::Mail;

use crate::answer::{Answer, keys};
use crate::client::{Auth, CHALLENGE, new_email};
use crate::variant::Variant;

const TYPE: &str = "email_change";

/// Has a new user ask for a change. Gives their session, and the mail to the new address.
async fn ask(auth: &Auth, with_pkce: bool) -> (Answer, Mail) {
    let (session, new) = (auth.login(&auth.new_user().await).await, new_email());
    let body = if with_pkce {
        json!({"email": new, "code_challenge": CHALLENGE, "code_challenge_method": "s256"})
    } else {
        json!({"email": new})
    };
    let asked = auth.as_user(&session, Method::PUT, "/user", body);
    assert_eq!(asked.await.ok().text("new_email"), new);
    (session, auth.mailbox.next(&new).await)
}

async fn mail_to_present(auth: &Auth, session: &Answer) -> Mail {
    auth.mailbox
        .next(session.claims()["email"].as_str().unwrap())
        .await
}

/// The unedited template shows no code, so this finds the one that the link is made of.
async fn by_code(auth: &Auth, mail: &Mail) -> Answer {
    let mut codes = mail
        .code
        .clone()
        .into_iter()
        .chain((0..1_000_000).map(|code| format!("{code:06}")));
    let code = codes.find(|code| {
        mail.token_hash
            .ends_with(&standin::token_hash(&mail.to, code))
    });
    auth.post(
        "/verify",
        json!({"type": TYPE, "email": mail.to, "token": code}),
    )
    .await
}

#[tokio::test]
async fn both_mails_confirm_and_only_the_second_gives_a_session() {
    let auth = Auth::start();
    let (session, new) = ask(&auth, false).await;
    let present = mail_to_present(&auth, &session).await;
    for (email, status, code) in [
        (auth.new_user().await.email, 422, "email_exists"),
        (new_email(), 429, "over_email_send_rate_limit"),
        ("no address".into(), 400, "validation_failed"),
    ] {
        let again = auth.as_user(&session, Method::PUT, "/user", json!({"email": email}));
        again.await.assert_refused(status, code);
    }
    auth.verify("email", &new.token_hash)
        .await
        .assert_refused(403, "otp_expired");

    assert_eq!(keys(&by_code(&auth, &new).await.ok().body), "code msg");
    auth.verify(TYPE, &new.token_hash)
        .await
        .assert_refused(403, "otp_expired");
    let second = auth.verify(TYPE, &present.token_hash).await.ok().claims();

    assert_eq!([&second["email"], &second["aal"]], [&new.to, "aal1"]);
    assert_ne!(second["session_id"], session.claims()["session_id"]);
    assert_eq!(auth.refresh(&session).await.ok().claims()["email"], new.to);
}

#[tokio::test]
async fn an_unedited_link_tells_its_outcome_only_in_the_fragment() {
    let auth = Auth::start();
    let (session, new) = ask(&auth, false).await;
    let present = mail_to_present(&auth, &session).await;
    for (mail, outcome) in [
        (&present, "message="),
        (&present, "error_code=otp_expired"),
        (&new, "access_token="),
    ] {
        let answer = auth.visit(&mail.link).await;
        let (url, fragment) = answer.header("location").unwrap().split_once('#').unwrap();
        assert!(
            !url.contains('?') && fragment.contains(outcome),
            "{url} {fragment}"
        );
    }
}

#[tokio::test]
async fn with_pkce_one_code_serves_as_both_confirmations() {
    let auth = Auth::start();
    let (_, new) = ask(&auth, true).await;
    by_code(&auth, &new).await.ok();
    assert_eq!(by_code(&auth, &new).await.ok().claims()["email"], new.to);
}

#[tokio::test]
async fn one_mail_is_enough_with_autoconfirm_or_without_the_secure_change() {
    let mut auth = Auth::start();
    auth.switch(Variant::Autoconfirm);
    let (session, new) = ask(&auth, false).await;
    let present = mail_to_present(&auth, &session).await;
    assert_eq!(
        auth.verify(TYPE, &present.token_hash).await.ok().claims()["email"],
        new.to
    );

    auth.switch(Variant::OneConfirmation);
    let (session, new) = ask(&auth, false).await;
    assert_eq!(
        auth.verify(TYPE, &new.token_hash).await.ok().claims()["email"],
        new.to
    );
    assert!(
        auth.mailbox
            .to(session.claims()["email"].as_str().unwrap())
            .is_empty()
    );
}

#[tokio::test]
async fn a_new_password_cancels_the_change() {
    let auth = Auth::start();
    let (session, new) = ask(&auth, false).await;
    let change = json!({"password": "another horse"});
    auth.as_user(&session, Method::PUT, "/user", change)
        .await
        .ok();
    auth.verify(TYPE, &new.token_hash)
        .await
        .assert_refused(403, "otp_expired");
}
