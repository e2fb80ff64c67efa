//! What honest users do locks out neither them nor the others at their IP address.

use std::time::Duration;

use kit::Stack;
use standin::{Endpoint, Fault};

use super::{
    NEW_PASSWORD, PASSWORD, World, follow, open, send,
    text_messages::{ask_for_text, enrol_phone},
};

#[tokio::test]
async fn logins_use_up_neither_the_requests_nor_the_mails_of_their_ip_address() {
    let builder = Stack::builder()
        .set("VESTIBULE_LIMIT_REQUESTS", "2/1h")
        .set("VESTIBULE_LIMIT_ADDRESS_MAILS", "1/1h");
    let world = World::start(builder).await;

    for _ in 0..2 {
        world.signed_in(&world.add_user().await).await;

        let (ada, visitor) = (world.add_user().await, world.stack.visitor());
        let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
        world.confirm(&visitor, &mail).await.expect(303);

        let [mut app] = world.add_authenticators(&ada).await;
        let (visitor, page) = world.half_signed_in(&ada).await;
        let code = app.code().await;
        send(&page, &visitor, "/auth/mfa", &[("code", &code)])
            .await
            .expect(303);
    }

    for status in [401, 401, 429] {
        let guess = world
            .stack
            .visitor()
            .try_login(&world.new_address(), "wrong");
        guess.await.expect(status);
    }
    world
        .stack
        .vestibule()
        .logged("VESTIBULE_LIMIT_REQUESTS")
        .await;
}

#[tokio::test]
async fn a_login_gives_back_only_the_mail_that_was_sent_for_it() {
    let world = World::start(Stack::builder().set("VESTIBULE_LIMIT_ADDRESS_MAILS", "1/1h")).await;
    let (own, visitor) = (world.add_user().await, world.stack.visitor());
    let ask = || visitor.submit("/auth/magic", &[("email", &world.new_address())]);
    ask().await.expect(200);

    let elsewhere = visitor.clone().from_address("127.0.0.2");
    let mail = world.mail_from(&elsewhere, "/auth/magic", &own).await;
    world.confirm(&visitor, &mail).await.expect(303);

    ask().await.expect(429);
    let instance = world.stack.vestibule();
    instance.logged("VESTIBULE_LIMIT_ADDRESS_MAILS").await;
}

/// What a hook on attempts may answer, and the status that the visitor then gets.
const HOOK_STATUSES: [(u16, u16); 4] = [(400, 403), (403, 403), (408, 429), (429, 429)];

#[tokio::test]
async fn a_wrong_code_counts_though_the_projects_hook_gives_another_reason() {
    let world = World::on_standin(Stack::builder().set("VESTIBULE_LIMIT_CODES", "1/15m")).await;
    for (of_hook, status) in HOOK_STATUSES {
        let ada = world.add_user().await;
        let [app] = world.add_authenticators(&ada).await;
        let (thief, page) = world.half_signed_in(&ada).await;
        let guess = async || send(&page, &thief, "/auth/mfa", &[("code", &app.wrong_code())]).await;
        let fault = Fault::Error(of_hook, "unknown");
        world.stack.standin.fail_once(Endpoint::VerifyFactor, fault);

        guess().await.expect(status);

        guess().await.expect(429);
    }
}

#[tokio::test]
async fn a_password_that_the_projects_hook_refuses_counts_for_the_account_and_the_ip_address() {
    let builder = Stack::builder()
        .set("VESTIBULE_LIMIT_FAILURES", "1/15m")
        .set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "5/15m");
    let world = World::on_standin(builder).await;
    let (visitor, standin) = (world.stack.visitor(), &world.stack.standin);
    for (of_hook, status) in HOOK_STATUSES {
        let ada = world.add_user().await;
        standin.fail_once(Endpoint::Password, Fault::Error(of_hook, "unknown"));

        visitor.try_login(&ada, "wrong").await.expect(status);

        visitor.try_login(&ada, PASSWORD).await.expect(429);
    }

    let ada = world.add_user().await;
    let owner = world.signed_in(&ada).await;
    standin.fail_once(Endpoint::Password, Fault::Error(429, "unknown"));
    let typed = [("current_password", "wrong"), ("password", NEW_PASSWORD)];
    owner.submit("/auth/password", &typed).await.expect(429);

    let bob = world.add_user().await;
    visitor.try_login(&bob, PASSWORD).await.expect(429);
}

