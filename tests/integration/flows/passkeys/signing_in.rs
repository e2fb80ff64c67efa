//! A passkey is one factor, and passes the same gate as every login method.

use std::time::Duration;

use futures_util::future::join_all;
use standin::{Endpoint, Fault, SoftwareKey};

use super::{Answer, KEY_ORIGIN, LOGIN_OPTIONS, ask, sign_in, site};
use crate::flows::{Variant, World, assert_says, follow, known_as, send};

#[tokio::test]
async fn a_passkey_neither_meets_mfa_nor_skips_a_second_factor() {
    let world = World::start(site().set("VESTIBULE_LIMIT_CODES", "2/1h")).await;
    let ((ada, key), visitor) = (world.user_with_passkey().await, world.stack.visitor());
    sign_in(&visitor, &key).await.expect(303);
    assert_eq!(known_as(&visitor).await.as_ref(), Some(&ada));
    let vault = visitor.navigate("/vault/").await;
    assert!(vault.location().contains("/auth/mfa"));
    assert_eq!(world.audited("detail = 'passkey'").await, 1);

    // Whoever has only the password cannot use up the codes that follow a passkey.
    let [mut app] = world.add_authenticators(&ada).await;
    let (thief, page) = world.half_signed_in(&ada).await;
    for (code, status) in [("000001", 401), ("000002", 401), ("000003", 429)] {
        let guess = send(&page, &thief, "/auth/mfa", &[("code", code)]);
        guess.await.expect(status);
    }
    let visitor = world.stack.visitor();
    let page = follow(&visitor, sign_in(&visitor, &key).await).await;
    assert_eq!(known_as(&visitor).await, None);
    let code = app.code().await;
    let finished = send(&page, &visitor, "/auth/mfa", &[("code", &code)]);
    finished.await.expect(303);
    visitor.get("/vault/echo").await.expect(200);
}

#[tokio::test]
async fn an_answer_works_once_in_the_browser_that_asked_and_a_wrong_one_is_counted() {
    let builder = site().set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "3/1h");
    let world = World::start(builder).await;
    let (ada, mut key) = world.user_with_passkey().await;
    let (asker, other) = (world.stack.visitor(), world.stack.visitor());
    let answer = Answer::for_login(&asker, &key).await;

    answer.send(&other, "/auth/login").await.expect(400);
    other.navigate("/auth/login").await.expect(200);
    let refused = answer.send(&other, "/auth/login").await.expect(400);
    assert_says(&refused, "begun in another browser");
    let twins = [asker.copy(), asker.copy()];
    join_all(twins.iter().map(async |twin| {
        answer.send(twin, "/auth/login").await.expect(303);
        assert_eq!(known_as(twin).await.as_ref(), Some(&ada));
    }))
    .await;
    assert_eq!(world.audited("detail = 'passkey'").await, 1);
    let replayed = [
        ("challenge", answer.challenge.as_str()),
        ("credential", &answer.credential),
        ("remember", "on"),
    ];
    asker.submit("/auth/login", &replayed).await.expect(400);
    for credential in ["no JSON", "[]", r#"{"id":"\u0000"}"#] {
        let garbled = [replayed[0], ("credential", credential)];
        let refused = asker.submit("/auth/login", &garbled).await.expect(400);
        assert!(!refused.text().contains("another browser"));
    }

    let unknown = sign_in(&other, &SoftwareKey::new(KEY_ORIGIN)).await;
    assert_says(&unknown.expect(401), "does not work here");
    key.origin = "http://localhost:1".into();
    sign_in(&other, &key).await.expect(401);
    key.origin = KEY_ORIGIN.into();
    world.ban(&ada).await;
    sign_in(&other, &key).await.expect(401);
    sign_in(&other, &key).await.expect(429);
    assert_eq!(world.audited("detail = 'wrong_passkey'").await, 3);
}

#[tokio::test]
async fn a_late_answer_an_outage_and_the_limit_on_sessions_each_say_what_they_are() {
    let world = World::on_standin(site().set("VESTIBULE_LIMIT_SESSIONS", "2/1h")).await;
    let ((_, key), visitor) = (world.user_with_passkey().await, world.stack.visitor());
    let standin = &world.stack.standin;

    let answer = Answer::for_login(&visitor, &key).await;
    standin.advance(Duration::from_secs(301));
    let late = answer.send(&visitor, "/auth/login").await.expect(400);
    assert_says(&late, "That took too long, or");
    standin.fail_once(Endpoint::PasskeyLogin, Fault::Html(502));
    sign_in(&visitor, &key).await.expect(503);
    standin.fail_once(Endpoint::PasskeyLoginOptions, Fault::Html(502));
    ask(&visitor, LOGIN_OPTIONS, &[]).await.expect(503);
    assert_eq!(world.audited("event = 'login_failed'").await, 0);

    sign_in(&visitor, &key).await.expect(303);
    sign_in(&world.stack.visitor(), &key).await.expect(429);
}

#[tokio::test]
async fn a_class_that_opens_the_login_page_leaves_the_rate_limit_to_the_button() {
    let builder = site().set("VESTIBULE_SUPABASE_PASSKEY_RATE", "1/1h");
    let world = World::start_as(Variant::OneAddress, builder).await;
    let (_, key) = world.user_with_passkey().await;
    let challenges = async |count, fields: &[(&str, &str)]| {
        let class = (0..count).map(async |_| {
            let visitor = world.stack.visitor();
            visitor.navigate("/auth/login").await.expect(200);
            ask(&visitor, LOGIN_OPTIONS, fields).await.json()
        });
        let answers = join_all(class).await;
        answers
            .iter()
            .filter(|it| it["options"].is_string())
            .count()
    };

    assert_eq!(challenges(35, &[("autofill", "true")]).await, 5);
    assert_eq!(challenges(21, &[]).await, 21);

    // Nor does pressing the button again and again shut out those who have not.
    assert_eq!(challenges(10, &[]).await, 0);
    let elsewhere = world.stack.visitor().from_address("127.0.0.2");
    sign_in(&elsewhere, &key).await.expect(303);
    assert_eq!(world.rate_limited(), 0);
}

#[tokio::test]
async fn a_passkey_makes_a_personal_token() {
    let world = World::start(site().set("VESTIBULE_PERSONAL_TOKENS", "1d")).await;
    let browser = world.signed_in(&world.add_user().await).await;
    let key = super::add(&browser).await;
    let (cookie, target) = (browser.session_cookie(), browser.ask_for_token(&[]).await);

    let answer = Answer::for_login(&browser, &key).await;
    let fields = [
        ("challenge", &*answer.challenge),
        ("credential", &answer.credential),
        ("redirect_to", &target),
    ];
    browser.submit("/auth/login", &fields).await.expect(303);

    assert!(browser.navigate(&target).await.personal_token().is_some());
    assert_eq!(browser.session_cookie(), cookie);
}

#[tokio::test]
async fn a_passkey_does_not_stand_in_for_an_invitation() {
    let mut world = World::start(site()).await;
    let (_, key) = world.user_with_passkey().await;
    let service = &mut world.stack.instances[0];
    service
        .restart_with(|it| it.unset("VESTIBULE_EMAIL_DOMAINS"))
        .await;

    let refused = sign_in(&world.stack.visitor(), &key).await;

    assert_says(&refused.expect(403), "invitation");
}
