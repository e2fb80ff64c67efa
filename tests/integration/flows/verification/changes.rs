//! A verification is for one email address, so a change of address needs another.

use kit::{Method, Visitor};
use serde_json::json;

use super::{Using, site};
use crate::flows::{
    NEW_PASSWORD, PASSWORD, World, assert_says, buttons, follow, known_as, open, send,
};

impl World {
    /// The stranger asks at Supabase itself, Ann clicks her mail, and he his. Gives her address.
    async fn change_to_anns(&self, his: &str, jwt: &str) -> String {
        let ann = self.new_address();
        let request = self.at_supabase(Method::PUT, "/user", jwt);
        request.json(&json!({ "email": ann })).await.expect(200);
        let to_him = self.next_mail(his).await;
        self.click_elsewhere(&self.mailbox.next(&ann).await).await;
        let last = self.click_elsewhere(&to_him).await;
        let (_, tokens) = last.location().split_once("access_token=").unwrap();
        assert_eq!(
            self.jwt_status(tokens.split('&').next().unwrap()).await,
            401
        );
        ann
    }

    async fn at_provider(&self, email: &str) -> (Visitor, u16) {
        let (visitor, start) = (self.stack.visitor(), "/auth/oauth/keycloak");
        let callback = self.callback_from_provider(&visitor, start, email).await;
        let status = visitor.navigate(&callback).await.status;
        (visitor, status)
    }
}

#[tokio::test]
async fn a_strangers_password_and_sessions_do_not_follow_him_to_anns_address() {
    let world = World::start(site()).await;
    let signed_up = world.new_address();
    let (signed_up_by_mail, _) = world.by_mail("/auth/signup", &signed_up, Using::Link).await;
    let added = world.add_user().await;
    let (added_by_mail, _) = world.by_mail("/auth/magic", &added, Using::Link).await;

    for (his, by_mail) in [(signed_up, signed_up_by_mail), (added, added_by_mail)] {
        let by_password = world.signed_in(&his).await;
        let ann = world
            .change_to_anns(&his, &world.jwt_of(&his, PASSWORD).await)
            .await;

        world.refresh_sessions().await;

        assert_eq!(
            (known_as(&by_mail).await, known_as(&by_password).await),
            (None, None)
        );
        world.assert_needs_mail(&ann, PASSWORD).await;
    }
}

#[tokio::test]
async fn a_code_from_the_old_mailbox_does_not_sign_in_at_the_new_address() {
    let world = World::start(site()).await;
    let (his, browser) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&browser, "/auth/magic", &his).await;
    let held_back = world.click_elsewhere(&mail).await;
    world
        .change_to_anns(&his, &world.jwt_of(&his, PASSWORD).await)
        .await;
    world.let_a_second_pass().await;

    browser.navigate(held_back.location()).await.expect(400);

    assert_eq!(known_as(&browser).await, None);
}

#[tokio::test]
async fn a_change_that_is_asked_for_here_is_not_verified_by_a_click_in_another_browser() {
    let world = World::start(site()).await;
    let (his, ann) = (world.add_user().await, world.new_address());
    let (stranger, hers) = (world.signed_in(&his).await, world.stack.visitor());
    stranger
        .submit("/auth/email", &[("email", &ann)])
        .await
        .expect(303);
    let (to_him, to_her) = (world.next_mail(&his).await, world.mailbox.next(&ann).await);

    for (visitor, mail) in [(&hers, to_her), (&stranger, to_him)] {
        let page = open(visitor, &world.shipped_link(&mail)).await;
        send(&page, visitor, "/auth/email/confirm", &[])
            .await
            .expect(200);
    }

    assert_eq!(known_as(&stranger).await, None);
    world.assert_needs_mail(&ann, PASSWORD).await;
    // An honest user who read that mail on their phone is not locked out.
    world.let_a_second_pass().await;
    world
        .verify("/auth/recover", &ann, &[("password", PASSWORD)])
        .await;
    world.signed_in(&ann).await.get("/staff/").await.expect(200);
}

#[tokio::test]
async fn nothing_is_verified_until_the_user_vouches_for_an_account_linked_under_another_address() {
    let world = World::start(site()).await;
    let his = world.add_user().await;
    let (stranger, status) = world.at_provider(&his).await;
    assert_eq!(status, 303);
    let ann = world
        .change_to_anns(&his, &world.jwt_of(&his, PASSWORD).await)
        .await;
    world.refresh_sessions().await;
    assert_eq!(known_as(&stranger).await, None);
    world.let_a_second_pass().await;
    let (browser, reply) = world.by_mail("/auth/recover", &ann, Using::Link).await;
    let page = follow(&browser, reply).await;
    assert_says(&page, &his);

    let refusal = send(
        &page,
        &browser,
        "/auth/password",
        &[("password", NEW_PASSWORD)],
    )
    .await;
    assert_says(&refusal.expect(409), "can still sign in as you");
    world.assert_needs_mail(&ann, NEW_PASSWORD).await;

    let linked = buttons(&page, "keep").remove(0);
    let vouched = [("password", NEW_PASSWORD), ("keep", &linked)];
    send(&page, &browser, "/auth/password", &vouched)
        .await
        .expect(303);
    assert_eq!(world.login_status(&ann, NEW_PASSWORD).await, 303);
}
