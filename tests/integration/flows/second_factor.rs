//! The pending login, step-up, and the limits that Supabase lacks.

use std::time::Duration;

use kit::{PATIENCE, Reply, Role, Stack, Visitor, eventually};
use serde_json::json;
use standin::Endpoint;

use super::{
    Authenticator, Form, PASSWORD, World, assert_says, buttons, follow, known_as, open, send,
};

async fn answer(page: &Reply, visitor: &Visitor, code: &str) -> Reply {
    send(page, visitor, "/auth/mfa", &[("code", code)]).await
}

/// The page with the QR code, and an app that has scanned it.
async fn begin_enrolment(visitor: &Visitor) -> (Reply, Authenticator) {
    let page = visitor.submit("/auth/mfa/enrol", &[]).await.expect(200);
    let app = Authenticator::new(&Form(page.clone()).value("secret"));
    (page, app)
}

#[tokio::test]
async fn every_login_method_stops_at_the_second_factor() {
    let world = World::start(Stack::builder()).await;
    for login_method in [
        "password",
        "link",
        "code",
        "unedited recovery link",
        "provider",
    ] {
        let (ada, visitor) = (world.add_user().await, world.stack.visitor());
        let [mut app] = world.add_authenticators(&ada).await;
        let first = match login_method {
            "password" => visitor.login(&ada, PASSWORD).await,
            "link" => {
                world
                    .confirm(
                        &visitor,
                        &world.mail_from(&visitor, "/auth/magic", &ada).await,
                    )
                    .await
            }
            "code" => {
                let code = world
                    .mail_from(&visitor, "/auth/magic", &ada)
                    .await
                    .code
                    .unwrap();
                visitor
                    .submit(
                        "/auth/confirm",
                        &[("type", "email"), ("email", &ada), ("code", &code)],
                    )
                    .await
            }
            "provider" => {
                let callback = world
                    .callback_from_provider(&visitor, "/auth/oauth/keycloak", &ada)
                    .await;
                visitor.navigate(&callback).await
            }
            _ => {
                let mail = world.mail_from(&visitor, "/auth/recover", &ada).await;
                visitor.navigate(&world.unedited_link(&mail)).await
            }
        };

        let challenge = follow(&visitor, first).await.expect(200);
        assert_eq!(
            (visitor.session_cookie(), known_as(&visitor).await),
            (None, None),
            "{login_method}"
        );
        visitor
            .submit("/auth/password", &[("password", "anything 1234")])
            .await
            .expect(401);
        answer(&challenge, &visitor, &app.code().await)
            .await
            .expect(303);
        visitor.get("/vault/echo").await.expect(200);
    }
    assert_eq!(
        world
            .audited("event = 'login' and detail like '% and totp'")
            .await,
        5
    );
}

#[tokio::test]
async fn a_json_login_is_told_that_a_password_is_not_enough() {
    let world = World::start(Stack::builder()).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    world.add_authenticators::<1>(&ada).await;

    let reply = visitor
        .post("/auth/login")
        .json(&json!({ "email": ada, "password": PASSWORD }))
        .await;

    assert_says(&reply.expect(403), "needs a second factor");
    assert!(visitor.cookies().is_empty());
    assert_eq!(
        world.stack.database.count("vestibule.pending_logins").await,
        0
    );
}

#[tokio::test]
async fn a_pending_login_is_encrypted_and_spent_once() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;
    let (visitor, challenge) = world.half_signed_in(&ada).await;
    let (copy, database) = (visitor.copy(), &world.stack.database);

    assert_eq!(database.count("vestibule.sessions").await, 0);
    assert_eq!(
        database
            .count("vestibule.pending_logins where position('refresh' in sealed) = 0")
            .await,
        1
    );
    assert!(visitor.cookies()["vestibule-login"].len() < 400);
    answer(&challenge, &visitor, &app.code().await)
        .await
        .expect(303);

    answer(&challenge, &copy, &app.code().await)
        .await
        .expect(401);
    assert_eq!(known_as(&copy).await, None);
}

