//! What a user whom no stranger has touched keeps, and what they lose.

use std::time::Duration;

use super::{MAIL_INTERVAL, Using, site};
use crate::journeys::{PASSWORD, World, assert_says, follow, known_as};

#[tokio::test]
async fn a_sign_up_keeps_its_password_in_its_own_browser_and_asks_for_one_in_another() {
    let world = World::start(site()).await;
    let (ada, bob) = (world.new_address(), world.new_address());
    let (laptop, phone) = (world.stack.visitor(), world.stack.visitor());
    let adas = world.mail_from(&laptop, "/auth/signup", &ada).await;
    let bobs = world.mail_from(&laptop, "/auth/signup", &bob).await;
    let database = &world.stack.database;
    let readable = format!("vestibule.sign_ups where position('{PASSWORD}' in sealed) > 0");
    assert_eq!(database.count(&readable).await, 0);

    let reply = world.confirm(&laptop, &adas).await;
    assert_eq!(reply.location(), "/");
    world.signed_in(&ada).await;
    assert_eq!(database.count("vestibule.sign_ups").await, 1);

    let page = follow(&phone, world.confirm(&phone, &bobs).await).await;
    assert_says(&page, "Choose a password");
    assert_says(&page, "Not now");
    assert_says(&page, "no longer works");
    assert_eq!(world.login_status(&bob, PASSWORD).await, 401);
}

#[tokio::test]
async fn a_mail_costs_no_password_after_a_voiding_or_an_hour_after_the_confirmation() {
    let world = World::start(site()).await;
    let (made_by_admin, signed_up) = (world.add_user().await, world.new_address());
    world.by_mail("/auth/signup", &signed_up, Using::Link).await;
    let confirmed_elsewhere = world.new_address();
    let elsewhere = world.stack.visitor();
    let mail = world
        .mail_from(&elsewhere, "/auth/signup", &confirmed_elsewhere)
        .await;
    elsewhere
        .navigate(&world.unedited_link(&mail))
        .await
        .expect(303);
    world
        .age_confirmation(&confirmed_elsewhere, Duration::from_secs(3601))
        .await;

    for email in [made_by_admin, signed_up, confirmed_elsewhere] {
        for (path, using) in [
            ("/auth/magic", Using::Link),
            ("/auth/recover", Using::UneditedLink),
        ] {
            world.age_user(&email, MAIL_INTERVAL).await;
            let (browser, _) = world.by_mail(path, &email, using).await;
            assert_eq!(known_as(&browser).await.as_ref(), Some(&email));
            world.signed_in(&email).await;
        }
    }
}

/// A login with the password clears nobody, since the stranger can make one too.
#[tokio::test]
async fn a_mail_within_an_hour_of_a_confirmation_elsewhere_costs_even_the_owner_the_password() {
    let world = World::start(site()).await;
    let ada = world.confirmed_elsewhere().await;
    world.signed_in(&ada).await;

    let (browser, reply) = world.by_mail("/auth/magic", &ada, Using::Link).await;

    assert_says(&follow(&browser, reply).await, "Choose a password");
    assert_eq!(world.login_status(&ada, PASSWORD).await, 401);
}
