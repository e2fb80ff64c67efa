//! No page in a browser's history holds a password, so Back and Reload sign nobody in.

use kit::{Browser, Request, Stack};
use serde_json::{Value, json};

use super::{Form, NEW_PASSWORD, PASSWORD, World, assert_says, known_as, open, send};

const ERROR: &str = "[role=alert]";

async fn sign_in_and_out(browser: &Browser, world: &World, email: &str) {
    browser.open(&world.stack.url("/auth/login")).await;
    browser.login(email, PASSWORD).await;
    assert!(is_signed_in(browser).await);
    browser.open(&world.stack.url("/auth/logout")).await;
    browser.follow("button").await;
}

async fn is_signed_in(browser: &Browser) -> bool {
    let is_session = |cookie: &Value| cookie["name"] == "vestibule";
    browser.cookies().await.iter().any(is_session)
}

/// Goes back through the whole history and reloads each page, as the next person might.
async fn reload_every_page(browser: &Browser, world: &World) {
    let logins = world.audited("event = 'login'").await;
    let mut forms = 0;
    let pages = browser.script("return history.length").await;
    // The first is the empty page with which the browser starts.
    for _ in 1..pages.as_u64().unwrap() {
        browser.reload().await;
        if browser.has("input[name=password]").await {
            assert_eq!(browser.value("input[name=password]").await, "");
            forms += 1;
        }
        assert_eq!(world.audited("event = 'login'").await, logins);
        browser.back().await;
    }
    assert!(forms > 0, "the history holds the login form");
}

#[tokio::test]
async fn a_right_password_that_was_locked_out_is_not_sent_again() {
    let world = World::start(Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "1/10m")).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    browser.open(&world.stack.url("/auth/login")).await;
    browser.login(&ada, "a typo").await;
    browser.login(&ada, PASSWORD).await;
    assert!(browser.text(ERROR).await.contains("Too many"));
    assert_eq!(browser.value("input[name=email]").await, ada);

    // Nothing has happened since, so only the redirect keeps this from being a login.
    let database = &world.stack.database;
    database.execute("delete from vestibule.limits").await;
    browser.reload().await;
    assert!(!is_signed_in(&browser).await);

    sign_in_and_out(&browser, &world, &ada).await;
    reload_every_page(&browser, &world).await;
}

#[tokio::test]
async fn a_password_that_met_an_outage_is_not_sent_again() {
    let mut world = World::start(Stack::builder().relayed()).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    let login = world.stack.url("/auth/login");

    browser.open(&login).await;
    world.stack.relay(0).cut();
    browser.login(&ada, PASSWORD).await;
    assert!(browser.text(ERROR).await.contains("unavailable"));
    assert_eq!(browser.value("input[name=email]").await, ada);
    world.stack.relay(0).restore();
    browser.reload().await;
    assert!(!is_signed_in(&browser).await);

    world.stack.instances[0].kill().await;
    browser.login(&ada, PASSWORD).await;
    assert_eq!(browser.text("h1").await, "Temporarily unavailable");
    world.stack.instances[0].restart().await;
    browser.reload().await;
    assert!(!is_signed_in(&browser).await);

    sign_in_and_out(&browser, &world, &ada).await;
    reload_every_page(&browser, &world).await;
}

#[tokio::test]
async fn a_password_that_never_reached_the_site_signs_nobody_in_after_a_logout() {
    let world = World::start(Stack::builder()).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    let set_offline = async |offline: bool| {
        let conditions = json!({ "offline": offline, "latency": 0, "throughput": -1 });
        let command = json!({ "network_conditions": conditions });
        browser.post("chromium/network_conditions", command).await;
    };
    browser
        .open(&world.stack.url("/auth/login?redirect_to=/echo"))
        .await;
    set_offline(true).await;
    browser.login(&ada, PASSWORD).await;
    set_offline(false).await;

    sign_in_and_out(&browser, &world, &ada).await;
    reload_every_page(&browser, &world).await;
}

