//! What may happen while a code is checked: a revocation, an outage, a killed instance.

use std::time::Duration;

use kit::{Reply, Request, Role, Stack, Visitor, eventually};
use standin::{Endpoint, Fault};

use super::{Authenticator, Form, NEW_PASSWORD, PASSWORD, World, known_as, send};

/// A signed-in user who has scanned the QR code.
struct Enrolling {
    email: String,
    visitor: Visitor,
    page: Reply,
    app: Authenticator,
}

impl Enrolling {
    async fn begin(world: &World) -> Self {
        let email = world.add_user().await;
        let visitor = world.signed_in(&email).await;
        let page = visitor.submit("/auth/mfa/enrol", &[]).await.expect(200);
        let app = Authenticator::new(&Form(page.clone()).value("secret"));
        Self {
            email,
            visitor,
            page,
            app,
        }
    }

    fn answer(&self, code: &str) -> Request {
        send(&self.page, &self.visitor, "/auth/mfa", &[("code", code)])
    }

    /// Also through a refresh, which shows that Supabase still takes the stored token.
    async fn assert_signed_in(&self, world: &World) {
        let refresh = "select vestibule.reload_user(user_id) from vestibule.sessions";
        world.stack.database.execute(refresh).await;
        let outdated = format!(
            "vestibule.sessions where outdated and email = '{}'",
            self.email
        );
        eventually("the session is refreshed", async || {
            let status = self.visitor.get("/echo").await.status;
            assert_ne!(status, 401, "the session is lost");
            status == 200 && world.stack.database.count(&outdated).await == 0
        })
        .await;
        assert_eq!(known_as(&self.visitor).await.as_ref(), Some(&self.email));
    }
}

#[tokio::test]
async fn no_revocation_misses_a_login_whose_code_is_being_checked() {
    let world = World::on_standin(Stack::builder()).await;
    let (standin, database) = (&world.stack.standin, &world.stack.database);
    for route in [
        "user", "all", "devices", "password", "delete", "truncate", "logout",
    ] {
        let ada = world.add_user().await;
        let [mut app] = world.add_authenticators(&ada).await;
        let (owner, challenge) = world.half_signed_in(&ada).await;
        send(
            &challenge,
            &owner,
            "/auth/mfa",
            &[("code", &app.code().await)],
        )
        .await
        .expect(303);
        let (visitor, challenge) = world.half_signed_in(&ada).await;
        let answer = send(
            &challenge,
            &visitor,
            "/auth/mfa",
            &[("code", &app.code().await)],
        );

        let gate = standin.hold_after(Endpoint::VerifyFactor);
        let (reply, ()) = tokio::join!(answer.into_future(), async {
            gate.arrived().await;
            let passwords = [("current_password", PASSWORD), ("password", NEW_PASSWORD)];
            match route {
                "user" => {
                    database
                        .execute(&format!("select vestibule.revoke_user(null, '{ada}')"))
                        .await
                }
                "all" => {
                    database
                        .execute("select vestibule.revoke_all_sessions()")
                        .await
                }
                "devices" => drop(
                    owner
                        .submit("/auth/account", &[("device", "others")])
                        .await
                        .expect(303),
                ),
                "password" => drop(owner.submit("/auth/password", &passwords).await.expect(303)),
                "delete" => database.execute("delete from vestibule.sessions").await,
                "truncate" => database.execute("truncate vestibule.sessions").await,
                _ => drop(visitor.copy().logout().await),
            }
            gate.release();
        });

        assert_eq!(
            (reply.status, known_as(&visitor).await),
            (401, None),
            "{route}"
        );
    }
}

#[tokio::test]
async fn a_revocation_between_the_code_and_the_session_ends_that_session() {
    let world = World::start(Stack::builder()).await;
    let (ada, database) = (world.add_user().await, &world.stack.database);
    let [mut app] = world.add_authenticators(&ada).await;
    let (visitor, challenge) = world.half_signed_in(&ada).await;
    let answer = send(
        &challenge,
        &visitor,
        "/auth/mfa",
        &[("code", &app.code().await)],
    );
    let operator = database.connect(Role::Owner).await;
    operator
        .batch_execute("begin; lock vestibule.user_changes in exclusive mode")
        .await
        .unwrap();

    let (reply, ()) = tokio::join!(answer.into_future(), async {
        let waiting =
            "pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
        eventually("the session waits to be stored", async || {
            database.count(waiting).await > 0
        })
        .await;
        operator
            .batch_execute("select vestibule.revoke_all_sessions(); commit")
            .await
            .unwrap();
    });

    reply.expect(401);
    assert_eq!(database.count("vestibule.sessions").await, 0);
}

