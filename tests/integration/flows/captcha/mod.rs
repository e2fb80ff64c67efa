//! A project with a CAPTCHA. Only the stand-in is ever sent a token.

mod widget;

use kit::{Reply, Stack, StackBuilder, eventually, random_hex};
use serde_json::json;
use standin::Endpoint;

use super::{NEW_PASSWORD, PASSWORD, Variant, World, assert_says, open};
use crate::login::Form;

const OPS: &str = "ops@example.com";

async fn guarded(vendor: &str, builder: StackBuilder) -> World {
    let builder = builder.set("VESTIBULE_CAPTCHA", vendor);
    let world = World::on_standin(builder.set("VESTIBULE_CAPTCHA_SITE_KEY", "site-key")).await;
    world
        .stack
        .standin
        .configure(|options| options.captcha = true);
    world
}

async fn add_local_account(world: &World) {
    let add = world
        .stack
        .cli(["user", "add", OPS, "--role", "user", "--password-stdin"]);
    add.stdin(PASSWORD).run().await.expect_success();
}

fn solved() -> String {
    format!("solved {}", random_hex())
}

async fn submit(world: &World, path: &str, email: &str, password: &str, token: &str) -> Reply {
    let fields = [
        ("email", email),
        ("password", password),
        ("captcha_token", token),
    ];
    world.stack.visitor().submit(path, &fields).await
}

async fn doctor(world: &World) -> String {
    world.stack.cli(["doctor"]).run().await.stdout
}

#[tokio::test]
async fn without_the_setting_the_page_the_log_and_doctor_name_the_cause() {
    let world = World::start_as(
        Variant::Captcha,
        Stack::builder()
            .set("VESTIBULE_SIGNUP", true)
            .set("VESTIBULE_FAILURE_DELAY", "1s"),
    )
    .await;
    add_local_account(&world).await;
    let ada = world.add_user().await;

    for path in [
        "/auth/login",
        "/auth/magic",
        "/auth/recover",
        "/auth/signup",
    ] {
        let page = submit(&world, path, &ada, PASSWORD, "").await.expect(403);
        assert_says(&page, "Supabase asks for a CAPTCHA");
        assert!(
            !page
                .header("content-security-policy")
                .unwrap()
                .contains("script-src")
        );
    }
    world
        .stack
        .vestibule()
        .logged("set VESTIBULE_CAPTCHA")
        .await;
    assert!(doctor(&world).await.contains("set VESTIBULE_CAPTCHA and"));
    world.signed_in(OPS).await;
}

#[tokio::test]
async fn a_token_serves_one_call_and_a_failed_one_is_no_guess() {
    let world = guarded("hcaptcha", Stack::builder()).await;
    let (ada, visitor, standin) = (
        world.add_user().await,
        world.stack.visitor(),
        &world.stack.standin,
    );

    let page = submit(&world, "/auth/login", &ada, PASSWORD, "")
        .await
        .expect(400);
    assert_says(&page, "CAPTCHA was not passed");
    assert_eq!(Form(page).value("email"), ada);
    assert_eq!(standin.count(Endpoint::Password), 0);
    let token = solved();
    submit(&world, "/auth/login", &ada, "wrong", &token)
        .await
        .expect(401);
    for _ in 0..6 {
        submit(&world, "/auth/login", &ada, PASSWORD, &token)
            .await
            .expect(400);
    }
    let login = json!({ "email": ada, "password": PASSWORD, "captcha_token": solved() });
    visitor.post("/auth/login").json(&login).await.expect(200);
    assert_eq!(world.audited("event = 'login_failed'").await, 1);

    // Supabase wants a new login for this change, and the one that checked the password serves.
    super::reauthentication::age(&world, &ada);
    for (token, status) in [(token, 400), (solved(), 303)] {
        let fields = [
            ("current_password", PASSWORD),
            ("password", NEW_PASSWORD),
            ("captcha_token", &token),
        ];
        visitor
            .submit("/auth/password", &fields)
            .await
            .expect(status);
    }

    for (path, has_widget) in [
        ("login", true),
        ("magic", true),
        ("recover", true),
        ("password", true),
        ("account", false),
        ("logout", false),
    ] {
        let page = open(&visitor, &format!("/auth/{path}")).await;
        let policy = page.header("content-security-policy").unwrap();
        assert_eq!(
            policy
                .matches("https://hcaptcha.com https://*.hcaptcha.com")
                .count(),
            if has_widget { 4 } else { 0 },
            "{path}"
        );
        assert_eq!(page.text().contains("<script"), has_widget, "{path}");
    }
    assert!(doctor(&world).await.contains("the forms show one"));
    standin.configure(|options| options.captcha = false);
    assert!(
        doctor(&world)
            .await
            .contains("the project does not check it")
    );
}

