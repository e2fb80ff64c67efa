//! A project with "Confirm email" off, where anyone can have any free email address.

use kit::Method;
use serde_json::json;

use super::{HIS, Using, site};
use crate::flows::{PASSWORD, Variant, World, known_as};

impl World {
    async fn self_made(&self) -> String {
        let email = self.new_address();
        let wish = json!({ "email": email, "password": HIS });
        let request = self.at_supabase(Method::POST, "/signup", "");
        request.json(&wish).await.expect(200);
        email
    }
}

#[tokio::test]
async fn a_list_of_domains_takes_only_proven_addresses() {
    let builder = site().set("VESTIBULE_EMAIL_DOMAINS", "example.com");
    let world = World::start_as(Variant::Autoconfirm, builder).await;
    let director = world.self_made().await;
    world.assert_needs_mail(&director, HIS).await;
    assert_eq!(
        world.jwt_status(&world.jwt_of(&director, HIS).await).await,
        401
    );

    let (by_mail, _) = world.by_mail("/auth/magic", &director, Using::Link).await;
    by_mail.get("/staff/").await.expect(200);
    world.assert_needs_mail(&director, HIS).await;

    let chosen = [("password", PASSWORD)];
    by_mail.submit("/auth/password", &chosen).await.expect(303);
    world.assert_replaced(&director).await;
    world
        .signed_in(&director)
        .await
        .get("/staff/")
        .await
        .expect(200);
}

#[tokio::test]
async fn without_a_list_the_password_signs_in_but_meets_no_domain_until_it_is_verified() {
    let world = World::start_as(Variant::Autoconfirm, site()).await;
    let (ada, unproven) = (world.self_made().await, world.stack.visitor());
    unproven.login(&ada, HIS).await;
    unproven.get("/staff/").await.expect(403);

    world
        .verify("/auth/magic", &ada, &[("password", PASSWORD)])
        .await;

    assert_eq!(known_as(&unproven).await, None);
    world.signed_in(&ada).await.get("/staff/").await.expect(200);
}

#[tokio::test]
async fn a_change_that_the_old_mailbox_completes_alone_proves_nothing() {
    let world = World::start_as(Variant::Autoconfirm, site()).await;
    let (his, director) = (world.self_made().await, world.new_address());
    let (stranger, _) = world.by_mail("/auth/recover", &his, Using::Link).await;
    let change = world.at_supabase(Method::PUT, "/user", &world.jwt_of(&his, HIS).await);
    change.json(&json!({ "email": director })).await.expect(200);
    world.click_elsewhere(&world.next_mail(&his).await).await;
    world.refresh_sessions().await;
    assert_eq!(known_as(&stranger).await.as_ref(), Some(&director));

    // His session may still choose a password, but its mail went to the old address.
    let chosen = [("password", PASSWORD)];
    stranger.submit("/auth/password", &chosen).await.expect(303);

    stranger.get("/staff/").await.expect(403);
    world
        .signed_in(&director)
        .await
        .get("/staff/")
        .await
        .expect(403);
}
