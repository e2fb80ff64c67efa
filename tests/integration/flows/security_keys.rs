//! A security key as the second factor.

use std::time::Duration;

use kit::{Browser, Method, Reply, Stack, StackBuilder, Visitor, eventually};
use serde_json::{Value, json};
use standin::{Endpoint, Fault, SoftwareKey, new_phone_number};

use super::{
    Authenticator, Form, NEW_PASSWORD, PASSWORD, Variant, World, assert_says, buttons, follow,
    known_as, looks::inspect, open, send,
};

const SUBMIT: &str = "button[type=submit]";

fn with_keys() -> StackBuilder {
    Stack::builder().set("VESTIBULE_SECOND_FACTORS", "app,key,sms")
}

/// Does what the script does when the page's button is pressed.
pub async fn touch(page: &Reply, visitor: &Visitor, key: impl FnOnce(&Value) -> Value) -> Reply {
    let challenge = send(page, visitor, "/auth/mfa/options", &[])
        .await
        .expect(200)
        .json();
    let options = serde_json::from_str(challenge["options"].as_str().unwrap()).unwrap();
    let credential = key(&options).to_string();
    send(page, visitor, "/auth/mfa", &[("credential", &credential)]).await
}

async fn begin_enrolment(visitor: &Visitor, name: &str) -> Reply {
    let begun = visitor.submit("/auth/mfa/enrol", &[("kind", "key"), ("name", name)]);
    follow(visitor, begun.await).await
}

async fn enrol_key(world: &World, visitor: &Visitor, name: &str) -> (SoftwareKey, String) {
    enrol_key_at(&world.stack.url(""), visitor, name).await
}

/// Gives the key, and its factor's id.
pub async fn enrol_key_at(origin: &str, visitor: &Visitor, name: &str) -> (SoftwareKey, String) {
    let (mut key, page) = (
        SoftwareKey::new(origin),
        begin_enrolment(visitor, name).await,
    );
    touch(&page, visitor, |options| key.create(options))
        .await
        .expect(303);
    (key, Form(page).value("factor"))
}

#[tokio::test]
async fn a_key_is_set_up_and_serves_a_login_a_step_up_and_a_password_change() {
    let world = World::for_webauthn(Variant::GuardedPasswords, with_keys()).await;
    let (ada, number, browser) = (
        world.add_user().await,
        new_phone_number(),
        Browser::start().await,
    );
    let visit = async |path| browser.open(&world.stack.url(path)).await;
    let _key = browser.add_security_key().await;
    visit("/auth/login?redirect_to=%2Fauth%2Fmfa%3Fredirect_to%3D/auth/mfa").await;
    browser.login(&ada, PASSWORD).await;
    inspect(&browser, "mfa-kinds").await;

    browser.follow("[name=add][value=key]").await;
    browser.fill("#name", "On my key ring").await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "mfa-key-enrol").await;
    browser.follow(SUBMIT).await;
    browser.follow("[name=add][value=key]").await;
    browser.follow(SUBMIT).await;
    browser.click(SUBMIT).await;
    eventually("the same key is not taken twice", async || {
        browser.text(".outcome").await.contains("already set up")
    })
    .await;
    browser.follow(".aside a").await;
    browser.follow("[name=add][value=sms]").await;
    browser.fill("#phone", &format!("+{number}")).await;
    inspect(&browser, "mfa-details").await;
    let texts = world.texts();
    browser.follow(SUBMIT).await;
    browser.fill("#code", &texts.last(&number)).await;
    browser.follow(SUBMIT).await;
    visit("/auth/mfa").await;
    assert!(browser.text("#factors").await.contains("On my key ring"));
    inspect(&browser, "mfa-several").await;

    visit("/auth/logout").await;
    browser.follow(SUBMIT).await;
    visit("/vault/plans").await;
    browser.login(&ada, PASSWORD).await;
    assert!(!browser.has("script").await);
    inspect(&browser, "mfa-phone").await;
    world.age_user(&ada, Duration::from_secs(120)).await;
    browser.follow("#choices button").await;
    inspect(&browser, "mfa-text").await;
    browser.follow("#choices button:last-child").await;
    inspect(&browser, "mfa-key").await;
    let phone = browser.value("#choices button").await;
    visit("/auth/mfa?redirect_to=/auth/mfa").await;
    browser.fill("#code", &texts.last(&number)).await;
    browser.follow(SUBMIT).await;
    browser.follow(&format!("button[value='{phone}']")).await;
    inspect(&browser, "mfa-remove").await;
    browser.follow(SUBMIT).await;
    visit("/vault/plans").await;
    browser.follow(SUBMIT).await;
    assert_eq!(browser.text("#who").await, ada);

    world.age_user(&ada, Duration::from_hours(25)).await;
    visit("/auth/password").await;
    for notice in ["needs your second factor", "password is changed"] {
        browser.fill("#current_password", PASSWORD).await;
        browser.fill("#password", NEW_PASSWORD).await;
        if browser.has("[data-webauthn]").await {
            inspect(&browser, "password-key").await;
        }
        browser.follow(SUBMIT).await;
        assert!(browser.text(".notice").await.contains(notice));
    }

    visit("/auth/logout").await;
    browser.follow(SUBMIT).await;
    visit("/vault/plans").await;
    browser.login(&ada, NEW_PASSWORD).await;
    browser.follow(SUBMIT).await;
    assert_eq!(browser.text("#who").await, ada);
    for (row, count) in [
        ("event = 'factor_added' and detail = 'webauthn'", 1),
        ("event = 'step_up' and detail = 'webauthn'", 2),
        ("event = 'login' and detail = 'password and webauthn'", 1),
    ] {
        assert_eq!(world.audited(row).await, count, "{row}");
    }
}

