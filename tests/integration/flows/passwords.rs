//! Who may choose a new password, and what they are told about it.

use std::time::Duration;

use kit::{Stack, eventually};

use super::{NEW_PASSWORD, PASSWORD, World, assert_says, follow, known_as};

const WITHOUT_CURRENT: &[(&str, &str)] = &[("password", NEW_PASSWORD)];

#[tokio::test]
async fn only_the_session_of_a_recovery_needs_no_current_password_and_only_once() {
    let world = World::start(Stack::builder()).await;
    let [ada, bob, eve] = [
        world.add_user().await,
        world.add_user().await,
        world.add_user().await,
    ];
    let (visitor, elsewhere) = (world.stack.visitor(), world.signed_in(&ada).await);
    let come_by = async |path, email| {
        world
            .confirm(&visitor, &world.mail_from(&visitor, path, email).await)
            .await
    };

    come_by("/auth/recover", &eve).await;
    come_by("/auth/magic", &bob).await;
    visitor
        .submit("/auth/password", WITHOUT_CURRENT)
        .await
        .expect(400);

    assert!(
        come_by("/auth/recover", &ada)
            .await
            .location()
            .starts_with("/auth/password")
    );
    visitor
        .submit("/auth/password", WITHOUT_CURRENT)
        .await
        .expect(303);
    assert_eq!(
        (known_as(&elsewhere).await, known_as(&visitor).await),
        (None, Some(ada.clone()))
    );
    visitor
        .submit("/auth/password", &[("password", "yet another 44")])
        .await
        .expect(400);
}

#[tokio::test]
async fn a_shipped_recovery_link_outlives_the_five_minutes_of_an_unedited_one() {
    let world = World::on_standin(Stack::builder()).await;
    let visitor = world.stack.visitor();
    let first = world
        .mail_from(&visitor, "/auth/recover", &world.add_user().await)
        .await;
    let second = world
        .mail_from(&visitor, "/auth/recover", &world.add_user().await)
        .await;
    world.stack.standin.advance(Duration::from_secs(50 * 60));

    let late = follow(
        &visitor,
        visitor.navigate(&world.unedited_link(&first)).await,
    )
    .await;
    assert_says(&late.expect(400), "within five minutes");

    let phone = world.stack.visitor();
    world.confirm(&phone, &second).await.expect(303);
    phone
        .submit("/auth/password", WITHOUT_CURRENT)
        .await
        .expect(303);
}

#[tokio::test]
async fn guesses_at_the_current_password_share_the_limit_of_logins() {
    let world = World::start(Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "2/10m")).await;
    let ada = world.add_user().await;
    let visitor = world.signed_in(&ada).await;
    let change = |current| {
        visitor.submit(
            "/auth/password",
            &[("current_password", current), ("password", NEW_PASSWORD)],
        )
    };

    assert_says(
        &change("a guess").await.expect(403),
        "current password is wrong",
    );
    visitor.try_login(&ada, "another guess").await.expect(401);

    change(PASSWORD).await.expect(429);
    assert_eq!(world.audited("event = 'password_change_failed'").await, 1);
}

#[tokio::test]
async fn a_refused_password_is_explained_in_the_visitors_language_and_changes_nothing() {
    let world = World::on_standin(Stack::builder()).await;
    let (ada, standin) = (world.add_user().await, &world.stack.standin);
    standin.configure(|options| {
        options.leaked_passwords = vec!["password1234".into()];
        options.require_current_password = true;
    });
    let (visitor, elsewhere) = (world.signed_in(&ada).await, world.signed_in(&ada).await);
    let change = |new| {
        visitor.submit(
            "/auth/password",
            &[("current_password", PASSWORD), ("password", new)],
        )
    };

    let too_long = "ü".repeat(37);
    for (new, words) in [
        (
            "kurz",
            "Es braucht mindestens 10 Zeichen. Es muss enthalten: eine Ziffer.",
        ),
        ("password1234", "Datenleck"),
        (&too_long, "zu lang"),
        (PASSWORD, "vom alten unterscheiden"),
    ] {
        assert_says(
            &change(new)
                .header("accept-language", "de-AT, en;q=0.5")
                .await
                .expect(400),
            words,
        );
    }

    assert!(known_as(&elsewhere).await.is_some());
    let id = standin.find_user(&ada).unwrap().id;
    eventually("the checks leave no session at Supabase", async || {
        standin.session_count(id) == 2
    })
    .await;
    change(NEW_PASSWORD).await.expect(303);
}
