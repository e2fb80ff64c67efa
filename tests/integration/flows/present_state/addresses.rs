//! A change of email address that is pending, confirmed, or confirmed once more.

use kit::{Browser, Stack};
use standin::{Endpoint, Fault};

use super::{SUBMIT, ask_for_address, assert_shows, confirm_address, status_of};
use crate::flows::{NEW_PASSWORD, PASSWORD, World, assert_says, known_as, open, send};

#[tokio::test]
async fn back_reload_and_a_double_click_show_how_far_the_change_is() {
    let world = World::start(Stack::builder()).await;
    let (ada, new) = (world.add_user().await, world.new_address());
    let (owner, browser) = (world.signed_in(&ada).await, Browser::start().await);
    let [to_present, to_new] = ask_for_address(&world, &owner, &ada, &new).await;
    let left_open = open(&owner, &to_new).await;

    browser.open(&to_new).await;
    browser.follow(SUBMIT).await;
    browser.reload().await;
    assert_shows(&browser, "One address is confirmed").await;
    browser.back().await;
    browser.follow(SUBMIT).await;
    assert_shows(&browser, "confirm the other email too").await;

    browser.open(&to_present).await;
    browser.double_click(SUBMIT).await;
    // The answer, the page of this link, and the refusal of the other.
    for _ in 0..3 {
        browser.reload().await;
        assert_shows(&browser, "email address is changed").await;
        assert_eq!(status_of(&browser).await, 200);
        browser.back().await;
    }
    let late = send(&left_open, &owner, "/auth/email/confirm", &[]).await;
    assert_says(&late.expect(200), "email address is changed");
    assert_eq!(world.audited("event = 'email_changed'").await, 1);
}

#[tokio::test]
async fn the_account_page_shows_a_change_until_it_is_made_or_cancelled() {
    let world = World::start(Stack::builder()).await;
    for is_cancelled in [false, true] {
        let (ada, new) = (world.add_user().await, world.new_address());
        let visitor = world.signed_in(&ada).await;
        let links = ask_for_address(&world, &visitor, &ada, &new).await;
        let is_pending = async || {
            let page = open(&visitor, "/auth/account").await;
            assert_says(&page, "Your devices");
            page.text().contains("not fully confirmed")
        };
        assert!(is_pending().await);

        if is_cancelled {
            let typed = [("current_password", PASSWORD), ("password", NEW_PASSWORD)];
            visitor.submit("/auth/password", &typed).await.expect(303);
        } else {
            for link in &links {
                confirm_address(&visitor, link).await.expect(200);
            }
        }

        assert!(!is_pending().await);
    }
}

#[tokio::test]
async fn the_account_page_does_not_show_whether_the_new_address_has_an_account() {
    let world = World::start(Stack::builder()).await;
    for new in [world.new_address(), world.add_user().await] {
        let visitor = world.signed_in(&world.add_user().await).await;
        let asked = visitor.submit("/auth/email", &[("email", &new)]);
        asked.await.expect(303);

        let page = open(&visitor, "/auth/account").await;

        assert_says(&page, "not fully confirmed");
        assert_says(&page, &new);
    }
}

#[tokio::test]
async fn a_request_that_supabase_refuses_is_not_pending() {
    // Only a refusal that comes within this delay is told, and it ends the delay.
    let world = World::on_standin(Stack::builder().set("VESTIBULE_FAILURE_DELAY", "10s")).await;
    let (visitor, new) = (
        world.signed_in(&world.add_user().await).await,
        world.new_address(),
    );
    let fault = Fault::Error(400, "validation_failed");
    world.stack.standin.fail_once(Endpoint::UpdateUser, fault);

    let asked = visitor.submit("/auth/email", &[("email", &new)]);
    asked.await.expect(400);

    assert!(!open(&visitor, "/auth/account").await.text().contains(&new));
}

#[tokio::test]
async fn a_correction_that_comes_too_soon_is_told_the_rest_of_the_interval() {
    let builder = Stack::builder().set("VESTIBULE_FAILURE_DELAY", "1s");
    let world = World::start(builder.set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    let visitor = world.signed_in(&world.add_user().await).await;
    let ask = || visitor.submit("/auth/email", &[("email", &world.new_address())]);
    ask().await.expect(303);

    for _ in 0..2 {
        let too_soon = ask().await.expect(429);

        let wait: u32 = too_soon.header("retry-after").unwrap().parse().unwrap();
        assert!((3000..3600).contains(&wait), "{wait}");
        assert_says(&too_soon, "a moment ago");
        assert_says(&too_soon, &format!("{} min {} s", wait / 60, wait % 60));
    }
}

#[tokio::test]
async fn no_change_starts_from_an_address_that_the_account_has_left() {
    let world = World::on_standin(Stack::builder()).await;
    let (ada, standin) = (world.add_user().await, &world.stack.standin);
    let (visitor, id) = (world.signed_in(&ada).await, world.id_of(&ada).await);
    standin.edit_user(id.unwrap(), |user| user.email = world.new_address());

    let asked = visitor.submit("/auth/email", &[("email", &world.new_address())]);

    assert_says(&asked.await.expect(401), "sign in again");
    assert_eq!(standin.count(Endpoint::UpdateUser), 0);
    assert_ne!(known_as(&visitor).await, Some(ada));
}