#[tokio::test]
async fn a_failed_key_is_a_counted_wrong_answer_and_a_spare_rescues_a_lost_one() {
    let builder = with_keys().set("VESTIBULE_LIMIT_CODES", "3/1h");
    let world = World::for_webauthn(Variant::Usual, builder).await;
    let ada = world.add_user().await;
    let first = world.signed_in(&ada).await;
    let mut phished = SoftwareKey::new("https://other.example.com");
    let page = begin_enrolment(&first, "Lost").await;
    let refused = touch(&page, &first, |options| phished.create(options)).await;
    assert_says(&refused.expect(401), "not accepted");
    let (lost, lost_id) = enrol_key(&world, &first, "Daily").await;
    let (spare, _) = enrol_key(&world, &first, "Spare").await;

    let (finder, page) = world.half_signed_in(&ada).await;
    touch(&page, &finder, |options| lost.get(options))
        .await
        .expect(303);
    let (guesser, page) = world.half_signed_in(&ada).await;
    touch(&page, &guesser, |options| phished.get(options))
        .await
        .expect(401);
    touch(&page, &guesser, |_| json!({})).await.expect(401);
    touch(&page, &guesser, |options| lost.get(options))
        .await
        .expect(429);
    assert_eq!(world.audited("detail = 'wrong_key'").await, 3);
    assert_eq!(
        world
            .audited("event = 'lockout' and detail = 'webauthn'")
            .await,
        1
    );

    let owner = world.stack.visitor();
    let mail = world.mail_from(&owner, "/auth/recover", &ada).await;
    let page = follow(&owner, world.confirm(&owner, &mail).await).await;
    touch(&page, &owner, |options| spare.get(options))
        .await
        .expect(303);
    finder.get("/vault/echo").await.expect(200);
    owner
        .submit("/auth/mfa/remove", &[("factor", &lost_id)])
        .await
        .expect(303);
    assert_eq!(
        (known_as(&finder).await, known_as(&owner).await),
        (None, Some(ada))
    );
}

#[tokio::test]
async fn an_outage_at_a_keys_answer_is_503_and_costs_no_guess() {
    let world = World::on_standin(
        with_keys()
            .hosts(&["localhost"])
            .set("VESTIBULE_LIMIT_CODES", "2/1h"),
    )
    .await;
    let (ada, standin) = (world.add_user().await, &world.stack.standin);
    standin.configure(|options| options.webauthn_origins = vec![world.stack.url("")]);
    let (key, _) = enrol_key(&world, &world.signed_in(&ada).await, "").await;
    let (visitor, page) = world.half_signed_in(&ada).await;

    for (fault, status) in [
        (Fault::Error(500, "unexpected_failure"), 503),
        (Fault::Html(500), 503),
        (Fault::Error(422, "mfa_challenge_expired"), 401),
    ] {
        standin.fail_once(Endpoint::VerifyFactor, fault);
        touch(&page, &visitor, |options| key.get(options))
            .await
            .expect(status);
    }
    touch(&page, &visitor, |_| json!("no credential"))
        .await
        .expect(401);
    touch(&page, &visitor, |options| key.get(options))
        .await
        .expect(303);
    assert_eq!(world.audited("event = 'login_failed'").await, 0);
}

#[tokio::test]
async fn an_unfinished_factor_does_not_stand_in_for_the_users_own() {
    let world = World::for_webauthn(Variant::Usual, with_keys()).await;
    let ada = world.add_user().await;
    let visitor = world.signed_in(&ada).await;
    begin_enrolment(&visitor, "Abandoned").await;
    for name in ["two\nlines", &"é".repeat(65)] {
        assert_says(
            &begin_enrolment(&visitor, name).await.expect(400),
            "64 characters",
        );
    }
    super::text_messages::enrol_phone(&world, &visitor, &ada).await;
    let user = format!("/admin/users/{}", world.id_of(&ada).await.unwrap());
    let factors = world.as_admin(Method::GET, &user).await.expect(200).json()["factors"].clone();
    assert_eq!(factors.as_array().unwrap().len(), 1, "{factors}");

    // A session that has lost `mfa`, while the user has a phone and an unfinished app.
    let (key, key_id) = enrol_key(&world, &visitor, "Key").await;
    let (earlier, (visitor, page)) = (visitor, world.half_signed_in(&ada).await);
    touch(&page, &visitor, |options| key.get(options))
        .await
        .expect(303);
    let begun = visitor.submit("/auth/mfa/enrol", &[]).await.expect(200);
    let mut app = Authenticator::new(&Form(begun.clone()).value("secret"));
    visitor
        .submit("/auth/mfa/remove", &[("factor", &key_id)])
        .await
        .expect(303);
    let (code, app_id) = (app.code().await, Form(begun.clone()).value("factor"));
    send(&begun, &visitor, "/auth/mfa", &[("code", &code)])
        .await
        .expect(401);
    visitor
        .submit("/auth/mfa/enrol", &[("kind", "key")])
        .await
        .expect(401);
    assert_eq!(
        buttons(&open(&visitor, "/auth/mfa").await, "factor").len(),
        1
    );
    let (pending, _) = world.half_signed_in(&ada).await;
    pending
        .submit("/auth/mfa", &[("factor", &app_id), ("code", &code)])
        .await
        .expect(401);
    // `earlier` gave the phone and then the key, so Supabase would have left it `mfa`.
    for visitor in [visitor, pending, earlier] {
        visitor.get("/vault/echo").await.expect(401);
    }
}
