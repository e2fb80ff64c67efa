//! First a value's shape, then the limits, and only then a proof is spent.

use std::time::Duration;

use kit::{Reply, Stack};
use standin::{Endpoint, Fault, User};

use super::{PASSWORD, World, assert_says, follow, known_as, open, project::Variant, send};

#[track_caller]
fn assert_offers_no_button(page: &Reply) {
    assert!(!page.text().contains("<form"), "{page:?}");
}

#[tokio::test]
async fn recovery_and_other_single_use_proofs_get_past_the_limit_on_sessions() {
    let world = World::start(Stack::builder()).await;
    let (ada, owner) = (world.add_user().await, world.stack.visitor());
    for _ in 0..10 {
        world.signed_in(&ada).await;
    }
    owner.try_login(&ada, PASSWORD).await.expect(429);

    let mail = world.mail_from(&owner, "/auth/recover", &ada).await;
    let page = follow(&owner, world.confirm(&owner, &mail).await.expect(303)).await;
    assert_says(&page.expect(200), "/auth/password");

    let other = world.stack.visitor();
    let back = world
        .callback_from_provider(&other, "/auth/oauth/keycloak", &ada)
        .await;
    other.navigate(&back).await.expect(303);
}

#[tokio::test]
async fn the_limit_on_sessions_refuses_before_an_authenticators_code_and_never_after() {
    let world = World::start(Stack::builder().set("VESTIBULE_LIMIT_SESSIONS", "1/1h")).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;

    let (visitor, page) = world.half_signed_in(&ada).await;
    send(&page, &visitor, "/auth/mfa", &[("code", &app.code().await)])
        .await
        .expect(303);

    let visitor = world.stack.visitor();
    visitor.try_login(&ada, PASSWORD).await.expect(429);
    let mail = world.mail_from(&visitor, "/auth/recover", &ada).await;
    let page = follow(&visitor, world.confirm(&visitor, &mail).await).await;
    send(&page, &visitor, "/auth/mfa", &[("code", &app.code().await)])
        .await
        .expect(303);
}

#[tokio::test]
async fn a_malformed_value_is_refused_without_a_call_to_supabase_or_an_audit_row() {
    let world = World::on_standin(Stack::builder().set("VESTIBULE_SIGNUP", true)).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    world.mail_from(&visitor, "/auth/magic", &ada).await;
    let rows = world.audited("true").await;
    let (long, with_nul) = ("a".repeat(3000), "a".repeat(55) + "\0");

    for value in ["\0", "x", "pkce_", "１２３４５６", &long, &with_nul] {
        let encoded = super::encoded(value);
        for path in ["callback?flow=email&code", "confirm?type=email&token_hash"] {
            let page = visitor.navigate(&format!("/auth/{path}={encoded}")).await;
            assert_offers_no_button(&page.expect(400));
        }
        let link = [("type", "email"), ("token_hash", value)];
        assert_offers_no_button(&visitor.submit("/auth/confirm", &link).await.expect(400));
        let code = [("type", "email"), ("email", &ada), ("code", value)];
        visitor.submit("/auth/confirm", &code).await.expect(401);
    }
    for email in [
        "a\0@example.com",
        "a@b@example.com",
        "<a@example.com>",
        "a@.",
    ] {
        let fields = [
            ("type", "email"),
            ("email", email),
            ("code", "123456"),
            ("password", PASSWORD),
        ];
        for path in [
            "/auth/magic",
            "/auth/recover",
            "/auth/signup",
            "/auth/confirm",
        ] {
            visitor.submit(path, &fields).await.expect(400);
        }
    }
    let back = world
        .callback_from_provider(&visitor, "/auth/oauth/keycloak", &ada)
        .await;
    let back = back.replace("code=", "code=%00");
    visitor.navigate(&back).await.expect(400);

    let calls = [
        Endpoint::Pkce,
        Endpoint::Verify,
        Endpoint::Recover,
        Endpoint::Signup,
        Endpoint::Otp,
    ];
    assert_eq!(
        calls.map(|to| world.stack.standin.count(to)),
        [0, 0, 0, 0, 1]
    );
    assert_eq!(world.audited("true").await, rows);
}

#[tokio::test]
async fn an_ip_address_causes_few_audit_rows_and_its_refused_users_lock_nobody_out() {
    let builder = Stack::builder()
        .set("VESTIBULE_SIGNUP", true)
        .set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "2/1h")
        .set("VESTIBULE_LIMIT_ADDRESS_MAILS", "2/1h");
    let world = World::on_standin(builder).await;
    let own = world.new_address();
    let standin = &world.stack.standin;
    standin.add_user(User::new(&own, PASSWORD).unconfirmed());

    for (login, sign_up) in [(403, 400), (403, 400), (403, 429)] {
        let visitor = world.stack.visitor();
        visitor.try_login(&own, PASSWORD).await.expect(login);
        let email = world.new_address();
        let weak = [("email", email.as_str()), ("password", "short")];
        visitor.submit("/auth/signup", &weak).await.expect(sign_up);
    }

    assert_eq!(world.audited("event = 'login_failed'").await, 2);
    world.signed_in(&world.add_user().await).await;
}

#[tokio::test]
async fn a_callback_over_the_limit_spends_nothing_and_can_be_tried_again() {
    let world = World::start(Stack::builder().set("VESTIBULE_LIMIT_REQUESTS", "1/1h")).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    let back = visitor.navigate(&world.unedited_link(&mail)).await;
    visitor.navigate("/auth/callback").await.expect(400);

    let page = visitor.navigate(back.location()).await.expect(429);

    assert_says(&page, "href=\"/auth/callback?");
    let elsewhere = visitor.from_address("127.0.0.2");
    elsewhere.navigate(back.location()).await.expect(303);
}

