//! The script at work.

use std::time::Duration;

use kit::{Browser, eventually};
use standin::{Endpoint, Fault};

use super::site;
use crate::flows::{NEW_PASSWORD, PASSWORD, Variant, World, looks::inspect};

const FETCHES: &str = "return performance.getEntriesByType('resource')
    .filter(entry => entry.initiatorType === 'fetch').length";

async fn says(browser: &Browser, words: &str) {
    let said = async || browser.text(".outcome").await.contains(words);
    eventually(&format!("the page says {words:?}"), said).await;
}

async fn has_fetched(browser: &Browser, challenges: usize) {
    let has = async || browser.script(FETCHES).await == challenges;
    eventually(&format!("{challenges} challenges are fetched"), has).await;
}

#[tokio::test]
async fn a_passkey_is_added_used_by_autofill_and_by_button_renamed_and_removed() {
    let world = World::for_webauthn(Variant::Usual, site()).await;
    let (ada, browser) = (world.add_user().await, Browser::start().await);
    let device = browser.add_passkey_device().await;
    let visit = async |path| browser.open(&world.stack.url(path)).await;
    let sign_out = async || {
        visit("/auth/logout").await;
        browser.follow("button[type=submit]").await;
    };

    visit("/auth/account").await;
    browser.click("#passkey button").await;
    says(&browser, "That was cancelled").await;
    inspect(&browser, "login-passkey").await;
    browser.login(&ada, PASSWORD).await;
    browser.follow("a[href*=passkeys]").await;
    inspect(&browser, "passkeys-none").await;
    browser.fill("#name", "Ada's phone").await;
    browser.double_click("#add button").await;
    assert_eq!(browser.text("#passkeys bdi").await, "Ada's phone");
    assert_eq!(device.credentials().await.len(), 1);
    browser.click("#add button").await;
    says(&browser, "already set up").await;

    // Autofill is on offer but not taken, and the button uses its challenge.
    device.set_touched(false).await;
    sign_out().await;
    visit("/report?week=3#totals").await;
    has_fetched(&browser, 1).await;
    browser.click("[name=remember]").await;
    browser.script("window.fetch = undefined").await;
    device.set_touched(true).await;
    browser.follow("#passkey button").await;
    assert_eq!(
        browser.url().await,
        world.stack.url("/report?week=3#totals")
    );
    let cookies = browser.cookies().await;
    let mut lasting = cookies.iter().filter(|cookie| cookie["expiry"].is_number());
    assert!(lasting.any(|cookie| cookie["name"] == "vestibule"));

    // The virtual authenticator picks its passkey from the autofill at once.
    visit("/auth/login?prove=again&redirect_to=/auth/passkeys").await;
    eventually("autofill signs in", async || {
        browser.url().await == world.stack.url("/auth/passkeys")
    })
    .await;
    assert_eq!(world.audited("detail = 'passkey'").await, 2);
    assert!(browser.text("#passkeys").await.contains("Last used"));

    browser.click("summary").await;
    browser.fill("details [name=name]", "Work phone").await;
    browser.follow("details button").await;
    assert_eq!(browser.text("#passkeys bdi").await, "Work phone");
    browser.click("summary").await;
    inspect(&browser, "passkeys").await;
    visit("/auth/password").await;
    browser.fill("#current_password", PASSWORD).await;
    browser.fill("#password", NEW_PASSWORD).await;
    browser.follow("button[type=submit]").await;
    inspect(&browser, "passkeys-after-password").await;
    browser.follow("[action$=remove] button").await;
    browser.follow("button[type=submit]").await;
    let page = browser.text("main").await;
    assert!(!browser.has("#passkeys").await, "{page}");
}

#[tokio::test]
async fn a_page_left_open_asks_for_a_challenge_only_when_its_visitor_is_back() {
    let world = World::on_standin(site().hosts(&["localhost"])).await;
    let (standin, browser) = (&world.stack.standin, Browser::start().await);
    standin.configure(|options| options.passkey_challenge_lifetime = Duration::from_secs(2));
    let device = browser.add_passkey_device().await;
    device.set_touched(false).await;

    browser.open(&world.stack.url("/auth/login")).await;
    has_fetched(&browser, 1).await;
    tokio::time::sleep(Duration::from_secs(3)).await;
    assert_eq!(standin.count(Endpoint::PasskeyLoginOptions), 1);
    eventually("the field gets a new offer", async || {
        browser.click("#email").await;
        standin.count(Endpoint::PasskeyLoginOptions) > 1
    })
    .await;

    standin.fail(Endpoint::PasskeyLoginOptions, Fault::Html(502));
    tokio::time::sleep(Duration::from_secs(1)).await;
    browser.click("#passkey button").await;
    says(&browser, "try again").await;
    assert!(!browser.text(".outcome").await.contains("cancelled"));
}

#[tokio::test]
async fn one_device_does_not_become_both_a_passkey_and_a_security_key() {
    let builder = site().set("VESTIBULE_SECOND_FACTORS", "key");
    let world = World::for_webauthn(Variant::Usual, builder).await;
    let (ada, browser) = (world.add_user().await, Browser::start().await);
    let visit = async |path| browser.open(&world.stack.url(path)).await;
    let begin_key = async || {
        visit("/auth/mfa?redirect_to=/auth/passkeys").await;
        browser.follow("[name=add][value=key]").await;
        browser.follow("button[type=submit]").await;
    };
    visit("/auth/passkeys").await;
    browser.login(&ada, PASSWORD).await;
    let _device = browser.add_passkey_device().await;
    browser.follow("#add button").await;

    begin_key().await;
    browser.click("button[type=submit]").await;
    says(&browser, "already set up").await;

    visit("/auth/passkeys").await;
    browser.follow("[action$=remove] button").await;
    browser.follow("button[type=submit]").await;
    begin_key().await;
    browser.follow("button[type=submit]").await;
    browser.follow("a.button").await;
    browser.click("#add button").await;
    says(&browser, "already set up").await;
    assert_eq!(world.audited("event like '%_added'").await, 2);
}
