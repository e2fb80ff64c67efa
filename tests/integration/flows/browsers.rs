//! What browsers do around a login, in Chromium: redirects, service workers, referrers, fragments
//! and links from other sites.

use kit::{Browser, Stack, StackBuilder, eventually};

use super::{PASSWORD, World};

const SUBMIT: &str = "button[type=submit]";
const PROVIDER_LINK: &str = "a[href*='/auth/oauth/keycloak']";

/// `other.test` is another site. Both hosts have a public page with links to the provider.
fn two_sites() -> StackBuilder {
    let links = r#"location = /links {
        auth_request off;
        default_type text/html;
        return 200 '<a id=plain href="$scheme://app.test:$server_port/auth/oauth/keycloak?redirect_to=/in">1</a>
          <a id=secret rel=noreferrer href="$scheme://app.test:$server_port/auth/oauth/keycloak">2</a>';
    }"#;
    Stack::builder()
        .hosts(&["app.test", "other.test"])
        .server(links)
}

async fn assert_at(browser: &Browser, url: &str) {
    let page = browser.text("body").await;
    assert_eq!(browser.url().await, url, "{page}");
}

#[tokio::test]
async fn an_apps_redirect_to_another_origin_is_followed_but_no_form_is_sent_there() {
    let away = "location = /away { try_files /none @away; }
        location = /goodbye { auth_request off; try_files /none @away; }
        location @away { return 302 http://other.test:$server_port/links; }";
    let world = World::start(two_sites().server(away)).await;
    let (ada, browser) = (world.add_user().await, Browser::start().await);
    let elsewhere = world.stack.url_on("other.test", "/links");

    browser.open(&world.stack.url("/away")).await;
    let injected = format!(
        "const form = document.forms[0];
         form.action = '{elsewhere}';
         return new Promise(done => {{
             document.onsecuritypolicyviolation = event => done(event.effectiveDirective);
             form.submit();
         }})"
    );
    assert_eq!(browser.script(&injected).await, "form-action");

    browser.open(&world.stack.url("/away")).await;
    browser.login(&ada, PASSWORD).await;
    assert_at(&browser, &elsewhere).await;

    browser
        .open(&world.stack.url("/auth/logout?redirect_to=/goodbye"))
        .await;
    browser.follow(SUBMIT).await;
    assert_at(&browser, &elsewhere).await;
}

#[tokio::test]
async fn a_navigation_through_a_service_worker_gets_the_login_page_and_a_script_401() {
    let worker = "location = /worker.js {
        auth_request off;
        default_type text/javascript;
        return 200 'onfetch = event => event.respondWith(fetch(event.request, { cache: `no-store` }))';
    }";
    let world = World::start(Stack::builder().server(worker)).await;
    let (ada, browser) = (world.add_user().await, Browser::start().await);
    browser.open(&world.stack.url("/")).await;
    browser.login(&ada, PASSWORD).await;
    let install = "navigator.serviceWorker.register('/worker.js');
                   return navigator.serviceWorker.ready.then(() => true)";
    browser.script(install).await;
    browser.reload().await;
    let is_in_control = "return !!navigator.serviceWorker.controller";
    assert_eq!(browser.script(is_in_control).await, true);

    world
        .stack
        .database
        .execute("delete from vestibule.sessions")
        .await;
    let fetch = "return fetch('/page', { mode: 'same-origin', headers: { accept: 'text/html' } })
                 .then(response => response.status)";
    eventually("a script gets 401", async || {
        browser.script(fetch).await == 401
    })
    .await;
    browser.open(&world.stack.url("/page")).await;

    assert!(
        browser.has("#password").await,
        "{}",
        browser.text("body").await
    );
    browser.login(&ada, PASSWORD).await;
    assert_at(&browser, &world.stack.url("/page")).await;
}

#[tokio::test]
async fn forms_and_the_providers_button_work_on_plain_http_without_referrers() {
    let builder = two_sites().server("add_header Referrer-Policy no-referrer always;");
    let world = World::start(builder).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);

    browser.open(&world.stack.url("/page")).await;
    browser.login(&ada, PASSWORD).await;
    assert_at(&browser, &world.stack.url("/page")).await;

    press_the_providers_button(&browser, &world).await;
    assert!(browser.has("#allow").await);
}

#[tokio::test]
async fn a_fragment_outlasts_a_wrong_password_and_the_second_factor() {
    let world = World::start(Stack::builder()).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    let [mut app] = world.add_authenticators(&ada).await;
    let url = world.stack.url("/page?a=1#section");

    browser.open(&url).await;
    browser.login(&ada, "wrong").await;
    browser.login(&ada, PASSWORD).await;
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;

    assert_at(&browser, &url).await;
}

async fn press_the_providers_button(browser: &Browser, world: &World) {
    eventually("the page knows the providers", async || {
        browser.open(&world.stack.url("/auth/login")).await;
        browser.has(PROVIDER_LINK).await
    })
    .await;
    browser.follow(PROVIDER_LINK).await;
}

#[tokio::test]
async fn another_sites_link_to_a_provider_asks_first_and_our_own_do_not() {
    for builder in [two_sites(), two_sites().tls()] {
        let world = World::start(builder).await;
        let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
        browser.open(&world.stack.url("/")).await;
        browser.login(&ada, PASSWORD).await;

        press_the_providers_button(&browser, &world).await;
        assert!(browser.has("#allow").await);
        browser.open(&world.stack.url("/links")).await;
        browser.follow("#plain").await;
        assert!(browser.has("#allow").await);

        for link in ["#secret", "#plain"] {
            browser
                .open(&world.stack.url_on("other.test", "/links"))
                .await;
            browser.follow(link).await;
            assert_eq!(browser.text("h1").await, "Sign in with Keycloak?");
            assert!(browser.text(".notice").await.contains(&ada));
        }
        browser.follow(SUBMIT).await;
        assert!(browser.has("#allow").await);
    }
}

#[tokio::test]
async fn the_login_page_mentions_a_logout_once() {
    let world = World::start(Stack::builder()).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    browser.open(&world.stack.url("/")).await;
    assert!(!browser.has("[role=status]").await);
    browser.login(&ada, PASSWORD).await;

    browser.follow("#sign-out").await;

    assert!(browser.has("[role=status]").await);
    assert_eq!(browser.text("[role=status]").await, "You are signed out.");
    browser.reload().await;
    assert!(!browser.has("[role=status]").await);
}