#[tokio::test]
async fn a_change_that_is_no_revocation_lets_the_login_finish() {
    let world = World::on_standin(Stack::builder()).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;
    let (visitor, challenge) = world.half_signed_in(&ada).await;
    let answer = send(
        &challenge,
        &visitor,
        "/auth/mfa",
        &[("code", &app.code().await)],
    );

    // As an app's trigger does when the code itself changes the user.
    let gate = world.stack.standin.hold_after(Endpoint::VerifyFactor);
    tokio::join!(answer.into_future(), async {
        gate.arrived().await;
        let reload = "select vestibule.reload_user(user_id) from vestibule.pending_logins";
        world.stack.database.execute(reload).await;
        gate.release();
    });

    assert_eq!(known_as(&visitor).await, Some(ada));
}

#[tokio::test]
async fn the_tokens_of_a_step_up_are_stored_once_postgres_is_back() {
    let world = World::start(Stack::builder()).await;
    let mut user = Enrolling::begin(&world).await;
    let code = user.app.code().await;
    let blocker = world.stack.database.connect(Role::Owner).await;
    blocker
        .batch_execute("begin; lock vestibule.user_changes in exclusive mode")
        .await
        .unwrap();

    user.answer(&code).await.expect(503);
    // The statement that timed out must not be the one that stores them.
    let waiting = "select pg_terminate_backend(pid) from pg_stat_activity
                   where datname = current_database() and wait_event_type = 'Lock'";
    world.stack.database.execute(waiting).await;
    blocker.batch_execute("commit").await.unwrap();

    eventually("the enrolment is stored", async || {
        world.audited("event = 'factor_added'").await == 1
    })
    .await;
    user.assert_signed_in(&world).await;
}

#[tokio::test]
async fn a_step_up_that_is_stored_but_never_answered_leaves_the_old_cookie_working() {
    for killed in [false, true] {
        let mut world = World::on_standin(Stack::builder().relayed()).await;
        let mut user = Enrolling::begin(&world).await;
        let code = user.app.code().await;

        let gate = world.stack.standin.hold_after(Endpoint::VerifyFactor);
        let (reply, ()) = tokio::join!(user.answer(&code).into_future(), async {
            gate.arrived().await;
            // Enough open connections that the statement needs no new one.
            let pages = (0..8).map(|_| user.visitor.navigate("/auth/account").into_future());
            futures_util::future::join_all(pages).await;
            world.stack.relay(0).hold_replies();
            gate.release();
            eventually("the step-up is stored", async || {
                world.audited("event = 'step_up'").await == 1
            })
            .await;
            if killed {
                world.stack.vestibule().kill().await;
            }
        });
        assert!(reply.status >= 500, "{reply:?}");
        world.stack.relay(0).restore();
        if killed {
            world.stack.instances[0].restart().await;
        }

        user.assert_signed_in(&world).await;
        assert_eq!(world.audited("event = 'factor_added'").await, 1);
    }
}

#[tokio::test]
async fn two_step_ups_whose_answers_are_lost_do_not_cost_the_session() {
    for killed in [false, true] {
        let mut world = World::on_standin(Stack::builder()).await;
        let mut user = Enrolling::begin(&world).await;
        for _ in 0..2 {
            let (code, standin) = (user.app.code().await, &world.stack.standin);
            if !killed {
                standin.fail_once(Endpoint::VerifyFactor, Fault::LostAnswer(502));
                user.answer(&code).await.expect(503);
                continue;
            }
            let gate = standin.hold_after(Endpoint::VerifyFactor);
            tokio::join!(user.answer(&code).into_future(), async {
                gate.arrived().await;
                world.stack.vestibule().kill().await;
            });
            world.stack.instances[0].restart().await;
            let lease_runs_out = "update vestibule.sessions set refresh_not_before = now()";
            world.stack.database.execute(lease_runs_out).await;
        }

        // Past the time in which Supabase forgives any earlier token.
        world.stack.standin.advance(Duration::from_secs(60));
        user.assert_signed_in(&world).await;
    }
}

#[tokio::test]
async fn the_replaced_cookie_opens_nothing_on_any_instance_but_still_logs_out() {
    let world = World::start(Stack::builder().instances(2)).await;
    for new_cookie_is_used in [true, false] {
        let mut user = Enrolling::begin(&world).await;
        let (before, code) = (user.visitor.copy(), user.app.code().await);
        user.answer(&code).await.expect(303);
        if new_cookie_is_used {
            user.visitor.get("/vault/echo").await.expect(200);
        }
        for instance in &world.stack.instances {
            let before = before.at(&instance.url(""));
            eventually("the old cookie is refused", async || {
                before.get("/verify").await.status == 401
            })
            .await;
        }

        before.logout().await;

        assert_eq!(world.stack.database.count("vestibule.sessions").await, 0);
        eventually("the new cookie is refused", async || {
            known_as(&user.visitor).await.is_none()
        })
        .await;
    }
}