/// Asserts that a browser is redirected, and that the page which it then gets has this status.
async fn assert_redirected(request: Request, status: u16) -> kit::Reply {
    let reply = request.await.expect(status);
    assert!(reply.was_redirected, "the POST got a page: {reply:?}");
    reply
}

#[tokio::test]
async fn every_page_that_answers_a_secret_comes_by_a_redirect() {
    let world = World::start(Stack::builder().set("VESTIBULE_SIGNUP", true)).await;
    let (ada, guest) = (world.add_user().await, world.stack.visitor());
    let adas = world.signed_in(&ada).await;

    let wrong = assert_redirected(guest.try_login(&ada, "a typo"), 401).await;
    assert_eq!(Form(wrong).value("email"), ada);
    let foreign = guest
        .try_login(&ada, PASSWORD)
        .header("origin", "https://other.test");
    assert_redirected(foreign, 403).await;
    assert_redirected(guest.try_login(&ada, &"x".repeat(20_000)), 413).await;

    let new = world.new_address();
    let sign_up =
        |password| guest.submit("/auth/signup", &[("email", &new), ("password", password)]);
    assert_redirected(sign_up("short"), 400).await;
    let code_page = assert_redirected(sign_up(PASSWORD), 200).await;
    assert!(Form(code_page.clone()).attribute("code", "name").is_some());
    assert_says(&code_page, &new);

    let change = [("current_password", "a typo"), ("password", NEW_PASSWORD)];
    assert_redirected(adas.submit("/auth/password", &change), 403).await;
    assert_redirected(guest.submit("/auth/password", &change), 401).await;

    let enrolment = adas.submit("/auth/mfa/enrol", &[]).await.expect(200);
    let secret = Form(enrolment.clone()).value("secret");
    let code = standin::wrong_totp_code(&secret);
    let answer = send(&enrolment, &adas, "/auth/mfa", &[("code", &code)]);
    assert_eq!(
        Form(assert_redirected(answer, 401).await).value("secret"),
        secret
    );
}

#[tokio::test]
async fn a_program_gets_its_status_at_once_and_a_notice_fills_in_no_other_browsers_form() {
    let world = World::start(Stack::builder()).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let wrong = || visitor.try_login(&ada, "a typo");

    let by_form = wrong().without("sec-fetch-mode").unfollowed();
    by_form.await.expect(401);
    let by_json = wrong().json(&json!({ "email": ada, "password": "a typo" }));
    by_json.unfollowed().await.expect(401);

    let redirect = wrong().unfollowed().await.expect(303);
    assert!(!redirect.location().contains(&ada[..11]));
    let other = world.stack.visitor();
    open(&other, "/auth/login").await;
    for (browser, email) in [(&visitor, &*ada), (&other, "")] {
        let page = browser.navigate(redirect.location()).await.expect(401);
        assert_eq!(Form(page).value("email"), email);
    }
}

#[tokio::test]
async fn a_form_from_before_a_sign_in_is_good_only_while_that_user_is_signed_in() {
    let world = World::start(Stack::builder()).await;
    let [ada, bob] = [world.add_user().await, world.add_user().await];
    let browser = world.stack.visitor();
    let tab = Form::open(&browser, "/auth/login").await;
    let send = |tab: &Form, email: &str, target: &str| {
        let (csrf, generation) = (tab.value("csrf"), tab.value("generation"));
        let hidden = [
            ("csrf", &*csrf),
            ("generation", &generation),
            ("redirect_to", target),
        ];
        let typed = [("email", email), ("password", PASSWORD)];
        browser.submit("/auth/login", &[&hidden[..], &typed].concat())
    };

    send(&tab, &ada, "/first").await.expect(303);
    send(&tab, &ada, "/second").await.expect(303);
    send(&tab, &bob, "/third").await.expect(403);
    browser.logout().await;
    let again = send(&tab, &ada, "/fourth").await.expect(403);

    assert_eq!(known_as(&browser).await, None);
    assert_says(&again, "enter your password again");
    send(&Form(again), &ada, "/fourth").await.expect(303);
}
