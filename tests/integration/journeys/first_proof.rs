//! A stranger signs up Ann's email address with the public key, before Ann has proved her mailbox.

use std::time::Duration;

use kit::{Method, Reply, Stack, StackBuilder, Visitor};
use serde_json::{Value, json};
use standin::{Endpoint, Fault, Mail, claims_of};

use super::{NEW_PASSWORD, PASSWORD, Variant, World, assert_says, follow, known_as, open, send};

const HIS: &str = "the stranger's 666";
/// Supabase's, and a second.
const MAIL_INTERVAL: Duration = Duration::from_secs(61);

#[derive(Debug, Clone, Copy)]
enum Using {
    Link,
    Code,
    UneditedLink,
}

fn site() -> StackBuilder {
    Stack::builder()
        .set("VESTIBULE_SIGNUP", true)
        .set("VESTIBULE_MAIL_INTERVAL", "0s")
}

impl World {
    /// Gives the email address, which can be sent mail again.
    async fn squat(&self, data: Value) -> String {
        let ann = self.new_address();
        let wish = json!({ "email": ann, "password": HIS, "data": data });
        let request = self.at_supabase(Method::POST, "/signup", "");
        request.json(&wish).await.expect(200);
        self.next_mail(&ann).await;
        self.age_user(&ann, MAIL_INTERVAL).await;
        ann
    }

    async fn prove(&self, visitor: &Visitor, mail: &Mail, using: Using) -> Reply {
        match using {
            Using::Link => self.confirm(visitor, mail).await,
            Using::Code => {
                let code = mail.code.as_deref().unwrap();
                let fields = [
                    ("type", mail.kind.as_str()),
                    ("email", &mail.to),
                    ("code", code),
                ];
                visitor.submit("/auth/confirm", &fields).await
            }
            Using::UneditedLink => {
                let callback = visitor.navigate(&self.unedited_link(mail)).await;
                visitor.navigate(callback.location()).await
            }
        }
    }

    async fn by_mail(&self, path: &str, email: &str, using: Using) -> (Visitor, Reply) {
        let visitor = self.stack.visitor();
        let mail = self.mail_from(&visitor, path, email).await;
        let reply = self.prove(&visitor, &mail, using).await;
        (visitor, reply)
    }

    async fn login_status(&self, email: &str, password: &str) -> u16 {
        self.stack.visitor().try_login(email, password).await.status
    }

    async fn log_in_at_supabase(&self, email: &str, password: &str) -> Reply {
        self.at_supabase(Method::POST, "/token?grant_type=password", "")
            .json(&json!({ "email": email, "password": password }))
            .await
    }

    async fn assert_void(&self, ann: &str) {
        assert_eq!(self.login_status(ann, HIS).await, 401);
        self.log_in_at_supabase(ann, HIS).await.expect(400);
    }

    async fn invite_with(&self, email: &str, data: Value) -> Mail {
        let request = self.as_admin(Method::POST, "/invite");
        let wish = json!({ "email": email, "data": data });
        request.json(&wish).await.expect(200);
        self.next_mail(email).await
    }
}

/// The `team` of the user's metadata, as the app sees it.
async fn team(visitor: &Visitor) -> Value {
    let echo = visitor.get("/echo").await.expect(200).echo();
    claims_of(echo.header("x-access-token").unwrap())["user_metadata"]["team"].clone()
}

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
    let world = World::start(site()).await;
    let (ann, phone) = (world.squat(json!({})).await, world.stack.visitor());
    let laptop = world.stack.visitor();
    let mail = world.mail_from(&laptop, "/auth/magic", &ann).await;
    world
        .prove(&phone, &mail, Using::UneditedLink)
        .await
        .expect(400);
    let stranger = world.stack.visitor();
    stranger.login(&ann, HIS).await;

    let (phone, _) = world
        .by_mail("/auth/recover", &ann, Using::UneditedLink)
        .await;

    world.assert_void(&ann).await;
    assert_eq!(known_as(&phone).await, Some(ann));
    kit::eventually("his session ends", async || {
        known_as(&stranger).await.is_none()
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
async fn a_later_mail_costs_nobody_a_password() {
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
async fn a_link_is_not_spent_while_its_voiding_would_get_no_turn() {
    let world = World::start(
        site()
            .set("VESTIBULE_SUPABASE_OTP_RATE", "1/1h")
            .set("VESTIBULE_LIMIT_FAILURES", "100/1m"),
    )
    .await;
    let (ann, browser) = (world.squat(json!({})).await, world.stack.visitor());
    let mail = world.mail_from(&browser, "/auth/magic", &ann).await;
    let busy = world.add_user().await;
    let busy = world.signed_in(&busy).await;
    let too_short = [("current_password", PASSWORD), ("password", "short")];
    kit::eventually("password changes have used every turn", async || {
        let reply = busy.submit("/auth/password", &too_short).await;
        reply.text().contains("you have to wait")
    })
    .await;

    world.confirm(&browser, &mail).await.expect(429);

    let refusal = world.log_in_at_supabase(&ann, HIS).await.expect(400);
    assert_says(&refusal, "email_not_confirmed");
}

#[tokio::test]
async fn purge_forgets_all_but_a_voiding_that_is_due() {
    let database = kit::Database::migrated().await;
    let rows = "insert into vestibule.sign_ups values (sha256(''), '', now());
        insert into vestibule.unanswered_proofs values (now() - interval '91 days', 1), (now(), 1);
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
