//! Several domains, over https. Chromium has third-party cookies blocked.

use kit::{Browser, BrowserOptions, Stack, Traveller, eventually};
use serde_json::json;

use super::{
    Authenticator, PASSWORD, World, buttons, follow, open,
    security_keys::{enrol_key_at, touch},
    send,
    text_messages::{ask_for_text, enrol_phone},
    world::KEY_ORIGIN,
};

const SUBMIT: &str = "button[type=submit]";

#[tokio::test]
async fn one_login_one_step_up_and_one_logout_take_effect_on_three_domains() {
    let hosts = ["wiki.test", "stats.test", "files.test"];
    let world = World::start(
        Stack::builder()
            .tls()
            .hosts(&["login.test"])
            .app_hosts(&hosts),
    )
    .await;
    let (stack, ada) = (&world.stack, world.add_user().await);
    let browser = Browser::with(BrowserOptions {
        javascript: false,
        third_party_cookies: false,
        ..BrowserOptions::default()
    })
    .await;
    let assert_at = async |url: &str| {
        assert_eq!(browser.url().await, url, "{}", browser.text("body").await);
        assert_eq!(browser.text("#who").await, ada);
    };
    let [wiki, stats, files] = hosts.map(|host| stack.url_on(host, "/report?q=a%20b+c#part"));

    browser.open(&wiki).await;
    browser.login(&ada, PASSWORD).await;
    assert_at(&wiki).await;
    for url in [&stats, &files] {
        browser.open(url).await;
        assert_at(url).await;
    }

    let vaults = hosts.map(|host| stack.url_on(host, "/vault/plans"));
    browser.open(&vaults[1]).await;
    browser.follow(SUBMIT).await;
    let mut app = Authenticator::new(&browser.text(".key").await);
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    browser.follow("a.button").await;
    assert_at(&vaults[1]).await;
    for url in &vaults {
        browser.open(url).await;
        assert_at(url).await;
        let cookies = browser.cookies().await;
        assert!(
            cookies.len() <= 3 && cookies.iter().all(|cookie| cookie["httpOnly"] == true),
            "{cookies:?}"
        );
    }
    assert_eq!(world.audited("event = 'login'").await, 1);

    browser
        .open(&stack.url_on(hosts[2], "/_vestibule/logout"))
        .await;
    browser.follow(SUBMIT).await;
    for url in [&wiki, &stats, &files] {
        browser.open(url).await;
        assert!(browser.url().await.starts_with(&stack.url("/auth/login?")));
    }
}

#[tokio::test]
async fn tabs_that_open_at_once_all_arrive_and_a_host_without_cookies_says_so() {
    let builder = Stack::builder().tls().hosts(&["login.test"]);
    let world = World::start(builder.app_hosts(&["wiki.test", "stats.test"])).await;
    let (stack, ada) = (&world.stack, world.add_user().await);
    let browser = Browser::with(BrowserOptions {
        blocked_host: Some("stats.test"),
        third_party_cookies: false,
        ..BrowserOptions::default()
    })
    .await;

    browser.open(&stack.url_on("stats.test", "/report")).await;
    browser.login(&ada, PASSWORD).await;
    let page = browser.text("body").await;
    assert!(page.contains("did not keep the cookie"), "{page}");
    browser.viewport(375, 667).await;
    browser.screenshot("host-cookie-dropped").await;

    let urls: Vec<_> = (0..8)
        .map(|tab| stack.url_on("wiki.test", &format!("/report?tab={tab}#part")))
        .collect();
    let open = format!("{}.forEach(url => window.open(url, url))", json!(urls));
    browser.script(&open).await;
    for url in &urls {
        browser.post("window", json!({ "handle": url })).await;
        eventually(url, async || browser.url().await == *url).await;
        assert_eq!(browser.text("#who").await, ada);
    }
    assert!(browser.cookies().await.len() <= 3);
}

#[tokio::test]
async fn a_hosts_cookie_follows_a_step_up_with_a_spare_key_or_phone() {
    let builder = Stack::builder().tls().hosts(&["login.test"]);
    let builder = builder.set("VESTIBULE_SECOND_FACTORS", "key,sms");
    let world = World::start(builder.app_hosts(&["wiki.test"])).await;
    let wiki = world.stack.url_on("wiki.test", "/echo");
    for kind in ["key", "sms"] {
        let (ada, browser) = (world.add_user().await, Traveller::default());
        let (at_login, at_wiki) = (browser.on(&world.stack.url("")), browser.on(&wiki));
        at_login.login(&ada, PASSWORD).await;
        browser.open(&wiki).await.reply.expect(200);
        let vault = async |status| at_wiki.get("/vault/echo").await.expect(status);
        let lose = async |factor: &str| {
            vault(200).await;
            let removal = at_login.submit("/auth/mfa/remove", &[("factor", factor)]);
            removal.await.expect(303);
            vault(401).await;
            open(&at_login, "/auth/mfa").await
        };
        let listed = async || buttons(&open(&at_login, "/auth/mfa").await, "factor");

        let stepped_up = if kind == "key" {
            let (spare, _) = enrol_key_at(KEY_ORIGIN, &at_login, "Spare").await;
            let (_, lost) = enrol_key_at(KEY_ORIGIN, &at_login, "Lost").await;
            touch(&lose(&lost).await, &at_login, |options| spare.get(options)).await
        } else {
            let spare = enrol_phone(&world, &at_login, &ada).await;
            let kept = listed().await;
            enrol_phone(&world, &at_login, &ada).await;
            let lost = listed().await.into_iter().find(|id| !kept.contains(id));
            let page = lose(&lost.unwrap()).await;
            let page = follow(&at_login, ask_for_text(&page, &at_login, "/auth/mfa").await).await;
            let code = world.texts().last(&spare);
            send(&page, &at_login, "/auth/mfa", &[("code", &code)]).await
        };
        stepped_up.expect(303);
        vault(200).await;
    }
}
