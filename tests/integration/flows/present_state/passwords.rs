//! The page that sets a password.

use kit::{Browser, Method, Stack};
use serde_json::json;

use super::{SUBMIT, assert_shows, browser_at, enter, with_tokens};
use crate::flows::{NEW_PASSWORD, PASSWORD, World, assert_says, follow, open, send};

#[tokio::test]
async fn a_recovery_warns_of_nothing_is_confirmed_and_leaves_a_second_tab_a_way_on() {
    let world = World::start(with_tokens()).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    browser
        .open(&world.stack.url("/auth/recover?redirect_to=/report"))
        .await;
    enter(&browser, "#email", &ada).await;
    browser
        .open(&world.shipped_link(&world.next_mail(&ada).await))
        .await;
    browser.follow(SUBMIT).await;
    let (form, page) = (browser.url().await, browser.text("main").await);
    for words in ["other devices", "tokens", "keep it"] {
        assert!(!page.contains(words), "{page}");
    }

    let in_second_tab = async {
        browser.open(&form).await;
        enter(&browser, "#password", NEW_PASSWORD).await;
        browser.reload().await;
        assert_shows(&browser, "password is saved").await;
        browser.follow("a.button").await;
        assert_eq!(browser.url().await, world.stack.url("/report"));
    };
    browser.in_another_tab(in_second_tab).await;

    enter(&browser, "#password", "yet another 44").await;
    assert_shows(&browser, "saved a password in another tab").await;
    assert!(browser.has("#current_password").await);
    assert_eq!(world.audited("event = 'password_changed'").await, 1);
}

#[tokio::test]
async fn back_after_a_new_password_shows_no_earlier_refusal() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let browser = browser_at(&world, &ada, "/auth/password").await;
    for (current, words) in [("a typo", "is wrong"), (PASSWORD, "is changed")] {
        browser.fill("#current_password", current).await;
        enter(&browser, "#password", NEW_PASSWORD).await;
        assert_shows(&browser, words).await;
    }

    browser.back().await;

    assert!(browser.has("#current_password").await && !browser.has("#error").await);
}

#[tokio::test]
async fn the_form_warns_of_just_what_the_user_would_lose() {
    let world = World::start(with_tokens()).await;
    let ada = world.add_user().await;
    let visitor = world.signed_in(&ada).await;
    let warnings = async || {
        let page = open(&visitor, "/auth/password").await.text();
        ["other devices", "personal tokens"].map(|words| page.contains(words))
    };

    assert_eq!(warnings().await, [false, false]);
    visitor.personal_token(&ada, PASSWORD, &[]).await;
    assert_eq!(warnings().await, [false, true]);
    world.signed_in(&ada).await;
    assert_eq!(warnings().await, [true, true]);
}

#[tokio::test]
async fn an_invited_user_is_not_asked_to_keep_or_remove_a_password() {
    let world = World::start(Stack::builder()).await;
    let (bob, visitor) = (world.new_address(), world.stack.visitor());
    world.invite(&bob).await;
    let login = world.confirm(&visitor, &world.next_mail(&bob).await).await;

    let page = follow(&visitor, login).await;

    for words in ["keep it", "Remove my password"] {
        assert!(!page.text().contains(words), "{page:?}");
    }
    let none = send(
        &page,
        &visitor,
        "/auth/password",
        &[("without_password", "on")],
    );
    assert_says(&follow(&visitor, none.await).await, "has no password");
}

#[tokio::test]
async fn the_password_changes_after_the_address_has_changed_at_supabase() {
    let world = World::start(Stack::builder().set("VESTIBULE_RECHECK", "1h")).await;
    let (ada, new) = (world.add_user().await, world.new_address());
    let visitor = world.signed_in(&ada).await;
    let log_in = async |email: &str, password: &str| {
        let login = world.at_supabase(Method::POST, "/token?grant_type=password", "");
        let login = login.json(&json!({ "email": email, "password": password }));
        login.await.expect(200).json()
    };
    let session = log_in(&ada, PASSWORD).await;
    let edit = world.at_supabase(
        Method::PUT,
        "/user",
        session["access_token"].as_str().unwrap(),
    );
    edit.json(&json!({ "email": new })).await.expect(200);
    for mail in [world.next_mail(&ada).await, world.mailbox.next(&new).await] {
        let link = json!({ "type": "email_change", "token_hash": mail.token_hash });
        world
            .at_supabase(Method::POST, "/verify", "")
            .json(&link)
            .await
            .expect(200);
    }

    let typed = [("current_password", PASSWORD), ("password", NEW_PASSWORD)];
    let changed = visitor.submit("/auth/password", &typed).await.expect(303);

    assert_says(&follow(&visitor, changed).await, "password is changed");
    log_in(&new, NEW_PASSWORD).await;
}
