//! Each flow from end to end, in Chromium with JavaScript off.

use kit::{Browser, Stack};

use super::{Authenticator, NEW_PASSWORD, PASSWORD, World, known_as};

const DEEP_LINK: &str = "/report?year=2026&q=a%20b+c";
const SUBMIT: &str = "button[type=submit]";

/// A browser that asked for `path`, and was sent to the login page.
async fn turned_away(world: &World, path: &str) -> Browser {
    let browser = Browser::without_javascript().await;
    browser.open(&world.stack.url(path)).await;
    browser
}

async fn enter(browser: &Browser, field: &str, value: &str) {
    browser.fill(field, value).await;
    browser.follow(SUBMIT).await;
}

async fn assert_arrived(browser: &Browser, world: &World, path: &str, email: &str) {
    let page = browser.text("body").await;
    assert_eq!(browser.url().await, world.stack.url(path), "{page}");
    assert_eq!(browser.text("#who").await, email);
}

/// Leaves the page that confirms a change.
async fn go_on(browser: &Browser) {
    assert!(browser.has("[role=status]").await);
    browser.follow("a.button").await;
}

async fn assert_alert(browser: &Browser, words: &str) {
    let alert = browser.text("[role=alert]").await;
    assert!(alert.contains(words), "{alert}");
}

async fn sign_out_and_ask_for(browser: &Browser, world: &World, path: &str) {
    browser.open(&world.stack.url("/auth/logout")).await;
    browser.follow(SUBMIT).await;
    browser.open(&world.stack.url(path)).await;
}

#[tokio::test]
async fn a_second_factor_is_set_up_during_a_login_asked_for_at_the_next_login_and_removed() {
    let world = World::start(Stack::builder()).await;
    let (ada, vault) = (world.add_user().await, "/vault/plans?page=2");
    let browser = turned_away(&world, vault).await;
    browser.login(&ada, PASSWORD).await;

    // An enrolment that is left half done does not block the next.
    browser.follow(SUBMIT).await;
    browser.open(&world.stack.url(vault)).await;
    browser.follow(SUBMIT).await;
    assert!(browser.has("svg.qr-code path").await);
    let key = browser.text(".key").await;
    let mut app = Authenticator::new(&key);
    enter(&browser, "#code", &app.wrong_code()).await;
    assert_alert(&browser, "code is wrong").await;
    assert_eq!(browser.text(".key").await, key);
    enter(&browser, "#code", &app.code().await).await;
    go_on(&browser).await;
    assert_arrived(&browser, &world, vault, &ada).await;

    sign_out_and_ask_for(&browser, &world, vault).await;
    browser.login(&ada, PASSWORD).await;
    enter(&browser, "#code", &app.code().await).await;
    assert_arrived(&browser, &world, vault, &ada).await;

    browser.open(&world.stack.url("/auth/account")).await;
    browser.follow("a[href^='/auth/mfa']").await;
    browser.follow("button[name=factor]").await;
    browser.follow(SUBMIT).await;
    assert!(browser.text("[role=status]").await.contains("removed"));
    browser.open(&world.stack.url(vault)).await;
    assert_eq!(browser.text(SUBMIT).await, "Set up an authenticator app");
    for event in [
        "factor_added",
        "step_up",
        "second_factor_asked",
        "factor_removed",
    ] {
        assert_eq!(
            world
                .audited(&format!("event = '{event}' and email = '{ada}'"))
                .await,
            1,
            "{event}"
        );
    }
}

#[tokio::test]
async fn a_shipped_link_or_its_typed_code_signs_in() {
    let world = World::start(Stack::builder()).await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);
    let browser = turned_away(&world, DEEP_LINK).await;

    browser.follow("a[href*='/auth/magic']").await;
    enter(&browser, "#email", &ada).await;
    browser
        .open(&world.shipped_link(&world.next_mail(&ada).await))
        .await;
    browser.follow(SUBMIT).await;
    assert_arrived(&browser, &world, DEEP_LINK, &ada).await;

    sign_out_and_ask_for(&browser, &world, DEEP_LINK).await;
    browser.follow("a[href*='/auth/magic']").await;
    enter(&browser, "#email", &bob).await;
    let code = world
        .next_mail(&bob)
        .await
        .code
        .expect("the template has a code");
    enter(&browser, "#code", &format!("{code}0")).await;
    assert_alert(&browser, "code is wrong").await;
    enter(&browser, "#code", &code).await;
    assert_arrived(&browser, &world, DEEP_LINK, &bob).await;
}

