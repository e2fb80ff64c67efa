//! The partner's frame, in Chromium.

use kit::{Browser, BrowserOptions, PASSWORD, Partner, Stack, eventually, eventually_some};
use serde_json::{Value, json};

use super::trusting;
use crate::access::ADA;

const LOCATIONS: &str = r#"
    location = /portal {
        auth_request off;
        default_type text/html;
        return 200 '<iframe name=app></iframe><form method=post target=app><input name=jwt>
                    <input name=redirect_to value=/embed/echo><button>Open</button></form>';
    }
    location = /embed/cookies {
        auth_request off;
        add_header Set-Cookie "third=party; Secure; SameSite=None";
        default_type text/plain;
        return 200 "sent: [$cookie_third]";
    }
    location /embed/ {
        auth_request /_vestibule/verify/partner;
        include vestibule/app.conf;
        add_header Content-Security-Policy "frame-ancestors https://portal.test:{port}" always;
        proxy_pass http://app;
    }
    location /embed/admin/ {
        auth_request /_vestibule/verify/partner,role=admin;
        include vestibule/app.conf;
        proxy_pass http://app;
    }"#;

async fn post_into_frame(browser: &Browser, origin: &str, jwt: &str) {
    let script = format!(
        "const f = document.forms[0]; f.action = '{origin}/auth/exchange'; f.jwt.value = '{jwt}'; f.submit()"
    );
    browser.script(&script).await;
}

async fn open_in_frame(browser: &Browser, url: &str) {
    let script = format!("document.querySelector('iframe').src = '{url}'");
    browser.script(&script).await;
}

/// Gives the answer's status.
async fn log_out_in_frame(browser: &Browser) -> Value {
    browser.post("frame", json!({ "id": 0 })).await;
    let logout =
        "return fetch('/auth/logout', { method: 'POST', headers: { Accept: 'application/json' } })
        .then(it => it.status)";
    let status = browser.script(logout).await;
    browser.post("frame", json!({ "id": null })).await;
    status
}

/// Waits until the frame's URL or text holds `expected`.
async fn frame_shows(browser: &Browser, expected: &str) {
    eventually(expected, async || {
        browser.post("frame", json!({ "id": 0 })).await;
        let shown = browser
            .script("return location.href + document.body?.textContent")
            .await;
        browser.post("frame", json!({ "id": null })).await;
        shown.as_str().is_some_and(|shown| shown.contains(expected))
    })
    .await;
}

#[tokio::test]
async fn the_frame_works_with_third_party_cookies_blocked() {
    let partner = Partner::es256();
    let stack = trusting(&partner, Stack::builder().tls())
        .hosts(&["app.test", "portal.test", "other.test"])
        .set("VESTIBULE_PARTNER_ORIGINS", "https://portal.test:{port}")
        .server(LOCATIONS)
        .start()
        .await;
    stack.add_user(ADA);
    let browser = &Browser::with(BrowserOptions {
        third_party_cookies: false,
        ..BrowserOptions::default()
    })
    .await;
    browser.open(&stack.url("/embed/cookies")).await;
    browser.reload().await;
    assert_eq!(browser.text("body").await, "sent: [party]");
    browser.open(&stack.url("/echo")).await;
    browser.login(ADA, PASSWORD).await;

    browser.open(&stack.url_on("portal.test", "/portal")).await;
    open_in_frame(browser, &stack.url("/embed/cookies")).await;
    frame_shows(browser, "sent: []").await;
    let jwt = partner.jwt("guest-7");
    post_into_frame(browser, &stack.url(""), &jwt).await;
    frame_shows(browser, "guest-7").await;
    open_in_frame(browser, &stack.url("/embed/admin/echo")).await;
    frame_shows(browser, "may not open this page").await;
    post_into_frame(browser, &stack.url(""), &jwt).await;
    frame_shows(browser, "already used").await;

    let fetch = format!(
        "return fetch('{}', {{ method: 'POST', credentials: 'include',
            headers: {{ 'Content-Type': 'application/json' }}, body: '{}' }}).then(it => it.status)",
        stack.url("/auth/exchange"),
        json!({ "jwt": partner.jwt("guest-8") }),
    );
    assert_eq!(browser.script(&fetch).await, 200);
    open_in_frame(browser, &stack.url("/embed/echo")).await;
    frame_shows(browser, "guest-8").await;

    assert_eq!(log_out_in_frame(browser).await, 200);
    open_in_frame(browser, &stack.url("/embed/echo?again")).await;
    frame_shows(browser, "reload the page around this one").await;

    browser.open(&stack.url_on("other.test", "/portal")).await;
    post_into_frame(browser, &stack.url(""), &partner.jwt("guest-9")).await;
    frame_shows(browser, "chrome-error:").await;
    assert_eq!(stack.database.count("vestibule.sessions").await, 1);
    browser.open(&stack.url("/embed/echo")).await;
    assert!(browser.text("body").await.contains(ADA));
}

