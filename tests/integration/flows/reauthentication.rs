//! Changing the password in a project that wants a session of under a day for it.

use std::time::Duration;

use kit::{Browser, Stack};

use super::{NEW_PASSWORD, PASSWORD, Variant, World, assert_says, known_as};

const SUBMIT: &str = "button[type=submit]";
const OVER_A_DAY: Duration = Duration::from_secs(25 * 60 * 60);

/// Makes the project ask for reauthentication, and the user's sessions 25 hours old.
pub fn age(world: &World, email: &str) {
    let standin = &world.stack.standin;
    standin.configure(|options| options.require_reauthentication = true);
    standin.age_user(standin.find_user(email).unwrap().id, OVER_A_DAY);
}

#[tokio::test]
async fn the_right_current_password_changes_it_and_the_session_goes_on() {
    let world = World::start_as(Variant::GuardedPasswords, Stack::builder()).await;
    let ada = world.add_user().await;
    let (visitor, elsewhere) = (world.signed_in(&ada).await, world.signed_in(&ada).await);
    world.age_user(&ada, OVER_A_DAY).await;
    let change = |current, new| {
        visitor.submit(
            "/auth/password",
            &[("current_password", current), ("password", new)],
        )
    };

    change("a guess", NEW_PASSWORD).await.expect(403);
    assert_says(&change(PASSWORD, PASSWORD).await.expect(400), "must differ");
    change(PASSWORD, NEW_PASSWORD).await.expect(303);

    // The change has the session refreshed, so this takes the new Supabase session.
    assert_eq!(
        (known_as(&visitor).await, known_as(&elsewhere).await),
        (Some(ada.clone()), None)
    );
    elsewhere.login(&ada, NEW_PASSWORD).await;
}

#[tokio::test]
async fn a_user_with_a_second_factor_is_asked_for_a_code_as_well() {
    let world = World::start_as(Variant::GuardedPasswords, Stack::builder()).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    let [mut app] = world.add_authenticators(&ada).await;
    browser.open(&world.stack.url("/auth/password")).await;
    browser.login(&ada, PASSWORD).await;
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    world.age_user(&ada, OVER_A_DAY).await;

    for (code, answer) in [
        (None, "also needs your second factor"),
        (Some(app.wrong_code()), "code is wrong"),
        (Some(app.code().await), "password is changed"),
    ] {
        browser.fill("#current_password", PASSWORD).await;
        browser.fill("#password", NEW_PASSWORD).await;
        if let Some(code) = code {
            browser.fill("#code", &code).await;
        }
        browser.follow(SUBMIT).await;
        let notice = browser.text(".notice").await;
        assert!(notice.contains(answer), "{notice}");
    }

    browser.open(&world.stack.url("/vault/plans")).await;
    assert_eq!(browser.text("#who").await, ada);
    world.stack.visitor().login(&ada, NEW_PASSWORD).await;
}