#[tokio::test]
async fn unedited_links_sign_up_recover_and_sign_in() {
    let world = World::start(Stack::builder().set("VESTIBULE_SIGNUP", true)).await;
    let (ada, bob) = (world.new_address(), world.add_user().await);
    let browser = turned_away(&world, DEEP_LINK).await;
    let open_mail = async |to| {
        browser
            .open(&world.unedited_link(&world.next_mail(to).await))
            .await
    };

    browser.follow("a[href*='/auth/signup']").await;
    browser.login(&ada, "short").await;
    assert_alert(
        &browser,
        "It needs at least 10 characters. It needs one of each: a digit.",
    )
    .await;
    enter(&browser, "#password", PASSWORD).await;
    open_mail(&ada).await;
    assert_arrived(&browser, &world, DEEP_LINK, &ada).await;

    sign_out_and_ask_for(&browser, &world, DEEP_LINK).await;
    browser.follow("a[href*='/auth/recover']").await;
    enter(&browser, "#email", &ada).await;
    open_mail(&ada).await;
    enter(&browser, "#password", NEW_PASSWORD).await;
    go_on(&browser).await;
    assert_arrived(&browser, &world, DEEP_LINK, &ada).await;
    world.stack.visitor().login(&ada, NEW_PASSWORD).await;

    sign_out_and_ask_for(&browser, &world, DEEP_LINK).await;
    browser.follow("a[href*='/auth/magic']").await;
    enter(&browser, "#email", &bob).await;
    open_mail(&bob).await;
    assert_arrived(&browser, &world, DEEP_LINK, &bob).await;
}

#[tokio::test]
async fn recovery_asks_for_the_second_factor_and_an_invitation_for_a_password() {
    let world = World::start(Stack::builder()).await;
    let (ada, bob) = (world.add_user().await, world.new_address());
    let [mut app] = world.add_authenticators(&ada).await;
    let browser = turned_away(&world, DEEP_LINK).await;

    browser.follow("a[href*='/auth/recover']").await;
    enter(&browser, "#email", &ada).await;
    browser
        .open(&world.shipped_link(&world.next_mail(&ada).await))
        .await;
    browser.follow(SUBMIT).await;
    enter(&browser, "#code", &app.code().await).await;
    enter(&browser, "#password", PASSWORD).await;
    assert_alert(&browser, "must differ").await;
    enter(&browser, "#password", NEW_PASSWORD).await;
    go_on(&browser).await;
    assert_arrived(&browser, &world, DEEP_LINK, &ada).await;

    world.invite(&bob).await;
    browser
        .open(&world.shipped_link(&world.next_mail(&bob).await))
        .await;
    assert!(browser.text(".notice").await.contains(&ada));
    browser.follow(SUBMIT).await;
    enter(&browser, "#password", PASSWORD).await;
    go_on(&browser).await;
    assert_arrived(&browser, &world, "/", &bob).await;
    assert_eq!(known_as(&world.signed_in(&bob).await).await, Some(bob));
}

#[tokio::test]
async fn a_provider_refuses_and_then_signs_in() {
    let world = World::start(Stack::builder()).await;
    let ada = world.new_address();
    let browser = turned_away(&world, DEEP_LINK).await;
    let to_provider = async || {
        let link = "a[href*='/auth/oauth/keycloak']";
        kit::eventually("the page knows the providers", async || {
            browser.reload().await;
            browser.has(link).await
        })
        .await;
        browser.follow(link).await;
    };

    to_provider().await;
    browser.follow("#deny").await;
    assert_alert(&browser, "provider did not sign you in").await;
    assert_eq!(
        browser.text("blockquote").await,
        "The user denied the request"
    );
    browser.follow("a.button").await;

    to_provider().await;
    browser.fill("#email", &ada).await;
    browser.follow("#allow").await;
    assert_arrived(&browser, &world, DEEP_LINK, &ada).await;
}

#[tokio::test]
async fn a_remembered_user_signs_devices_out_and_changes_the_password() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let (older, newer) = (world.signed_in(&ada).await, world.signed_in(&ada).await);
    let browser = turned_away(&world, "/auth/account").await;
    browser.click("[name=remember]").await;
    browser.login(&ada, PASSWORD).await;

    let cookies = browser.cookies().await;
    assert!(
        cookies
            .iter()
            .any(|cookie| cookie["name"] == "vestibule" && cookie["expiry"].is_u64())
    );
    assert!(browser.text("#identity").await.contains(&ada));
    let own = browser.text("#devices li").await;
    assert!(
        ["Chrome · ", "127.0.0.1", "This device"]
            .iter()
            .all(|part| own.contains(part)),
        "{own}"
    );
    assert_eq!(
        browser.text("#sign-ins").await.matches("127.0.0.1").count(),
        3
    );

    browser.follow("#devices li:last-child button").await;
    assert_eq!(
        (known_as(&older).await, known_as(&newer).await),
        (None, Some(ada.clone()))
    );
    browser.follow("button[value=others]").await;
    assert_eq!(known_as(&newer).await, None);

    let another = world.signed_in(&ada).await;
    browser.follow("a[href='/auth/password']").await;
    for current in ["not the password", PASSWORD] {
        assert!(known_as(&another).await.is_some());
        browser.fill("#current_password", current).await;
        enter(&browser, "#password", NEW_PASSWORD).await;
    }
    assert!(
        browser
            .text("[role=status]")
            .await
            .contains("password is changed")
    );
    assert_eq!(known_as(&another).await, None);
    another.login(&ada, NEW_PASSWORD).await;
    assert_eq!(world.audited("event = 'password_changed'").await, 1);
}