#[tokio::test]
async fn the_frame_works_on_an_app_host_outside_the_cookie_domain() {
    let partner = Partner::es256();
    let stack = trusting(&partner, Stack::builder().tls())
        .hosts(&["login.corp.test", "wiki.test", "portal.test"])
        .set("VESTIBULE_COOKIE_DOMAIN", "corp.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "wiki.test")
        .set("VESTIBULE_PARTNER_ORIGINS", "https://portal.test:{port}")
        .server(&format!("set $vestibule_server wiki.test; {LOCATIONS}"))
        .start()
        .await;
    stack.add_user(ADA);
    let browser = &Browser::with(BrowserOptions {
        third_party_cookies: false,
        ..BrowserOptions::default()
    })
    .await;
    let wiki = stack.url_on("wiki.test", "");
    browser.open(&format!("{wiki}/echo")).await;
    browser.login(ADA, PASSWORD).await;

    browser.open(&stack.url_on("portal.test", "/portal")).await;
    post_into_frame(browser, &wiki, &partner.jwt("guest-7")).await;
    frame_shows(browser, "guest-7").await;
    open_in_frame(browser, &format!("{wiki}/embed/admin/echo")).await;
    frame_shows(browser, "may not open this page").await;

    open_in_frame(browser, &format!("{wiki}/embed/echo")).await;
    frame_shows(browser, "guest-7").await;
    assert_eq!(log_out_in_frame(browser).await, 200);
    open_in_frame(browser, &format!("{wiki}/embed/echo?again")).await;
    frame_shows(browser, "reload the page around this one").await;

    browser.open(&format!("{wiki}/embed/echo")).await;
    assert!(browser.text("body").await.contains(ADA));
}

#[tokio::test]
async fn a_frame_that_keeps_no_cookie_says_so_and_offers_a_tab_of_its_own() {
    let partner = Partner::es256();
    // Chromium drops such a cookie in another site's frame, as an older Safari drops a partitioned one.
    let dropped_in_frames = "proxy_cookie_flags ~partner samesite=lax;";
    let stack = trusting(&partner, Stack::builder().tls())
        .hosts(&["app.test", "portal.test"])
        .set("VESTIBULE_PARTNER_ORIGINS", "https://portal.test:{port}")
        .server(LOCATIONS)
        .server(dropped_in_frames)
        .start()
        .await;
    let browser = &Browser::start().await;
    browser.open(&stack.url_on("portal.test", "/portal")).await;

    post_into_frame(browser, &stack.url(""), &partner.jwt("guest-7")).await;

    frame_shows(browser, "Your browser keeps no cookies").await;
    assert_eq!(stack.database.count("vestibule.sessions").await, 0);
    let portal = browser.get("window").await;
    browser.post("frame", json!({ "id": 0 })).await;
    browser.click("button").await;
    let tab = eventually_some("a tab opens", async || {
        let tabs = browser.get("window/handles").await;
        tabs.as_array()?.iter().find(|&tab| *tab != portal).cloned()
    });
    browser.post("window", json!({ "handle": tab.await })).await;
    let is_in = "document.body?.textContent.includes('guest-7') === true";
    browser.wait_until("the app shows", is_in).await;
    assert_eq!(browser.url().await, stack.url("/embed/echo"));
}
