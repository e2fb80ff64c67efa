//! Three domains in Chromium, over https, without JavaScript and with third-party cookies blocked.

use kit::{Browser, BrowserOptions, Stack};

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
