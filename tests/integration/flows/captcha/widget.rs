//! The widget in Chromium. The site's own nginx answers for the vendor, with widget.js.

use kit::{Browser, BrowserOptions, Stack, eventually};
use serde_json::json;
use standin::Endpoint;

use super::{OPS, add_local_account, guarded};
use crate::flows::{NEW_PASSWORD, PASSWORD, World, looks::inspect, reauthentication};

const SUBMIT: &str = "button[type=submit]";

async fn with_mock_of(vendor: &str) -> World {
    let script = include_str!("widget.js")
        .replace('\'', "\\'")
        .replace('$', "${dollar}");
    let mock = format!(
        "location ~ ^/(turnstile/v0|1)/api.js$ {{ types {{}} default_type text/javascript; return 200 '{script}'; }}
         location = /widget-frame {{ default_type text/html; return 200 '<script>parent.postMessage(1, \"*\")</script>'; }}"
    );
    let builder = Stack::builder().tls().hosts(&["app.test"]);
    let builder = builder.http("geo $dollar { default \"$\"; }").server(&mock);
    let builder = builder.set("VESTIBULE_PASSKEYS", true);
    let builder = builder.set("VESTIBULE_SECOND_FACTORS", "key");
    guarded(vendor, builder.set("VESTIBULE_SIGNUP", true)).await
}

async fn browser_for(world: &World, host: &'static str, language: &'static str) -> Browser {
    Browser::with(BrowserOptions {
        mock: Some((host, world.stack.nginx.address().port())),
        language,
        ..BrowserOptions::default()
    })
    .await
}

#[tokio::test]
async fn turnstile_guards_a_login_a_password_change_and_a_passkey() {
    let world = with_mock_of("turnstile").await;
    add_local_account(&world).await;
    let ada = world.add_user().await;
    let browser = browser_for(&world, "challenges.cloudflare.com", "en").await;
    browser.viewport(360, 900).await;
    browser.open(&world.stack.url("/auth/password")).await;

    // Sent too early, the form waits with what was typed.
    browser.fill("#email", &ada).await;
    browser.fill("#password", PASSWORD).await;
    browser.click(SUBMIT).await;
    assert!(
        browser
            .text("#captcha-status")
            .await
            .contains("Complete the CAPTCHA")
    );
    browser.text("#solve").await;
    inspect(&browser, "captcha-login").await;
    let shown = "const { sitekey, size, theme, language } = widget.options; return [sitekey, size, theme, language, widget.frames]";
    assert_eq!(
        browser.script(shown).await,
        json!(["site-key", "compact", "light", "en", 1])
    );
    browser.follow("#solve").await;

    browser.fill("#current_password", PASSWORD).await;
    browser.fill("#password", NEW_PASSWORD).await;
    browser.click("#solve").await;
    browser.double_click(SUBMIT).await;
    assert!(
        browser
            .text(".notice")
            .await
            .contains("password is changed")
    );
    assert!(!browser.has("script").await);

    // A passkey's challenge spends the token, so the widget starts again, and autofill asks for none.
    browser.add_passkey_device().await;
    browser.open(&world.stack.url("/auth/login")).await;
    browser.click("#passkey button").await;
    eventually("the page asks for the CAPTCHA", async || {
        browser
            .text("#passkey")
            .await
            .contains("CAPTCHA was not passed")
    })
    .await;
    browser.click("#solve").await;
    browser.click("#passkey button").await;
    eventually("the widget starts again", async || {
        browser.script("return widget.resets").await == 1
    })
    .await;
    assert_eq!(browser.value("[name=captcha_token]").await, "");
    let challenges = world.stack.standin.calls(Endpoint::PasskeyLoginOptions);
    assert_eq!(
        challenges
            .iter()
            .map(|call| call.status)
            .collect::<Vec<_>>(),
        [Some(200)]
    );

    // A local account whose widget is never solved.
    browser.open(&world.stack.url("/auth/login")).await;
    browser.fill("#email", OPS).await;
    browser.fill("#password", PASSWORD).await;
    browser.click(SUBMIT).await;
    browser.follow(SUBMIT).await;
    assert_eq!(browser.text("#who").await, OPS);
}

#[tokio::test]
async fn hcaptcha_follows_the_language_and_dark_mode_and_guards_a_sign_up() {
    let world = with_mock_of("hcaptcha").await;
    let (ada, browser) = (
        world.new_address(),
        browser_for(&world, "js.hcaptcha.com", "de").await,
    );
    browser.dark_mode(true).await;
    browser.open(&world.stack.url("/auth/signup")).await;
    browser.click("#solve").await;
    eventually("the widget's frame has loaded", async || {
        browser.script("return widget.frames").await == 1
    })
    .await;
    let shown = "const { size, theme, hl } = widget.options; return [size, theme, hl]";
    assert_eq!(browser.script(shown).await, json!(["normal", "dark", "de"]));

    browser.script("widget.options['expired-callback']()").await;
    assert_eq!(browser.value("[name=captcha_token]").await, "");
    browser.click("#solve").await;
    browser.login(&ada, PASSWORD).await;
    browser
        .fill("#code", &world.next_mail(&ada).await.code.unwrap())
        .await;
    browser.follow(SUBMIT).await;
    assert_eq!(browser.text("#who").await, ada);
}

#[tokio::test]
async fn a_password_change_takes_both_the_captcha_and_a_security_key() {
    let world = with_mock_of("hcaptcha").await;
    world.stack.standin.configure(|options| {
        options.webauthn_rp_id = "app.test".into();
        options.webauthn_origins = vec![world.stack.url("")];
    });
    let ada = world.add_user().await;
    let browser = browser_for(&world, "js.hcaptcha.com", "en").await;
    let _key = browser.add_security_key().await;
    browser.open(&world.stack.url("/vault/")).await;
    browser.click("#solve").await;
    browser.login(&ada, PASSWORD).await;
    for button in ["[name=add][value=key]", SUBMIT, SUBMIT] {
        browser.follow(button).await;
    }

    reauthentication::age(&world, &ada);
    browser.open(&world.stack.url("/auth/password")).await;
    for notice in ["needs your second factor", "password is changed"] {
        browser.fill("#current_password", PASSWORD).await;
        browser.fill("#password", NEW_PASSWORD).await;
        // Pressed too early, so the key is not asked for yet.
        browser.click(SUBMIT).await;
        browser.follow("#solve").await;
        assert!(browser.text(".notice").await.contains(notice), "{notice}");
    }
}

#[tokio::test]
async fn a_local_account_gets_in_without_the_widget_or_without_javascript() {
    let world = guarded("turnstile", Stack::builder()).await;
    add_local_account(&world).await;
    for javascript in [true, false] {
        // No name of a vendor resolves in this browser.
        let browser = Browser::with(BrowserOptions {
            javascript,
            ..BrowserOptions::default()
        })
        .await;
        browser.open(&world.stack.url("/")).await;
        eventually("the page says what is missing", async || {
            browser
                .text("form")
                .await
                .contains("CAPTCHA could not load")
        })
        .await;
        if javascript {
            inspect(&browser, "captcha-unavailable").await;
        }
        browser.login(OPS, PASSWORD).await;
        assert_eq!(browser.text("#who").await, OPS);
    }
}
