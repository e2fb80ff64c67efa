//! Setting up and removing second factors, and the lists of devices and tokens.

use kit::Stack;

use super::{
    SUBMIT, assert_shows, browser_at, enter, give_code, signed_in_with, status_of, with_tokens,
};
use crate::flows::{Authenticator, PASSWORD, World, assert_says, buttons, open};

#[tokio::test]
async fn a_first_factor_says_what_it_ends_and_survives_reload_and_back() {
    let world = World::start(with_tokens()).await;
    let ada = world.add_user().await;
    let laptop = world.signed_in(&ada).await;
    laptop.personal_token(&ada, PASSWORD, &[]).await;
    let browser = browser_at(&world, &ada, "/auth/mfa").await;
    browser.open(&world.stack.url("/auth/mfa")).await;
    assert_shows(&browser, "signs you out on your other devices").await;
    assert_shows(&browser, "revokes your personal tokens").await;

    browser.follow(SUBMIT).await;
    let key = browser.text(".key").await;
    browser.reload().await;
    assert_eq!(browser.text(".key").await, key);
    let mut app = Authenticator::new(&key);
    enter(&browser, "#code", &app.wrong_code()).await;
    enter(&browser, "#code", &app.code().await).await;
    assert_shows(&browser, "second factor is set up").await;

    // The refused code, and then the page with the secret.
    for _ in 0..2 {
        browser.back().await;
        browser.reload().await;
        assert_eq!(status_of(&browser).await, 200);
        assert!(browser.has("#factors").await && !browser.has(".key").await);
    }
    browser.open(&world.stack.url("/auth/account")).await;
    assert!(!browser.has("#devices button").await);
    browser.open(&world.stack.url("/auth/tokens")).await;
    assert_shows(&browser, "New token").await;
    assert!(!browser.has("#tokens").await);
}

#[tokio::test]
async fn a_removal_asks_first_and_back_leads_to_the_list_as_it_is() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;
    let browser = browser_at(&world, &ada, "/auth/login?redirect_to=/auth/mfa").await;
    enter(&browser, "#code", &app.code().await).await;

    browser.follow("#factors button").await;
    assert_eq!(browser.text("#name").await, "Phone 0 · Authenticator app");
    assert_shows(&browser, "your last second factor").await;
    browser.follow(".aside a").await;
    browser.follow("#factors button").await;
    assert_eq!(world.audited("event = 'factor_removed'").await, 0);
    browser.follow(SUBMIT).await;
    assert_shows(&browser, "second factor is removed").await;

    browser.back().await;
    browser.reload().await;
    assert_eq!(browser.text(SUBMIT).await, "Set up an authenticator app");
    assert_eq!(world.audited("event = 'factor_removed'").await, 1);
}

#[tokio::test]
async fn a_replaced_app_takes_its_tokens_along_and_says_so_first() {
    let world = World::start(with_tokens()).await;
    let ada = world.add_user().await;
    let [mut old, mut new] = world.add_authenticators(&ada).await;
    let visitor = signed_in_with(&world, &ada, &mut new).await;
    let target = visitor.ask_for_token(&[]).await;
    give_code(
        &visitor,
        visitor.login_to(&ada, PASSWORD, &target).await,
        &mut old,
    )
    .await;
    let tokens = async || buttons(&open(&visitor, "/auth/tokens").await, "token").len();
    assert_eq!(tokens().await, 1);

    let question = open(&visitor, &format!("/auth/mfa/remove?factor={}", old.id)).await;
    visitor
        .submit("/auth/mfa/remove", &[("factor", &old.id)])
        .await
        .expect(303);

    assert_eq!(tokens().await, 0);
    assert_says(&question, "revokes your personal tokens");
    assert!(!question.text().contains("other devices"));
}

#[tokio::test]
async fn factors_keep_their_order_whichever_supabase_lists_first() {
    let world = World::on_standin(Stack::builder()).await;
    let ada = world.add_user().await;
    let [mut app, _, _] = world.add_authenticators(&ada).await;
    let visitor = signed_in_with(&world, &ada, &mut app).await;
    let listed = async || buttons(&open(&visitor, "/auth/mfa").await, "factor");
    let (before, id) = (listed().await, world.id_of(&ada).await.unwrap());

    world
        .stack
        .standin
        .edit_user(id, |user| user.factors.reverse());

    assert_eq!(before.len(), 3);
    assert_eq!(listed().await, before);
}

#[tokio::test]
async fn a_new_token_shows_for_as_long_as_its_page_says_and_is_revoked_after_a_question() {
    let world = World::start(with_tokens()).await;
    let ada = world.add_user().await;
    let browser = browser_at(&world, &ada, "/auth/tokens").await;
    enter(&browser, "#name", "laptop").await;
    enter(&browser, "#password", "a typo").await;
    enter(&browser, "#password", PASSWORD).await;
    let token = browser.text("#token").await;
    assert_shows(&browser, "Once you press “Done”, or after five minutes").await;

    // The login for the token is over, and leads on.
    browser.back().await;
    assert!(!browser.has("#password").await);
    browser.open(&world.stack.url("/report")).await;
    browser.back().await;
    assert_eq!(browser.text("#token").await, token);
    browser.follow("a.button").await;
    browser.back().await;
    assert_shows(&browser, "no token to show").await;

    browser.follow("#tokens button").await;
    assert_eq!(browser.text("#name").await, "laptop");
    browser.follow(SUBMIT).await;
    assert_shows(&browser, "token is revoked").await;
    assert!(!browser.has("#tokens").await);
}

#[tokio::test]
async fn a_device_that_has_moved_shows_its_address_as_that_of_its_login() {
    let world = World::start(Stack::builder()).await;
    let at_home = world.stack.visitor().from_address("127.0.0.2");
    at_home.login(&world.add_user().await, PASSWORD).await;

    let page = open(&at_home.from_address("127.0.0.3"), "/auth/account")
        .await
        .text();

    let fact = |label| page.split("<small>").find(|it| it.starts_with(label));
    assert!(
        fact("Last seen").is_some_and(|it| !it.contains("127.0.0.")),
        "{page}"
    );
    assert!(fact("Signed in from").is_some_and(|it| it.contains("127.0.0.2")));
}