#[tokio::test]
async fn of_two_requests_for_a_mail_at_once_exactly_one_is_taken() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_ADDRESS_MAILS", "100/1h");
    let world = World::on_standin(builder.set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    for _ in 0..20 {
        let email = world.new_address();
        let ask = async || {
            let visitor = world.stack.visitor();
            visitor
                .submit("/auth/magic", &[("email", &email)])
                .await
                .status
        };

        let mut statuses: [u16; 2] = tokio::join!(ask(), ask()).into();

        statuses.sort();
        assert_eq!(statuses, [200, 429]);
    }
}

#[tokio::test]
async fn logins_use_up_no_texts_of_their_ip_address() {
    let builder = Stack::builder()
        .set("VESTIBULE_SECOND_FACTORS", "sms")
        .set("VESTIBULE_LIMIT_ADDRESS_TEXTS", "2/1h");
    let world = World::start(builder).await;
    let ada = world.add_user().await;
    let number = enrol_phone(&world, &world.signed_in(&ada).await, &ada).await;

    for _ in 0..2 {
        let (visitor, page) = world.half_signed_in(&ada).await;
        let asked = ask_for_text(&page, &visitor, "/auth/mfa").await;
        let page = follow(&visitor, asked).await.expect(200);
        let code = world.texts().last(&number);
        send(&page, &visitor, "/auth/mfa", &[("code", &code)])
            .await
            .expect(303);
        world.age_user(&ada, Duration::from_mins(2)).await;
    }
}

#[tokio::test]
async fn a_recovery_lifts_the_lock_out_of_its_account_on_every_device() {
    let world = World::start(Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "5/15m")).await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);
    let laptop = world.stack.visitor();
    for email in [&ada, &bob] {
        for status in [401, 401, 401, 401, 401, 429] {
            laptop.try_login(email, "forgotten").await.expect(status);
        }
    }

    let phone = world.stack.visitor().from_address("127.0.0.2");
    let mail = world.mail_from(&phone, "/auth/recover", &ada).await;
    let signed_in = world.confirm(&phone, &mail).await.expect(303);
    let page = open(&phone, signed_in.location()).await;
    let saved = send(
        &page,
        &phone,
        "/auth/password",
        &[("password", NEW_PASSWORD)],
    )
    .await;
    assert!(saved.status < 400, "{saved:?}");

    laptop.try_login(&bob, PASSWORD).await.expect(429);
    laptop.login(&ada, NEW_PASSWORD).await;
}

#[tokio::test]
async fn tokens_and_logins_have_a_limit_each() {
    let builder = Stack::builder()
        .set("VESTIBULE_PERSONAL_TOKENS", "90d")
        .set("VESTIBULE_LIMIT_SESSIONS", "2/1h");
    let world = World::start(builder).await;
    let ada = world.add_user().await;
    let browser = world.signed_in(&ada).await;

    for name in ["laptop", "server"] {
        browser
            .personal_token(&ada, PASSWORD, &[("name", name)])
            .await;
    }
    let target = browser.ask_for_token(&[("name", "a third")]).await;
    let fields = [
        ("email", &*ada),
        ("password", PASSWORD),
        ("redirect_to", &target),
    ];
    browser.submit("/auth/login", &fields).await.expect(429);

    world.signed_in(&ada).await;
    world
        .stack
        .visitor()
        .try_login(&ada, PASSWORD)
        .await
        .expect(429);
}
