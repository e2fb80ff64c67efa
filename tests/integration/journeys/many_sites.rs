//! Several domains in Chromium, over https and with third-party cookies blocked.

use kit::{Browser, BrowserOptions, Stack, eventually};
use serde_json::json;

use super::{Authenticator, PASSWORD, World};

const SUBMIT: &str = "button[type=submit]";

#[tokio::test]
async fn one_login_one_step_up_and_one_logout_hold_on_three_domains() {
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
    assert_at(&vaults[1]).await;
    for url in &vaults {
        browser.open(url).await;
        assert_at(url).await;
        let cookies = browser.cookies().await;
        assert!(
            cookies.len() <= 2 && cookies.iter().all(|cookie| cookie["httpOnly"] == true),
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
    assert!(browser.cookies().await.len() <= 2);
}