#[tokio::test]
async fn a_pending_login_ends_with_a_logout_a_revocation_or_five_minutes() {
    let world = World::start(Stack::builder()).await;
    let (ada, database) = (world.add_user().await, &world.stack.database);
    let [mut app] = world.add_authenticators(&ada).await;
    let id = world.id_of(&ada).await.unwrap().to_string();

    for end in ["logout", "revocation", "time"] {
        let (visitor, challenge) = world.half_signed_in(&ada).await;
        match end {
            "logout" => drop(visitor.copy().logout().await),
            "revocation" => drop(world.stack.cli(["sessions", "revoke", "--user", &id]).run().await.expect_success()),
            _ => database.execute("update vestibule.pending_logins set expires_at = expires_at - interval '5 minutes'").await,
        }
        let code = if end == "time" {
            app.code().await
        } else {
            app.wrong_code()
        };
        assert_says(
            &answer(&challenge, &visitor, &code).await.expect(401),
            "sign in again",
        );
    }

    let purge = world
        .stack
        .cli(["purge"])
        .set("VESTIBULE_ADMIN_DATABASE_URL", database.url(Role::Purge));
    purge
        .set("DATABASE_URL", database.url(Role::Purge))
        .run()
        .await
        .expect_success();
    assert_eq!(database.count("vestibule.pending_logins").await, 0);
}

#[tokio::test]
async fn a_used_code_is_refused_on_another_instance_however_it_is_spelt() {
    let world = World::start(Stack::builder().instances(2)).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;
    let code = app.code().await;
    let on =
        |visitor: Visitor, instance: usize| visitor.at(&world.stack.instances[instance].url(""));

    let (first, challenge) = world.half_signed_in(&ada).await;
    answer(&challenge, &on(first, 0), &code).await.expect(303);

    let (second, challenge) = world.half_signed_in(&ada).await;
    let second = on(second, 1);
    for spelling in [code.clone(), format!(" {} {}", &code[..3], &code[3..])] {
        assert_says(
            &answer(&challenge, &second, &spelling).await.expect(401),
            "used already",
        );
    }
    answer(&challenge, &second, &app.code().await)
        .await
        .expect(303);
}

#[tokio::test]
async fn wrong_codes_are_limited_per_account_across_logins_and_addresses() {
    let world = World::start(Stack::builder().set("VESTIBULE_LIMIT_CODES", "3/15m")).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;

    for address in ["127.0.0.2", "127.0.0.3", "127.0.0.4"] {
        let (visitor, challenge) = world.half_signed_in(&ada).await;
        answer(
            &challenge,
            &visitor.from_address(address),
            &app.wrong_code(),
        )
        .await
        .expect(401);
    }

    let (visitor, challenge) = world.half_signed_in(&ada).await;
    answer(&challenge, &visitor, &app.code().await)
        .await
        .expect(429);
    assert_eq!(
        world
            .audited("event = 'login_failed' and detail = 'wrong_code'")
            .await,
        3
    );
    assert_eq!(
        world.audited("event = 'lockout' and detail = 'totp'").await,
        1
    );
}

#[tokio::test]
async fn enrolling_gives_a_new_id_and_ends_one_factor_sessions_but_not_this_one() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let (elsewhere, visitor) = (world.signed_in(&ada).await, world.stack.visitor());
    visitor
        .submit(
            "/auth/login",
            &[("email", &ada), ("password", PASSWORD), ("remember", "on")],
        )
        .await
        .expect(303);
    let before = visitor.copy();
    assert!(known_as(&elsewhere).await.is_some());

    let (page, mut app) = begin_enrolment(&visitor).await;
    let done = answer(&page, &visitor, &app.code().await).await.expect(303);

    assert!(
        done.set_cookie("vestibule")
            .unwrap()
            .contains("Max-Age=259"),
        "still remembered: {done:?}"
    );
    assert_eq!(
        (known_as(&before).await, known_as(&elsewhere).await),
        (None, None)
    );
    // This takes a refresh, and the page a call as the user, so the Supabase session lives.
    visitor.get("/vault/echo").await.expect(200);
    assert_says(&open(&visitor, "/auth/mfa").await, "Remove");
}

