//! What a user whom no stranger has touched is asked, and what they keep.

use kit::{Browser, Method};
use serde_json::json;

use super::{HIS, MAIL_INTERVAL, Using, site};
use crate::flows::{PASSWORD, World, assert_says, follow, send};

const SUBMIT: &str = "button[type=submit]";

#[tokio::test]
async fn a_user_of_another_app_keeps_metadata_and_password_in_chromium() {
    let world = World::start(site()).await;
    let terms = json!({ "accepted_terms": true });
    let ada = world.signed_up_elsewhere(PASSWORD, terms).await;
    let browser = Browser::without_javascript().await;
    browser
        .open(&world.stack.url("/auth/magic?redirect_to=/staff/"))
        .await;
    browser.fill("#email", &ada).await;
    browser.follow(SUBMIT).await;
    browser
        .open(&world.shipped_link(&world.next_mail(&ada).await))
        .await;
    browser.follow(SUBMIT).await;

    assert!(
        browser
            .text("main")
            .await
            .contains("type your password to keep it")
    );
    browser.fill("#password", PASSWORD).await;
    browser.follow(SUBMIT).await;
    browser.follow("a.button").await;

    assert_eq!(browser.url().await, world.stack.url("/staff/"));
    world.signed_in(&ada).await.get("/staff/").await.expect(200);
    let jwt = world.jwt_of(&ada, PASSWORD).await;
    assert_eq!(world.jwt_status(&jwt).await, 200);
    let user = world.at_supabase(Method::GET, "/user", &jwt).await.json();
    assert_eq!(user["user_metadata"]["accepted_terms"], true);
    let row = "event = 'first_proof' and detail = 'password kept'";
    assert_eq!(world.audited(row).await, 1);
}

#[tokio::test]
async fn a_sign_up_is_verified_in_its_own_browser_and_asked_for_its_password_in_another() {
    let world = World::start(site()).await;
    for using in [Using::Link, Using::Code, Using::UneditedLink] {
        let ada = world.new_address();
        let (_, reply) = world.by_mail("/auth/signup", &ada, using).await;
        assert_eq!(reply.location(), "/", "{using:?}");
        world.signed_in(&ada).await;
    }

    let (bob, phone) = (world.new_address(), world.stack.visitor());
    let mail = world
        .mail_from(&world.stack.visitor(), "/auth/signup", &bob)
        .await;
    let page = follow(&phone, world.confirm(&phone, &mail).await).await;
    assert_says(&page, "Not now");
    world.assert_needs_mail(&bob, PASSWORD).await;
    let typed = [("password", PASSWORD)];
    send(&page, &phone, "/auth/password", &typed)
        .await
        .expect(303);
    world.signed_in(&bob).await;
}

#[tokio::test]
async fn a_user_who_wants_no_password_is_asked_once_and_one_made_by_an_admin_never() {
    let world = World::start(site()).await;
    let ann = world.signed_up_elsewhere(HIS, json!({})).await;
    world
        .verify("/auth/magic", &ann, &[("without_password", "on")])
        .await;
    world.assert_replaced(&ann).await;

    for email in [ann, world.add_user().await] {
        world.age_user(&email, MAIL_INTERVAL).await;
        let (_, reply) = world.by_mail("/auth/magic", &email, Using::Link).await;
        assert_eq!(reply.location(), "/");
    }
}

#[tokio::test]
async fn a_session_by_mail_outlasts_its_refresh_while_the_password_is_unverified() {
    let world = World::start(site()).await;
    let ada = world.signed_up_elsewhere(PASSWORD, json!({})).await;
    let (browser, _) = world.by_mail("/auth/magic", &ada, Using::Link).await;

    world.refresh_sessions().await;

    browser.get("/staff/").await.expect(200);
    world.assert_needs_mail(&ada, PASSWORD).await;
}

#[tokio::test]
async fn a_user_with_a_second_factor_gives_that_first() {
    let world = World::start(site()).await;
    let ada = world.signed_up_elsewhere(PASSWORD, json!({})).await;
    let [mut app] = world.add_authenticators(&ada).await;
    let (browser, reply) = world.by_mail("/auth/magic", &ada, Using::Link).await;
    let (page, code) = (follow(&browser, reply).await, app.code().await);

    let reply = send(&page, &browser, "/auth/mfa", &[("code", &code)]).await;
    let (page, typed) = (follow(&browser, reply).await, [("password", PASSWORD)]);
    send(&page, &browser, "/auth/password", &typed)
        .await
        .expect(303);

    world.half_signed_in(&ada).await;
}

#[tokio::test]
async fn a_hook_that_trims_the_token_locks_nobody_out() {
    let world = World::on_standin(site()).await;
    for has_second_factor in [false, true] {
        let ada = world.signed_up_elsewhere(PASSWORD, json!({})).await;
        let id = world.id_of(&ada).await.unwrap();
        let standin = &world.stack.standin;
        standin.edit_user(id, |user| user.claims = json!({ "amr": null }));
        let mut app = None;
        if has_second_factor {
            app = world.add_authenticators::<1>(&ada).await.into_iter().next();
        }

        let (browser, mut reply) = world.by_mail("/auth/recover", &ada, Using::Link).await;
        if let Some(app) = &mut app {
            let (page, code) = (follow(&browser, reply).await, app.code().await);
            reply = send(&page, &browser, "/auth/mfa", &[("code", &code)]).await;
        }
        let page = follow(&browser, reply.expect(303)).await;
        world.refresh_sessions().await;
        browser.get("/staff/").await.expect(200);
        world.assert_needs_mail(&ada, PASSWORD).await;

        let saved = send(&page, &browser, "/auth/password", &[("password", PASSWORD)]).await;
        saved.expect(303);
        assert_eq!(world.login_status(&ada, PASSWORD).await, 303);
    }
}