#[tokio::test]
async fn a_local_password_cannot_be_guessed_for_free_and_no_answer_shows_that_it_is_local() {
    let world = guarded(
        "turnstile",
        Stack::builder().set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "20/5m"),
    )
    .await;
    add_local_account(&world).await;
    submit(&world, "/auth/login", OPS, PASSWORD, "")
        .await
        .expect(303);

    for token in ["", "made up"].repeat(4) {
        for email in [OPS, "nobody@example.com"] {
            let page = submit(&world, "/auth/login", email, "a guess", token).await;
            assert_says(&page.expect(400), "CAPTCHA was not passed");
        }
    }
    // Each guess that could have opened the account, and none beyond the limit.
    let guesses = format!("event = 'login_failed' and email = '{OPS}'");
    assert_eq!(world.audited(&guesses).await, 5);
    assert_eq!(world.audited("event = 'login_failed'").await, 5);
    submit(&world, "/auth/login", OPS, PASSWORD, "")
        .await
        .expect(400);
    submit(&world, "/auth/login", OPS, PASSWORD, &solved())
        .await
        .expect(303);

    // Made-up tokens cost Supabase a call each, so they have a limit too.
    for status in [[400; 12].as_slice(), &[429]].concat() {
        submit(
            &world,
            "/auth/login",
            "eve@example.com",
            "a guess",
            "made up",
        )
        .await
        .expect(status);
    }
}

#[tokio::test]
async fn a_failed_captcha_spends_no_mail_even_if_its_answer_comes_late() {
    let builder = Stack::builder()
        .set("VESTIBULE_LIMIT_MAILS", "1/1h")
        .set("VESTIBULE_LIMIT_ADDRESS_MAILS", "3/1h");
    let world = guarded("turnstile", builder).await;
    let (ada, standin) = (world.add_user().await, &world.stack.standin);
    for token in ["", "made up", "made up"] {
        for email in [&ada, "nobody@example.com"] {
            submit(&world, "/auth/magic", email, "", token)
                .await
                .expect(400);
        }
    }
    let slow_vendor = standin.hold_before(Endpoint::Otp);
    submit(&world, "/auth/magic", &ada, "", "made up")
        .await
        .expect(200);
    slow_vendor.release();
    eventually("the allowance is back", async || {
        submit(&world, "/auth/magic", &ada, "", &solved())
            .await
            .status
            == 200
            && !world.mailbox.to(&ada).is_empty()
    })
    .await;
}

/// No second call can follow the first, so the pages lead to one that works.
#[tokio::test]
async fn an_invited_user_gets_a_link_while_sign_up_is_closed() {
    let builder = Stack::builder().set("VESTIBULE_MAIL_INTERVAL", "0s");
    let world = guarded("turnstile", builder).await;
    let (invited, standin) = (world.new_address(), &world.stack.standin);
    world.invite(&invited).await;
    world.next_mail(&invited).await;
    standin.configure(|options| options.signup = false);
    let page = submit(&world, "/auth/magic", &invited, "", &solved()).await;
    for page in [page, open(&world.stack.visitor(), "/auth/magic").await] {
        assert_says(&page, "Invited, but never signed in?");
    }
    assert_eq!(standin.count(Endpoint::Resend), 0);
    submit(&world, "/auth/recover", &invited, "", &solved())
        .await
        .expect(200);
    let (visitor, mail) = (world.stack.visitor(), world.next_mail(&invited).await);
    let choosing = super::follow(&visitor, world.confirm(&visitor, &mail).await).await;
    assert!(!choosing.text().contains("captcha"));
    visitor
        .submit("/auth/password", &[("password", PASSWORD)])
        .await
        .expect(303);
}

#[tokio::test]
async fn a_forwarding_key_does_not_switch_the_captcha_off() {
    let mut world = guarded("turnstile", Stack::builder()).await;
    let (ada, key) = (
        world.add_user().await,
        world.stack.standin.secret_key().to_owned(),
    );
    world.stack.instances[0]
        .restart_with(|settings| settings.set("VESTIBULE_FORWARDING_KEY", key))
        .await;

    submit(&world, "/auth/login", &ada, PASSWORD, "made up")
        .await
        .expect(400);
    submit(&world, "/auth/login", &ada, PASSWORD, &solved())
        .await
        .expect(303);
}
