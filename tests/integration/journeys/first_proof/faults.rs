//! A voiding that meets a race, an outage or a busy bucket.

use futures_util::future::join_all;
use kit::{Method, StackBuilder};
use serde_json::{Value, json};
use standin::{Endpoint, Fault, Standin, User};

use super::{HIS, MAIL_INTERVAL, Using, give_code, site, team};
use crate::journeys::{NEW_PASSWORD, PASSWORD, World, assert_says, follow, open, send};

#[tokio::test]
async fn what_the_stranger_gets_between_confirmation_and_voiding_does_not_last() {
    let world = World::on_standin(site()).await;
    let (ann, standin) = (world.squat(json!({})).await, &world.stack.standin);
    let browser = world.stack.visitor();
    let mail = world.mail_from(&browser, "/auth/magic", &ann).await;
    let page = open(&browser, &world.shipped_link(&mail)).await;
    let gap = standin.hold_before(Endpoint::UpdateUser);
    let hers = tokio::spawn(send(&page, &browser, "/auth/confirm", &[]).into_future());
    gap.arrived().await;

    assert_eq!(world.login_status(&ann, HIS).await, 403);
    let session = world.log_in_at_supabase(&ann, HIS).await.expect(200).json();
    let token = session["access_token"].as_str().unwrap();
    for (method, path, wish) in [
        (Method::PUT, "/user", json!({ "data": { "team": "his" } })),
        (Method::POST, "/factors", json!({ "factor_type": "totp" })),
    ] {
        world
            .at_supabase(method, path, token)
            .json(&wish)
            .await
            .expect(200);
    }
    let late = standin.hold_after(Endpoint::Password);
    let his = tokio::spawn(world.stack.visitor().try_login(&ann, HIS).into_future());
    late.arrived().await;
    gap.release();
    hers.await.unwrap().expect(303);
    late.release();

    his.await.unwrap().expect(403);
    world
        .at_supabase(Method::GET, "/user", token)
        .await
        .expect(403);
    assert_eq!(team(&browser).await, Value::Null);
    assert!(standin.find_user(&ann).unwrap().factors.is_empty());
}

#[tokio::test]
async fn a_voiding_that_fails_midway_bars_the_password_until_the_next_mail_finishes_it() {
    for failure in ["lost answer", "outage", "crash"] {
        let mut world = World::on_standin(site()).await;
        let (ann, bystander) = (world.squat(json!({})).await, world.add_user().await);
        let (browser, standin) = (world.stack.visitor(), &world.stack.standin);
        let mail = world.mail_from(&browser, "/auth/magic", &ann).await;
        let page = open(&browser, &world.shipped_link(&mail)).await;
        let press = send(&page, &browser, "/auth/confirm", &[]);
        if failure == "crash" {
            let gate = standin.hold_after(Endpoint::Verify);
            let press = tokio::spawn(press.try_send());
            gate.arrived().await;
            world.stack.vestibule().process().signal("KILL");
            drop(press.await);
            world.stack.instances[0]
                .restart_with(|settings| settings)
                .await;
        } else {
            match failure {
                "outage" => standin.fail_once(Endpoint::UpdateUser, Fault::Html(502)),
                _ => standin.fail_once(Endpoint::Verify, Fault::LostAnswer(504)),
            }
            press.await.expect(503);
        }

        world.log_in_at_supabase(&ann, HIS).await.expect(200);
        assert_eq!(world.login_status(&ann, HIS).await, 403, "{failure}");
        world.signed_in(&bystander).await;

        world.age_user(&ann, MAIL_INTERVAL).await;
        let (browser, reply) = world.by_mail("/auth/magic", &ann, Using::Link).await;
        world.assert_void(&ann).await;
        let (page, chosen) = (follow(&browser, reply).await, [("password", NEW_PASSWORD)]);
        send(&page, &browser, "/auth/password", &chosen)
            .await
            .expect(303);
        assert_eq!(world.login_status(&ann, NEW_PASSWORD).await, 303);
    }
}

#[tokio::test]
async fn a_lost_answer_bars_bystanders_only_if_nothing_names_its_account() {
    let world = World::on_standin(site()).await;
    let (bystander, other) = (world.confirmed_elsewhere().await, world.add_user().await);
    let (visitor, junk) = (world.stack.visitor(), "a".repeat(56));
    let mail = world.mail_from(&visitor, "/auth/magic", &other).await;
    let lose_answer = || {
        world
            .stack
            .standin
            .fail_once(Endpoint::Verify, Fault::Html(502))
    };

    for using in [Using::Link, Using::Code] {
        lose_answer();
        world.prove(&visitor, &mail, using).await.expect(503);
    }
    lose_answer();
    let named = [("type", "email"), ("token_hash", &junk), ("email", &other)];
    visitor.submit("/auth/confirm", &named).await.expect(503);
    assert_eq!(world.login_status(&bystander, PASSWORD).await, 303);

    lose_answer();
    visitor
        .submit("/auth/confirm", &named[..2])
        .await
        .expect(503);
    assert_eq!(world.login_status(&bystander, PASSWORD).await, 403);
}

