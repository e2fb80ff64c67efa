//! The next user of a browser inherits no app's session.

use kit::{Browser, PASSWORD, Stack, StackBuilder};

use super::{ADA, BOB, STATS, WIKI, location, sites};

const LOGIN: &str = "login.corp.test";

/// Pages of apps, each with the name and the attributes of its session cookie.
const APPS: [&str; 8] = [
    "/git/session?git;Path=/git;HttpOnly",
    "/session?root;Path=/",
    "/session?__Host-root;Path=/;Secure;Max-Age=600",
    "/session?strict;Path=/;SameSite=Strict",
    "/session?framed;Path=/;Secure;SameSite=None;Partitioned",
    "/wiki/session?git;Path=/wiki/",
    "/apps/one/session?deep;Path=/apps/one",
    "/apps/two/v1/session?default",
];

async fn with_both(builder: StackBuilder) -> Stack {
    let stack = builder.start().await;
    stack.add_user(ADA);
    stack.add_user(BOB);
    stack
}

async fn sign_in(browser: &Browser, stack: &Stack, email: &str, then: &str) {
    let then = url::form_urlencoded::byte_serialize(then.as_bytes()).collect::<String>();
    let login = format!("/auth/login?prove=again&redirect_to={then}");
    browser.open(&stack.url(&login)).await;
    browser.login(email, PASSWORD).await;
}

async fn sign_out(browser: &Browser, stack: &Stack) {
    browser.open(&stack.url("/auth/logout")).await;
    browser.follow("button").await;
}

/// Whom the app takes the visitor for, and whether that session is `new` or `known`.
async fn session(browser: &Browser, url: &str) -> String {
    browser.open(url).await;
    browser.text("#session").await
}

async fn nothing_is_inherited(builder: StackBuilder, host: &str, domain: &str, signs_out: bool) {
    let stack = with_both(builder).await;
    let browser = Browser::start().await;
    let wide = format!("/session?wide;Path=/;Domain={domain}");
    let urls = APPS.into_iter().chain([&*wide]);
    let urls: Vec<_> = urls.map(|path| stack.url_on(host, path)).collect();

    for (index, user) in [ADA, BOB, ADA].into_iter().enumerate() {
        if signs_out && index > 0 {
            sign_out(&browser, &stack).await;
        }
        sign_in(&browser, &stack, user, &urls[0]).await;
        assert_eq!(browser.text("#session").await, format!("new {user}"));
        for url in &urls[1..] {
            assert_eq!(session(&browser, url).await, format!("new {user}"), "{url}");
        }
        for url in &urls {
            let expected = format!("known {user}");
            assert_eq!(session(&browser, url).await, expected, "{url}");
        }
    }
}

#[tokio::test]
async fn on_the_login_host_after_a_logout() {
    nothing_is_inherited(sites(), LOGIN, LOGIN, true).await;
}

#[tokio::test]
async fn on_a_host_that_shares_the_cookie() {
    let shared = sites().set("VESTIBULE_COOKIE_DOMAIN", "corp.test");
    nothing_is_inherited(shared, WIKI, "corp.test", false).await;
}

#[tokio::test]
async fn on_an_app_host_under_another_domain() {
    nothing_is_inherited(sites(), STATS, STATS, false).await;
}

#[tokio::test]
async fn a_link_with_a_fragment_on_another_site_leads_the_next_user_to_the_page() {
    let stack = with_both(sites()).await;
    let (browser, strict) = (Browser::start().await, stack.url(APPS[3]));
    sign_in(&browser, &stack, ADA, &strict).await;
    sign_in(&browser, &stack, BOB, "/auth/account").await;
    browser.open(&stack.url_on(STATS, "/page")).await;

    let follow = format!("location.href = '{strict}#end'");
    browser.script(&follow).await;

    let arrived = "document.querySelector('#session') !== null";
    browser.wait_until("the app's page", arrived).await;
    assert_eq!(browser.text("#session").await, format!("new {BOB}"));
    assert_eq!(session(&browser, &strict).await, format!("known {BOB}"));
}

#[tokio::test]
async fn the_page_that_reloads_keeps_the_url_as_text() {
    let stack = with_both(Stack::builder()).await;
    let browser = stack.visitor();
    browser.login(ADA, PASSWORD).await;
    browser.login(BOB, PASSWORD).await;

    let inside = browser.at(&stack.vestibule().url(""));
    let request = inside.get("/forward-auth").navigation();
    let request = request.header("x-forwarded-method", "GET");
    let request = request.header("x-forwarded-uri", "//a?\"><b>");
    let reply = request.header("sec-fetch-site", "cross-site").await;

    let page = reply.expect(409).text();
    assert!(page.contains("url=/.//a?&#34;&#62;&#60;b&#62;"), "{page}");
}

#[tokio::test]
async fn a_script_is_rid_of_a_cookie_on_a_path_that_no_page_has_and_keeps_its_new_ones() {
    let stack = with_both(Stack::builder()).await;
    let browser = Browser::start().await;
    let post = async |path: &str| {
        let script =
            format!("return fetch({path:?}, {{method: 'POST', body: 'a'}}).then(r => r.text())");
        browser.script(&script).await.as_str().unwrap().to_owned()
    };
    let api = "/api/auth/session?refresh;Path=/api/auth";

    for user in [ADA, BOB] {
        sign_in(&browser, &stack, user, APPS[1]).await;
        assert!(post(api).await.contains(&format!("new {user}")));
        for path in [api, "/api/session?root", "/other/session?root"] {
            assert!(
                post(path).await.contains(&format!("known {user}")),
                "{path}"
            );
        }
    }
}

#[tokio::test]
async fn a_stranger_inherits_nothing_where_the_login_is_optional() {
    let stack = with_both(Stack::builder().server(&location("git", "optional"))).await;
    let (browser, git) = (Browser::start().await, stack.url(APPS[0]));

    for _ in 0..2 {
        sign_in(&browser, &stack, ADA, &git).await;
        assert_eq!(browser.text("#session").await, format!("new {ADA}"));
        sign_out(&browser, &stack).await;
        assert_eq!(session(&browser, &git).await, "new stranger");
    }
}

#[tokio::test]
async fn a_browser_with_one_user_is_never_redirected_and_keeps_its_cookies() {
    let stack = with_both(Stack::builder()).await;
    let ada = stack.visitor();
    ada.set_cookie("cart", "1");

    for _ in 0..2 {
        ada.login(ADA, PASSWORD).await;
        let seen = ada.navigate("/shop/echo").await.expect(200).echo();
        assert_eq!(seen.header("cookie"), Some("cart=1"));
        ada.logout().await;
    }
}

#[tokio::test]
async fn a_session_from_0_2_0_counts_as_another_users() {
    let stack = with_both(Stack::builder()).await;

    for signs_out in [false, true] {
        let (earlier, browser) = (stack.visitor(), stack.visitor());
        earlier.login(ADA, PASSWORD).await;
        browser.set_cookie("vestibule", &earlier.cookies()["vestibule"]);
        browser.set_cookie("sid", "ada");
        if signs_out {
            browser.logout().await;
        }
        browser.login(BOB, PASSWORD).await;

        let url = stack.url("//other.test/echo?a=%26");
        let redirect = browser.get(&url).await.expect(307);
        assert_eq!(redirect.location(), url);
        assert_eq!(redirect.all("cache-control"), ["no-store"]);
        let seen = browser.get(&url).await.expect(200).echo();
        assert_eq!(seen.header("cookie"), None);
    }
}