#[tokio::test]
async fn sign_ups_for_an_existing_email_address_do_not_use_up_its_recovery() {
    let builder = Stack::builder().set("VESTIBULE_SIGNUP", true);
    let world = World::start(builder.set("VESTIBULE_LIMIT_MAILS", "1/1h")).await;
    let (ada, owner) = (world.add_user().await, world.stack.visitor());
    for status in [200, 429] {
        let (stranger, fields) = (
            world.stack.visitor(),
            [("email", &*ada), ("password", PASSWORD)],
        );
        stranger
            .submit("/auth/signup", &fields)
            .await
            .expect(status);
    }

    let mail = world.mail_from(&owner, "/auth/recover", &ada).await;

    world.confirm(&owner, &mail).await.expect(303);
}

#[tokio::test]
async fn with_sign_up_closed_an_invited_user_who_never_confirmed_gets_a_link() {
    let world = World::start_as(Variant::SignupOff, Stack::builder()).await;
    let (ada, visitor) = (world.new_address(), world.stack.visitor());
    world.invite(&ada).await;
    world.next_mail(&ada).await;
    world.age_user(&ada, Duration::from_secs(61)).await;

    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;

    world.confirm(&visitor, &mail).await.expect(303);
    assert_eq!(known_as(&visitor).await, Some(ada));
}

#[tokio::test]
async fn an_outage_after_a_link_or_code_is_spent_says_so_and_leads_to_a_new_one() {
    let builder = Stack::builder().set("VESTIBULE_MAIL_INTERVAL", "0s");
    let world = World::on_standin(builder.relayed()).await;
    let (stack, standin) = (&world.stack, &world.stack.standin);
    standin.configure(|project| project.mail_interval = Duration::ZERO);

    for login_method in ["link", "code", "unedited link"] {
        let (ada, visitor) = (world.add_user().await, stack.visitor());
        let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
        let (request, endpoint) = match login_method {
            "link" => {
                let page = open(&visitor, &world.shipped_link(&mail)).await;
                (
                    send(&page, &visitor, "/auth/confirm", &[]),
                    Endpoint::Verify,
                )
            }
            "code" => {
                let code = mail.code.as_deref().unwrap();
                let fields = [("type", "email"), ("email", &ada), ("code", code)];
                (visitor.submit("/auth/confirm", &fields), Endpoint::Verify)
            }
            _ => {
                let back = visitor.navigate(&world.unedited_link(&mail)).await;
                (visitor.navigate(back.location()), Endpoint::Pkce)
            }
        };
        let spent = standin.hold_after(endpoint);
        let reply = tokio::spawn(request.into_future());
        spent.arrived().await;
        stack.relay(0).cut();
        spent.release();

        let page = reply.await.unwrap().expect(503);
        assert_says(&page, "it is now used up");
        assert_says(&page, "/auth/magic?redirect_to=");
        assert_offers_no_button(&page);
        stack.relay(0).restore();
        stack.vestibule().ready().await;
        let id = standin.find_user(&ada).unwrap().id;
        kit::eventually("Supabase keeps no session", async || {
            standin.session_count(id) == 0
        })
        .await;
        let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
        world.confirm(&visitor, &mail).await.expect(303);
    }
}

#[tokio::test]
async fn no_failure_of_a_call_that_follows_the_link_offers_its_button_again() {
    let world = World::on_standin(Stack::builder()).await;
    let (ada, visitor) = (world.new_address(), world.stack.visitor());
    let standin = &world.stack.standin;
    let mut user = User::new(&ada, PASSWORD);
    user.confirmed_at = Some(std::time::SystemTime::now() + Duration::from_secs(1));
    standin.add_user(user);
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    // The login goes on to ask whether the email address is verified.
    let fault = "drop function vestibule.read_verified_email";
    world.stack.database.execute(fault).await;

    let page = world.confirm(&visitor, &mail).await.expect(503);

    assert_says(&page, "it is now used up");
    assert_says(&page, "/auth/magic?redirect_to=");
    assert_offers_no_button(&page);
}

#[tokio::test]
async fn a_lost_answer_offers_a_new_link_too_and_the_dead_button_goes_once_that_is_known() {
    let world = World::on_standin(Stack::builder()).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    let standin = &world.stack.standin;
    standin.fail_once(Endpoint::Verify, Fault::LostAnswer(502));

    let page = world.confirm(&visitor, &mail).await.expect(503);

    assert_says(&page, "may have used up this link");
    assert_says(&page, "/auth/magic?redirect_to=");
    let again = send(&page, &visitor, "/auth/confirm", &[]).await;
    assert_offers_no_button(&again.expect(400));
}

#[tokio::test]
async fn a_link_is_not_spent_while_the_projects_settings_cannot_be_read() {
    let mut world = World::on_standin(Stack::builder()).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    world
        .stack
        .standin
        .fail(Endpoint::Settings, Fault::Html(502));
    world.stack.instances[0].restart().await;

    world.confirm(&visitor, &mail).await.expect(503);

    assert_eq!(world.stack.standin.count(Endpoint::Verify), 0);
    world.stack.standin.clear_faults();
    kit::eventually("the link works", async || {
        world.confirm(&visitor, &mail).await.status == 303
    })
    .await;
}