#[tokio::test]
async fn a_link_that_never_reached_supabase_bars_nobody() {
    let mut world = World::on_standin(site()).await;
    world.signed_in(&world.add_user().await).await;
    // The one that Vestibule calls is dropped, so its port refuses connections.
    world.stack.standin = Standin::start();

    let link = [("type", "email"), ("token_hash", &"a".repeat(56))];
    world
        .stack
        .visitor()
        .submit("/auth/confirm", &link)
        .await
        .expect(503);

    assert_eq!(
        world
            .stack
            .database
            .count("vestibule.unanswered_proofs")
            .await,
        0
    );
}

/// For a site at which no turn to change a user comes back during a test.
fn slow_site() -> StackBuilder {
    site()
        .set("VESTIBULE_SUPABASE_OTP_RATE", "1/1h")
        .set("VESTIBULE_LIMIT_FAILURES", "100/1m")
}

async fn use_every_turn(world: &World) {
    let busy = world.signed_in(&world.add_user().await).await;
    let too_short = [("current_password", PASSWORD), ("password", "short")];
    kit::eventually("password changes have used every turn", async || {
        let reply = busy.submit("/auth/password", &too_short).await;
        reply.text().contains("you have to wait")
    })
    .await;
}

#[tokio::test]
async fn a_link_is_not_spent_while_its_voiding_would_get_no_turn() {
    let world = World::start(slow_site()).await;
    let (ann, browser) = (world.squat(json!({})).await, world.stack.visitor());
    let mail = world.mail_from(&browser, "/auth/magic", &ann).await;
    use_every_turn(&world).await;

    world.confirm(&browser, &mail).await.expect(429);

    let refusal = world.log_in_at_supabase(&ann, HIS).await.expect(400);
    assert_says(&refusal, "email_not_confirmed");
}

#[tokio::test]
async fn a_login_stays_pending_while_its_voiding_would_get_no_turn() {
    let world = World::start(slow_site()).await;
    let (ann, bob) = (world.confirmed_elsewhere().await, world.add_user().await);
    let [mut anns_app] = world.add_authenticators(&ann).await;
    let [mut bobs_app] = world.add_authenticators(&bob).await;
    let (anns, _) = world.by_mail("/auth/magic", &ann, Using::Link).await;
    let (bobs, _) = world.by_mail("/auth/magic", &bob, Using::Link).await;
    use_every_turn(&world).await;

    give_code(&anns, &mut anns_app).await.expect(429);
    give_code(&bobs, &mut bobs_app).await.expect(303);

    let (database, pending) = (
        &world.stack.database,
        "vestibule.pending_logins where not claimed",
    );
    assert_eq!(database.count(pending).await, 1);
}

#[tokio::test]
async fn a_voiding_that_takes_two_calls_is_not_refused_halfway() {
    let world = World::on_standin(slow_site()).await;
    let (ann, browser) = (world.new_address(), world.stack.visitor());
    // Supabase refuses the first call whole, since the password stays the same.
    let wish = json!({ "email": ann, "password": PASSWORD, "data": { "team": "old" } });
    world
        .at_supabase(Method::POST, "/signup", "")
        .json(&wish)
        .await
        .expect(200);
    world.next_mail(&ann).await;
    world.age_user(&ann, MAIL_INTERVAL).await;
    let mail = world.mail_from(&browser, "/auth/signup", &ann).await;
    let page = open(&browser, &world.shipped_link(&mail)).await;
    let gap = world.stack.standin.hold_after(Endpoint::Verify);
    let press = tokio::spawn(send(&page, &browser, "/auth/confirm", &[]).into_future());
    gap.arrived().await;
    let fill = "update vestibule.limits set expires_at = expires_at + interval '30 hours'";
    world.stack.database.execute(fill).await;
    gap.release();

    press.await.unwrap().expect(303);

    assert_eq!(team(&browser).await, Value::Null);
}

#[tokio::test]
async fn a_class_of_thirty_five_reaches_the_app_straight_after_its_first_mails() {
    let builder = site()
        .set("VESTIBULE_SUPABASE_OTP_RATE", "6000/5m")
        .set("VESTIBULE_SUPABASE_VERIFY_RATE", "6000/5m")
        .set("VESTIBULE_SUPABASE_TOKEN_RATE", "300/5m");
    let world = World::on_standin(builder).await;
    let class = [(); 35].map(|()| world.new_address());
    for email in &class {
        world
            .stack
            .standin
            .add_user(User::new(email, HIS).unconfirmed());
    }

    let by_mail = |email| world.by_mail("/auth/recover", email, Using::Link);
    let class = join_all(class.iter().map(String::as_str).map(by_mail)).await;

    let requests = class
        .iter()
        .map(|(pupil, _)| pupil.get("/echo").into_future());
    for reply in join_all(requests).await {
        reply.expect(200);
    }
}

#[tokio::test]
async fn purge_forgets_all_but_a_voiding_that_is_due() {
    let database = kit::Database::migrated().await;
    let rows = "insert into vestibule.sign_ups values (sha256(''), '', now());
        insert into vestibule.unanswered_proofs values (now() - interval '91 days', '', 1), (now(), '', 1);
        insert into vestibule.first_proofs
        values (gen_random_uuid(), now() - interval '92 days'), (gen_random_uuid(), null);
        select vestibule.purge()";
    database.execute(rows).await;
    for (rows, left) in [
        ("sign_ups", 0),
        ("unanswered_proofs", 1),
        ("first_proofs", 1),
        ("first_proofs where voided_at is null", 1),
    ] {
        assert_eq!(database.count(&format!("vestibule.{rows}")).await, left);
    }
}
