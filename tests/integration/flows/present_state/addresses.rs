//! A change of email address that is pending, confirmed, or confirmed once more.

use kit::{Browser, Stack, eventually};

use super::{SUBMIT, ask_for_address, assert_shows, confirm_address, status_of};
use crate::flows::{NEW_PASSWORD, PASSWORD, World, assert_says, open, send};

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
        eventually("the page shows the change", is_pending).await;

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
