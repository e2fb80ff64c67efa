//! Each kind of first mail leaves the stranger nothing.

use kit::Method;
use serde_json::{Value, json};

use super::{HIS, MAIL_INTERVAL, Using, give_code, site, team};
use crate::journeys::{
    NEW_PASSWORD, PASSWORD, Variant, World, assert_says, follow, known_as, send,
};

async fn each_mail_voids_the_strangers_sign_up(using: Using) {
    let world = World::start(site()).await;
    for path in ["/auth/magic", "/auth/recover", "/auth/signup"] {
        let ann = world.squat(json!({ "team": "his" })).await;

        let (browser, reply) = world.by_mail(path, &ann, using).await;

        world.assert_void(&ann).await;
        assert_eq!(team(&browser).await, Value::Null, "{path}");
        if path == "/auth/signup" {
            assert_eq!(reply.location(), "/");
        } else {
            let page = follow(&browser, reply).await;
            assert_says(&page, "Choose a password");
            let chosen = [("password", PASSWORD)];
            send(&page, &browser, "/auth/password", &chosen)
                .await
                .expect(303);
        }
        world.signed_in(&ann).await;
    }
    assert_eq!(world.audited("event = 'first_proof'").await, 3);
}

#[tokio::test]
async fn a_link_voids_the_strangers_sign_up() {
    each_mail_voids_the_strangers_sign_up(Using::Link).await;
}

#[tokio::test]
async fn a_code_voids_the_strangers_sign_up() {
    each_mail_voids_the_strangers_sign_up(Using::Code).await;
}

#[tokio::test]
async fn an_unedited_link_voids_the_strangers_sign_up() {
    each_mail_voids_the_strangers_sign_up(Using::UneditedLink).await;
}

#[tokio::test]
async fn an_unedited_link_that_signed_nobody_in_is_made_up_for_by_the_next_mail() {
    let api = "location /api/ { auth_request /_vestibule/verify/token; proxy_pass http://app; }";
    let world = World::start(site().set("VESTIBULE_PERSONAL_TOKENS", "1d").server(api)).await;
    let (ann, phone) = (world.squat(json!({})).await, world.stack.visitor());
    let laptop = world.stack.visitor();
    let mail = world.mail_from(&laptop, "/auth/magic", &ann).await;
    world
        .prove(&phone, &mail, Using::UneditedLink)
        .await
        .expect(400);
    let stranger = world.stack.visitor();
    stranger.login(&ann, HIS).await;
    let bearer = format!("Bearer {}", stranger.personal_token(&ann, HIS, &[]).await);
    let program = world.stack.visitor();
    let call = || program.get("/api/echo").header("authorization", &bearer);
    call().await.expect(200);

    let (phone, _) = world
        .by_mail("/auth/recover", &ann, Using::UneditedLink)
        .await;

    world.assert_void(&ann).await;
    assert_eq!(known_as(&phone).await, Some(ann));
    kit::eventually("his session and his token end", async || {
        known_as(&stranger).await.is_none() && call().await.status == 401
    })
    .await;
}

#[tokio::test]
async fn an_invitation_keeps_its_own_metadata_and_nobody_elses() {
    let world = World::start(site()).await;
    let squatted = world.squat(json!({ "team": "his" })).await;
    for (ann, kept) in [(world.new_address(), json!("red")), (squatted, Value::Null)] {
        let browser = world.stack.visitor();
        let mail = world.invite_with(&ann, json!({ "team": "red" })).await;

        world.confirm(&browser, &mail).await.expect(303);

        world.assert_void(&ann).await;
        assert_eq!(team(&browser).await, kept);
    }

    let bob = world.new_address();
    world.invite_with(&bob, json!({ "team": "blue" })).await;
    let (browser, _) = world.by_mail("/auth/recover", &bob, Using::Link).await;
    assert_eq!(team(&browser).await, "blue");
}

#[tokio::test]
async fn a_project_that_wants_the_current_password_takes_a_second_unedited_mail() {
    let world = World::start_as(Variant::GuardedPasswords, site()).await;
    let honest = world.new_address();
    let (browser, _) = world
        .by_mail("/auth/signup", &honest, Using::UneditedLink)
        .await;
    assert_eq!(known_as(&browser).await, Some(honest));

    let ann = world.squat(json!({})).await;
    let (_, reply) = world
        .by_mail("/auth/signup", &ann, Using::UneditedLink)
        .await;
    assert_says(&reply.expect(403), "Forgot your password?");
    assert_eq!(world.login_status(&ann, HIS).await, 403);

    world
        .by_mail("/auth/recover", &ann, Using::UneditedLink)
        .await
        .1
        .expect(303);
    world.assert_void(&ann).await;
}

#[tokio::test]
async fn a_voiding_behind_a_second_factor_signs_the_user_in() {
    let world = World::start(site()).await;
    let ann = world.confirmed_elsewhere().await;
    let [mut app] = world.add_authenticators(&ann).await;
    let (browser, _) = world.by_mail("/auth/magic", &ann, Using::Link).await;

    give_code(&browser, &mut app).await.expect(303);

    assert_eq!(world.login_status(&ann, PASSWORD).await, 401);
    assert_eq!(known_as(&browser).await, Some(ann));
}

#[tokio::test]
async fn the_strangers_sign_up_in_a_shared_browser_sets_no_password() {
    let world = World::start(site()).await;
    for path in ["/auth/magic", "/auth/recover", "/auth/signup", "invitation"] {
        let (ann, shared) = (world.new_address(), world.stack.visitor());
        let his = [("email", ann.as_str()), ("password", HIS)];
        shared.submit("/auth/signup", &his).await.expect(200);
        world.next_mail(&ann).await;
        world.age_user(&ann, MAIL_INTERVAL).await;
        let mail = match path {
            "invitation" => world.invite_with(&ann, json!({})).await,
            _ => world.mail_from(&shared, path, &ann).await,
        };

        world.confirm(&shared, &mail).await.expect(303);

        world.assert_void(&ann).await;
        if path == "/auth/signup" {
            world.signed_in(&ann).await;
        }
    }
}

#[tokio::test]
async fn a_password_changed_after_a_confirmation_elsewhere_yields_only_to_a_new_one() {
    let world = World::start(site()).await;
    let ann = world.confirmed_elsewhere().await;
    let session = world
        .log_in_at_supabase(&ann, PASSWORD)
        .await
        .expect(200)
        .json();
    let change = world.at_supabase(
        Method::PUT,
        "/user",
        session["access_token"].as_str().unwrap(),
    );
    change.json(&json!({ "password": HIS })).await.expect(200);

    let (browser, reply) = world.by_mail("/auth/recover", &ann, Using::Link).await;
    assert_eq!(world.login_status(&ann, HIS).await, 303);

    let (page, chosen) = (follow(&browser, reply).await, [("password", NEW_PASSWORD)]);
    send(&page, &browser, "/auth/password", &chosen)
        .await
        .expect(303);
    world.assert_void(&ann).await;
}
