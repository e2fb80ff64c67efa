//! A stranger signs up Ann's email address with the public key, and gains nothing by her click.

use kit::Method;
use serde_json::json;
use standin::{Endpoint, Fault};

use super::{HIS, MAIL_INTERVAL, Using, site};
use crate::flows::{NEW_PASSWORD, PASSWORD, Variant, World, assert_says, follow, known_as, send};

#[tokio::test]
async fn a_click_on_the_unedited_mail_lets_in_neither_the_strangers_password_nor_his_jwt() {
    let world = World::start(site()).await;
    let ann = world.signed_up_elsewhere(HIS, json!({})).await;
    world.assert_needs_mail(&ann, HIS).await;
    let jwt = world.jwt_of(&ann, HIS).await;
    assert_eq!(world.jwt_status(&jwt).await, 401);

    // This clears all that a user can of the account's history.
    let data = json!({ "sub": null, "email": null, "phone_verified": null });
    let wish = json!({ "password": NEW_PASSWORD, "data": data });
    let change = world.at_supabase(Method::PUT, "/user", &jwt);
    change.json(&wish).await.expect(200);
    world.assert_needs_mail(&ann, NEW_PASSWORD).await;

    let made_by_admin = world.add_user().await;
    let visitor = world.signed_in(&made_by_admin).await;
    visitor.get("/staff/").await.expect(200);
    let jwt = world.jwt_of(&made_by_admin, PASSWORD).await;
    assert_eq!(world.jwt_status(&jwt).await, 200);
}

async fn no_mail_verifies_the_strangers_password(using: Using) {
    let world = World::start(site()).await;
    for path in ["/auth/magic", "/auth/recover", "/auth/signup"] {
        let ann = world.squat(json!({})).await;

        let (browser, reply) = world.by_mail(path, &ann, using).await;

        browser.get("/staff/").await.expect(200);
        world.assert_needs_mail(&ann, HIS).await;
        let (page, chosen) = (follow(&browser, reply).await, [("password", PASSWORD)]);
        send(&page, &browser, "/auth/password", &chosen)
            .await
            .expect(303);
        world.assert_replaced(&ann).await;
        world.signed_in(&ann).await.get("/staff/").await.expect(200);
    }
    let row = "event = 'first_proof' and detail = 'password chosen'";
    assert_eq!(world.audited(row).await, 3);
}

#[tokio::test]
async fn no_link_verifies_the_strangers_password() {
    no_mail_verifies_the_strangers_password(Using::Link).await;
}

#[tokio::test]
async fn no_code_verifies_the_strangers_password() {
    no_mail_verifies_the_strangers_password(Using::Code).await;
}

#[tokio::test]
async fn no_unedited_link_verifies_the_strangers_password() {
    no_mail_verifies_the_strangers_password(Using::UneditedLink).await;
}

#[tokio::test]
async fn nor_does_a_mail_that_the_stranger_asked_for_here_or_a_social_login() {
    let world = World::start(site()).await;
    let (ann, his, hers) = (
        world.new_address(),
        world.stack.visitor(),
        world.stack.visitor(),
    );
    let sign_up = [("email", ann.as_str()), ("password", HIS)];
    his.submit("/auth/signup", &sign_up).await.expect(200);

    world
        .confirm(&hers, &world.next_mail(&ann).await)
        .await
        .expect(303);
    let start = "/auth/oauth/keycloak";
    let callback = world.callback_from_provider(&hers, start, &ann).await;
    hers.navigate(&callback).await.expect(303);

    hers.get("/staff/").await.expect(200);
    his.try_login(&ann, HIS).await.expect(403);
    assert_eq!(known_as(&his).await, None);
}

#[tokio::test]
async fn nor_does_the_strangers_sign_up_in_a_shared_browser() {
    let world = World::start(site()).await;
    for path in ["/auth/magic", "/auth/recover", "/auth/signup", "invitation"] {
        let (ann, shared) = (world.new_address(), world.stack.visitor());
        let his = [("email", ann.as_str()), ("password", HIS)];
        shared.submit("/auth/signup", &his).await.expect(200);
        world.next_mail(&ann).await;
        world.age_user(&ann, MAIL_INTERVAL).await;
        let mail = if path == "invitation" {
            world.invite(&ann).await;
            world.next_mail(&ann).await
        } else {
            world.mail_from(&shared, path, &ann).await
        };

        world.confirm(&shared, &mail).await.expect(303);

        world.assert_needs_mail(&ann, HIS).await;
    }
}

#[tokio::test]
async fn a_failure_midway_verifies_nothing_and_the_form_can_be_sent_again() {
    for (endpoint, fault) in [
        (Endpoint::UpdateUser, Fault::Html(502)),
        (Endpoint::UpdateUser, Fault::LostAnswer(504)),
        (Endpoint::Logout, Fault::Html(502)),
    ] {
        let world = World::on_standin(site()).await;
        let ann = world.signed_up_elsewhere(HIS, json!({})).await;
        let (browser, reply) = world.by_mail("/auth/magic", &ann, Using::Link).await;
        let (page, chosen) = (follow(&browser, reply).await, [("password", PASSWORD)]);
        world.stack.standin.fail(endpoint, fault);

        send(&page, &browser, "/auth/password", &chosen)
            .await
            .expect(503);
        let rows = world.stack.database.count("vestibule.verified_emails");
        assert_eq!(rows.await, 0);

        world.stack.standin.clear_faults();
        send(&page, &browser, "/auth/password", &chosen)
            .await
            .expect(303);
        world.assert_replaced(&ann).await;
        world.signed_in(&ann).await;
    }
}

#[tokio::test]
async fn a_project_that_wants_the_current_password_takes_a_second_unedited_mail() {
    let world = World::start_as(Variant::GuardedPasswords, site()).await;
    let (ann, chosen) = (world.squat(json!({})).await, [("password", PASSWORD)]);
    let (browser, reply) = world
        .by_mail("/auth/signup", &ann, Using::UneditedLink)
        .await;
    let page = follow(&browser, reply).await;

    let refusal = send(&page, &browser, "/auth/password", &chosen).await;
    assert_says(&refusal.expect(403), "Forgot your password?");
    world.assert_needs_mail(&ann, HIS).await;

    world.verify("/auth/recover", &ann, &chosen).await;
    world.assert_replaced(&ann).await;
}
