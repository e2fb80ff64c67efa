//! A form acts only for the account that it was shown for.

use kit::{Browser, Stack};
use serde_json::{Value, json};

use super::{Authenticator, Form, NEW_PASSWORD, PASSWORD, World, follow, known_as, open, send};

const SUBMIT: &str = "button[type=submit]";
const EXPIRE: &str = "update vestibule.pending_logins set expires_at = now()";

async fn new_tab(browser: &Browser, world: &World, path: &str) -> Value {
    let tab = browser.post("window/new", json!({})).await["handle"].take();
    switch_to(browser, &tab).await;
    browser.open(&world.stack.url(path)).await;
    tab
}

async fn switch_to(browser: &Browser, tab: &Value) {
    browser.post("window", json!({ "handle": tab })).await;
}

async fn give_code(browser: &Browser, app: &mut Authenticator) {
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
}

async fn assert_refused(browser: &Browser) {
    let page = browser.text("body").await;
    assert!(page.contains("opened for another account"), "{page}");
}

#[tokio::test]
async fn a_late_code_does_not_land_in_the_app_as_whoever_was_signed_in() {
    let world = World::start(Stack::builder()).await;
    let (ann, bob) = (world.add_user().await, world.add_user().await);
    let [mut anns_app] = world.add_authenticators(&ann).await;
    let [mut bobs_app] = world.add_authenticators(&bob).await;
    let browser = Browser::without_javascript().await;
    browser.open(&world.stack.url("/")).await;
    browser.login(&ann, PASSWORD).await;
    give_code(&browser, &mut anns_app).await;

    browser.open(&world.stack.url("/auth/login")).await;
    browser.login(&bob, PASSWORD).await;
    let asked = browser.text("main").await;
    world.stack.database.execute(EXPIRE).await;
    give_code(&browser, &mut bobs_app).await;

    assert_refused(&browser).await;
    assert!(asked.contains(&bob), "{asked}");
}

#[tokio::test]
async fn no_form_in_an_old_tab_acts_for_the_user_who_signed_in_since() {
    let world = World::start(Stack::builder()).await;
    let (ann, bob) = (world.add_user().await, world.add_user().await);
    let (_anns_phone, bobs_phone) = (world.signed_in(&ann).await, world.signed_in(&bob).await);
    let browser = Browser::without_javascript().await;
    browser.open(&world.stack.url("/")).await;
    browser.login(&ann, PASSWORD).await;
    let mut tabs = Vec::new();
    for (path, button) in [
        ("/auth/account", "button[value=others]"),
        ("/auth/mfa", SUBMIT),
        ("/auth/logout", SUBMIT),
    ] {
        tabs.push((new_tab(&browser, &world, path).await, button));
    }
    tabs.push((new_tab(&browser, &world, "/auth/password").await, SUBMIT));
    browser.fill("#current_password", PASSWORD).await;
    browser.fill("#password", NEW_PASSWORD).await;
    tabs.push((new_tab(&browser, &world, "/auth/mfa").await, SUBMIT));
    browser.follow(SUBMIT).await;
    let mut app = Authenticator::new(&browser.text(".key").await);
    browser.fill("#code", &app.code().await).await;

    new_tab(&browser, &world, "/auth/login").await;
    browser.login(&bob, PASSWORD).await;

    for (tab, button) in tabs {
        switch_to(&browser, &tab).await;
        browser.follow(button).await;
        assert_refused(&browser).await;
    }
    browser.open(&world.stack.url("/")).await;
    assert_eq!(browser.text("#who").await, bob);
    assert_eq!(known_as(&bobs_phone).await, Some(bob));
}

#[tokio::test]
async fn a_code_goes_to_the_login_or_session_that_its_form_was_shown_for() {
    let world = World::start(Stack::builder()).await;
    let [ann, bob, eve] = [
        world.add_user().await,
        world.add_user().await,
        world.add_user().await,
    ];
    let [mut bobs_app] = world.add_authenticators(&bob).await;
    world.add_authenticators::<1>(&eve).await;
    let visitor = world.signed_in(&ann).await;
    let enrolment = visitor.submit("/auth/mfa/enrol", &[]).await.expect(200);
    let mut anns_app = Authenticator::new(&Form(enrolment.clone()).value("secret"));
    let bobs_form = follow(&visitor, visitor.login(&bob, PASSWORD).await).await;
    visitor.login(&eve, PASSWORD).await;

    let bobs_code = bobs_app.code().await;
    send(&bobs_form, &visitor, "/auth/mfa", &[("code", &bobs_code)])
        .await
        .expect(409);
    let anns_code = anns_app.code().await;
    send(&enrolment, &visitor, "/auth/mfa", &[("code", &anns_code)])
        .await
        .expect(303);
    visitor.get("/vault/echo").await.expect(200);
    assert_eq!(known_as(&visitor).await, Some(ann));

    // A form that names no account is told by its authenticator.
    world.stack.database.execute(EXPIRE).await;
    let unnamed = [("factor", bobs_app.id.as_str()), ("code", &bobs_code)];
    visitor.submit("/auth/mfa", &unnamed).await.expect(401);

    let removal = open(&visitor, "/auth/mfa").await;
    let challenge = follow(&visitor, visitor.login(&bob, PASSWORD).await).await;
    send(&challenge, &visitor, "/auth/mfa", &[("code", &bobs_code)])
        .await
        .expect(303);
    send(
        &removal,
        &visitor,
        "/auth/mfa/remove",
        &[("factor", &bobs_app.id)],
    )
    .await
    .expect(409);
}
