//! Every form that spends something, clicked twice in Chromium while Supabase is far away.

use std::time::Duration;

use kit::{Browser, Stack};

use super::{Authenticator, NEW_PASSWORD, PASSWORD, World};

const SUBMIT: &str = "button[type=submit]";

/// nginx sends the two clicks to different instances.
async fn distant_world() -> (World, Browser) {
    let world = World::start(Stack::builder().instances(2)).await;
    let standin = &world.stack.standin;
    standin.configure(|options| options.latency = Duration::from_millis(300));
    (world, Browser::start().await)
}

async fn enter_twice(browser: &Browser, field: &str, value: &str) {
    browser.fill(field, value).await;
    browser.double_click(SUBMIT).await;
}

async fn assert_shows(browser: &Browser, words: &str) {
    let page = browser.text("body").await;
    assert!(page.contains(words), "no {words:?} in {page}");
}

async fn assert_arrived(browser: &Browser, world: &World, path: &str, email: &str) {
    let page = browser.text("body").await;
    assert_eq!(browser.url().await, world.stack.url(path), "{page}");
    assert_eq!(browser.text("#who").await, email);
}

async fn assert_audited(world: &World, events: &[(&str, i64)]) {
    for (event, times) in events {
        let rows = world.audited(&format!("event = '{event}'")).await;
        assert_eq!(rows, *times, "{event}");
    }
}

#[tokio::test]
async fn a_password_and_an_authenticators_code_sign_in_once() {
    let (world, browser) = distant_world().await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;
    browser.open(&world.stack.url("/vault/")).await;

    browser.fill("#email", &ada).await;
    enter_twice(&browser, "#password", PASSWORD).await;
    enter_twice(&browser, "#code", &app.code().await).await;

    assert_arrived(&browser, &world, "/vault/", &ada).await;
    browser.open(&world.stack.url("/auth/logout")).await;
    browser.double_click(SUBMIT).await;
    assert!(browser.has("#password").await);
    let once = [("second_factor_asked", 1), ("login", 1), ("logout", 1)];
    assert_audited(&world, &once).await;
}

#[tokio::test]
async fn a_mailed_link_a_mailed_code_and_a_first_password_work() {
    let (world, browser) = distant_world().await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);

    browser.open(&world.stack.url("/auth/recover")).await;
    enter_twice(&browser, "#email", &ada).await;
    let link = world.shipped_link(&world.next_mail(&ada).await);
    browser.open(&link).await;
    browser.double_click(SUBMIT).await;
    assert_shows(&browser, "Choose a password").await;
    enter_twice(&browser, "#password", NEW_PASSWORD).await;
    browser.follow("a.button").await;
    assert_arrived(&browser, &world, "/", &ada).await;

    browser.open(&world.stack.url("/auth/magic")).await;
    enter_twice(&browser, "#email", &bob).await;
    let code = world.next_mail(&bob).await.code.expect("a code");
    enter_twice(&browser, "#code", &code).await;
    assert_arrived(&browser, &world, "/", &bob).await;
    assert_audited(&world, &[("login", 2), ("login_failed", 0)]).await;
}

#[tokio::test]
async fn a_password_is_changed_and_an_authenticator_set_up_and_removed() {
    let (world, browser) = distant_world().await;
    let ada = world.add_user().await;
    browser.open(&world.stack.url("/auth/password")).await;
    browser.login(&ada, PASSWORD).await;

    browser.fill("#current_password", PASSWORD).await;
    enter_twice(&browser, "#password", NEW_PASSWORD).await;
    assert_shows(&browser, "password is changed").await;

    browser.open(&world.stack.url("/vault/")).await;
    browser.double_click(SUBMIT).await;
    let mut app = Authenticator::new(&browser.text(".key").await);
    enter_twice(&browser, "#code", &app.code().await).await;
    browser.follow("a.button").await;
    assert_arrived(&browser, &world, "/vault/", &ada).await;

    browser.open(&world.stack.url("/auth/mfa")).await;
    browser.follow("button[name=factor]").await;
    browser.double_click(SUBMIT).await;
    assert_shows(&browser, "is removed").await;
    let once = ["password_changed", "factor_added", "factor_removed"].map(|event| (event, 1));
    assert_audited(&world, &once).await;
}

#[tokio::test]
async fn a_step_up_keeps_its_session() {
    let (world, browser) = distant_world().await;
    let ada = world.add_user().await;
    let [mut phone, mut spare] = world.add_authenticators(&ada).await;
    browser
        .open(&world.stack.url("/auth/mfa?redirect_to=/auth/mfa"))
        .await;
    browser.login(&ada, PASSWORD).await;
    browser
        .click(&format!("option[value='{}']", phone.id))
        .await;
    enter_twice(&browser, "#code", &phone.code().await).await;
    // Without the authenticator that it used, the session has to step up with the other.
    browser
        .follow(&format!("button[value='{}']", phone.id))
        .await;
    browser.follow(SUBMIT).await;
    browser.open(&world.stack.url("/vault/")).await;

    enter_twice(&browser, "#code", &spare.code().await).await;

    assert_arrived(&browser, &world, "/vault/", &ada).await;
    assert_audited(&world, &[("step_up", 1), ("step_up_failed", 0)]).await;
}