#[tokio::test]
async fn removing_one_of_two_factors_ends_the_other_sessions_and_this_one_steps_up_again() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let [mut phone, mut spare] = world.add_authenticators(&ada).await;
    let mut visitors = Vec::new();
    for code in [phone.code().await, phone.code().await] {
        let (visitor, challenge) = world.half_signed_in(&ada).await;
        send(
            &challenge,
            &visitor,
            "/auth/mfa",
            &[("factor", &phone.id), ("code", &code)],
        )
        .await
        .expect(303);
        visitor.get("/vault/echo").await.expect(200);
        visitors.push(visitor);
    }
    assert_eq!(
        buttons(&open(&visitors[0], "/auth/mfa").await, "factor").len(),
        2
    );

    visitors[0]
        .submit("/auth/mfa/remove", &[("factor", &phone.id)])
        .await
        .expect(303);

    assert_eq!(known_as(&visitors[1]).await, None);
    visitors[0].get("/vault/echo").await.expect(401);
    assert_eq!(known_as(&visitors[0]).await.as_ref(), Some(&ada));
    visitors[0]
        .submit("/auth/mfa/remove", &[("factor", &spare.id)])
        .await
        .expect(401);
    let challenge = open(&visitors[0], "/vault/plans").await;
    let back = answer(&challenge, &visitors[0], &spare.code().await)
        .await
        .expect(303);
    assert!(back.location().ends_with("/vault/plans"));
    visitors[0].get("/vault/echo").await.expect(200);
}

#[tokio::test]
async fn a_step_up_holds_the_refresh_lease_and_does_not_outlast_a_logout() {
    let world = World::on_standin(Stack::builder()).await;
    let visitor = world.signed_in(&world.add_user().await).await;
    let (page, mut app) = begin_enrolment(&visitor).await;
    let leases = async || {
        world
            .stack
            .database
            .count("vestibule.sessions where refresh_running")
            .await
    };
    answer(&page, &visitor, &app.wrong_code()).await.expect(401);
    eventually("the lease is given up", async || leases().await == 0).await;

    let (gate, code) = (
        world.stack.standin.hold_after(Endpoint::VerifyFactor),
        app.code().await,
    );
    let (stepped_up, ()) = tokio::join!(answer(&page, &visitor, &code), async {
        gate.arrived().await;
        assert_eq!(leases().await, 1);
        visitor.copy().logout().await;
        gate.release();
    });

    stepped_up.expect(401);
    assert_eq!(world.stack.database.count("vestibule.sessions").await, 0);
}

#[tokio::test]
async fn a_step_up_waits_for_a_refresh_that_runs_elsewhere() {
    let world = World::on_standin(Stack::builder()).await;
    let (standin, database) = (&world.stack.standin, &world.stack.database);
    let visitor = world.signed_in(&world.add_user().await).await;
    let (page, mut app) = begin_enrolment(&visitor).await;
    let lease = |running: bool, time: Duration| {
        let until = format!("now() + interval '{} seconds'", time.as_secs());
        format!(
            "update vestibule.sessions set refresh_running = {running}, refresh_not_before = {until}"
        )
    };
    database.execute(&lease(true, PATIENCE)).await;

    let code = app.code().await;
    let (stepped_up, ()) = tokio::join!(answer(&page, &visitor, &code), async {
        eventually("the step-up asks twice", async || {
            database.calls("claim_refresh") >= 2
        })
        .await;
        assert_eq!(standin.count(Endpoint::Challenge), 0);
        database.execute(&lease(false, Duration::ZERO)).await;
    });

    stepped_up.expect(303);
    visitor.get("/vault/echo").await.expect(200);
    assert_eq!(standin.count(Endpoint::Logout), 0);
}
