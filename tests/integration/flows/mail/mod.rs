//! Mailed links and codes: scanners, other browsers, limits, and what must not be given away.

mod intervals;
mod pages;

use std::time::{Duration, Instant};

use kit::{Method, Stack, eventually};
use standin::{Endpoint, Fault, User};

use super::{PASSWORD, Variant, World, assert_says, follow, known_as, open, send};

const ASKING: [&str; 3] = ["/auth/magic", "/auth/recover", "/auth/signup"];

#[tokio::test]
async fn a_scanner_that_opens_the_link_first_spends_nothing_and_any_browser_can() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let [asker, scanner, phone] = [(); 3].map(|()| world.stack.visitor());
    let mail = world.mail_from(&asker, "/auth/magic", &ada).await;

    for method in [Method::HEAD, Method::GET] {
        scanner
            .request(method, &world.shipped_link(&mail))
            .await
            .expect(200);
    }
    assert_eq!(known_as(&scanner).await, None);

    world.confirm(&phone, &mail).await.expect(303);
    assert_eq!(known_as(&phone).await, Some(ada));
    let again = world.confirm(&asker, &mail).await.expect(400);
    assert_says(&again, "expired or has been used");
    assert_says(&again, "/auth/magic?redirect_to=");
}

#[tokio::test]
async fn an_unedited_link_in_another_browser_signs_nobody_in_and_says_what_to_do() {
    let world = World::start(Stack::builder()).await;
    for has_asked_before in [false, true] {
        let (stranger, victim) = (world.add_user().await, world.add_user().await);
        let browser = world.signed_in(&victim).await;
        if has_asked_before {
            world.mail_from(&browser, "/auth/magic", &victim).await;
        }
        let mail = world
            .mail_from(&world.stack.visitor(), "/auth/magic", &stranger)
            .await;

        let page = follow(
            &browser,
            browser.navigate(&world.unedited_link(&mail)).await,
        )
        .await;

        assert_says(&page.expect(400), "only in the browser that asked for it");
        assert_eq!(known_as(&browser).await, Some(victim));
    }
}

#[tokio::test]
async fn another_site_cannot_press_the_button() {
    let world = World::start(Stack::builder()).await;
    let (stranger, victim) = (world.add_user().await, world.stack.visitor());
    let mail = world
        .mail_from(&world.stack.visitor(), "/auth/magic", &stranger)
        .await;
    let page = open(&victim, &world.shipped_link(&mail)).await;

    send(&page, &victim, "/auth/confirm", &[])
        .header("origin", "https://x.test")
        .await
        .expect(403);

    assert_eq!(known_as(&victim).await, None);
}

#[tokio::test]
async fn asking_again_from_any_browser_leaves_the_first_unedited_link_working() {
    // Without our own interval, the second request reaches Supabase.
    for (interval, from_same_browser) in [("1h", false), ("0s", true)] {
        let builder = Stack::builder().set("VESTIBULE_MAIL_INTERVAL", interval);
        let world = World::start(builder.set("VESTIBULE_FAILURE_DELAY", "1s")).await;
        let (ada, visitor) = (world.add_user().await, world.stack.visitor());
        let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;

        let second = if from_same_browser {
            visitor.clone()
        } else {
            world.stack.visitor()
        };
        second
            .submit("/auth/magic", &[("email", &ada)])
            .await
            .expect(if from_same_browser { 200 } else { 429 });
        if from_same_browser {
            world
                .stack
                .vestibule()
                .logged("over_email_send_rate_limit")
                .await;
        }

        open(&visitor, &world.unedited_link(&mail)).await;
        assert_eq!(known_as(&visitor).await, Some(ada));
    }
}

#[tokio::test]
async fn known_and_unknown_addresses_get_the_same_page() {
    let world = World::start(Stack::builder().set("VESTIBULE_SIGNUP", true)).await;
    let visitor = world.stack.visitor();
    for path in ASKING {
        let mut pages = Vec::new();
        for email in [world.add_user().await, world.new_address()] {
            let page = visitor
                .submit(path, &[("email", &email), ("password", PASSWORD)])
                .await;
            let page = crate::login::Form(page.expect(200));
            let text = page.0.text().replace(&page.value("receipt"), "");
            pages.push(text.replace(&email, "ADDRESS"));
        }
        assert_eq!(pages[0], pages[1], "{path}");
    }
}

#[tokio::test]
async fn the_answer_waits_a_fixed_time_and_not_for_the_mail() {
    let builder = Stack::builder().set("VESTIBULE_SIGNUP", true);
    let world = World::on_standin(builder.set("VESTIBULE_FAILURE_DELAY", "300ms")).await;
    let (visitor, standin) = (world.stack.visitor(), &world.stack.standin);
    for (path, endpoint) in
        ASKING
            .into_iter()
            .zip([Endpoint::Otp, Endpoint::Recover, Endpoint::Signup])
    {
        let ask = async |email: &str| {
            visitor
                .submit(path, &[("email", email), ("password", PASSWORD)])
                .await
                .expect(200)
        };
        let email = if endpoint == Endpoint::Signup {
            world.new_address()
        } else {
            world.add_user().await
        };

        let slow_mail_server = standin.hold_before(endpoint);
        ask(&email).await;
        slow_mail_server.arrived().await;
        slow_mail_server.release();
        world.next_mail(&email).await;

        // Only a real account meets a broken mail server.
        standin.fail_once(endpoint, Fault::Error(500, "unexpected_failure"));
        let started = Instant::now();
        ask(&world.add_user().await).await;
        assert!(started.elapsed() >= Duration::from_millis(300));
    }
    world
        .stack
        .vestibule()
        .logged("Supabase sent no mail")
        .await;
}

#[tokio::test]
async fn an_early_outage_is_told_and_spends_neither_the_limit_nor_the_link() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_MAILS", "1/1h");
    let world = World::on_standin(builder.set("VESTIBULE_FAILURE_DELAY", "5s")).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());

    world
        .stack
        .standin
        .fail_once(Endpoint::Otp, Fault::GatewayUnauthorized);
    assert_says(
        &visitor
            .submit("/auth/magic", &[("email", &ada)])
            .await
            .expect(503),
        &ada,
    );
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;

    world
        .stack
        .standin
        .fail_once(Endpoint::Verify, Fault::Html(502));
    let again = world.confirm(&visitor, &mail).await.expect(503);
    send(&again, &visitor, "/auth/confirm", &[])
        .await
        .expect(303);
}

#[tokio::test]
async fn mail_is_limited_per_recipient_and_per_address() {
    let builder = Stack::builder()
        .set("VESTIBULE_MAIL_INTERVAL", "0s")
        .set("VESTIBULE_LIMIT_MAILS", "2/1h")
        .set("VESTIBULE_LIMIT_ADDRESS_MAILS", "3/1h");
    let world = World::start(builder).await;
    let ask = async |from: &str, path, email: &str| {
        let visitor = world.stack.visitor().from_address(from);
        visitor.submit(path, &[("email", email)]).await.status
    };

    for email in [world.add_user().await, world.new_address()] {
        assert_eq!(ask("127.0.0.2", "/auth/magic", &email).await, 200);
        assert_eq!(ask("127.0.0.3", "/auth/magic", &email).await, 200);
        assert_eq!(ask("127.0.0.4", "/auth/magic", &email).await, 429);
    }
    assert_eq!(
        ask("127.0.0.2", "/auth/magic", &world.new_address()).await,
        200
    );
    assert_eq!(
        ask("127.0.0.2", "/auth/magic", &world.new_address()).await,
        429
    );
}

#[tokio::test]
async fn wrong_codes_look_alike_for_any_account_and_their_limit_spares_the_link() {
    let world = World::on_standin(Stack::builder().set("VESTIBULE_LIMIT_CODES", "1/15m")).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    world
        .stack
        .standin
        .add_user(User::new("banned@example.com", PASSWORD).banned());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    let guess = |email, code| {
        visitor.submit(
            "/auth/confirm",
            &[("type", "email"), ("email", email), ("code", code)],
        )
    };

    for email in [&ada, "banned@example.com", "nobody@example.com"] {
        assert_says(
            &guess(email, "1234567").await.expect(401),
            "This code is wrong or has expired.",
        );
    }

    guess(&ada, mail.code.as_deref().unwrap()).await.expect(429);
    world.confirm(&visitor, &mail).await.expect(303);
}

#[tokio::test]
async fn only_with_sign_up_on_does_a_mail_create_an_account() {
    for sign_up in [false, true] {
        let world = World::start(Stack::builder().set("VESTIBULE_SIGNUP", sign_up)).await;
        let (ada, visitor) = (world.new_address(), world.stack.visitor());
        assert_eq!(
            open(&visitor, "/auth/login")
                .await
                .text()
                .contains("/auth/signup"),
            sign_up
        );

        visitor
            .submit("/auth/magic", &[("email", &ada)])
            .await
            .expect(200);

        if sign_up {
            world
                .confirm(&visitor, &world.next_mail(&ada).await)
                .await
                .expect(303);
            assert_eq!(known_as(&visitor).await, Some(ada));
        } else {
            world.stack.vestibule().logged("otp_disabled").await;
            visitor
                .submit("/auth/signup", &[("email", &ada), ("password", PASSWORD)])
                .await
                .expect(404);
            assert!(world.id_of(&ada).await.is_none());
        }
    }
}

#[tokio::test]
async fn a_project_that_confirms_by_itself_sends_a_new_user_to_the_login() {
    let world = World::start_as(
        Variant::Autoconfirm,
        Stack::builder().set("VESTIBULE_SIGNUP", true),
    )
    .await;
    for email in [world.new_address(), world.add_user().await] {
        let visitor = world.stack.visitor();
        let page = visitor
            .submit("/auth/signup", &[("email", &email), ("password", PASSWORD)])
            .await;
        assert_says(&page.expect(200), "Now sign in");
        eventually("the account exists", async || {
            world.id_of(&email).await.is_some()
        })
        .await;
        visitor.login(&email, PASSWORD).await;
    }
}

#[tokio::test]
async fn an_unlisted_domain_gets_no_mail_and_no_session() {
    let builder = Stack::builder().set("VESTIBULE_SIGNUP", true);
    let mut world = World::on_standin(builder).await;
    let visitor = world.stack.visitor();
    let mut mails = Vec::new();
    for _ in 0..3 {
        mails.push(
            world
                .mail_from(&visitor, "/auth/magic", &world.add_user().await)
                .await,
        );
    }
    world.stack.instances[0]
        .restart_with(|settings| settings.set("VESTIBULE_EMAIL_DOMAINS", "example.org"))
        .await;

    for path in ASKING {
        visitor
            .submit(
                path,
                &[("email", &world.new_address()), ("password", PASSWORD)],
            )
            .await
            .expect(403);
    }
    assert_eq!(world.mailbox.all().len(), 3);

    let code = [
        ("type", "email"),
        ("email", &mails[1].to),
        ("code", mails[1].code.as_deref().unwrap()),
    ];
    let callback = world
        .callback_from_provider(&visitor, "/auth/oauth/keycloak", &world.new_address())
        .await;
    for refusal in [
        visitor.try_login(&mails[0].to, PASSWORD).await,
        world.confirm(&visitor, &mails[0]).await,
        visitor.submit("/auth/confirm", &code).await,
        follow(
            &visitor,
            visitor.navigate(&world.unedited_link(&mails[2])).await,
        )
        .await,
        visitor.navigate(&callback).await,
    ] {
        assert_says(&refusal.expect(403), "may not sign in here");
    }
    assert_eq!(visitor.session_cookie(), None);
    assert_eq!(
        world
            .audited("detail = 'not_admitted' and user_id is not null")
            .await,
        5
    );
    world
        .signed_in(&world.add_user_as("ada@example.org".into()).await)
        .await;
}

#[tokio::test]
async fn a_project_that_is_closed_says_so_at_sign_up_but_not_at_mail_sign_in() {
    let builder = Stack::builder().set("VESTIBULE_SIGNUP", true);
    let world = World::start_as(
        Variant::SignupOff,
        builder.set("VESTIBULE_FAILURE_DELAY", "5s"),
    )
    .await;
    let (visitor, email) = (world.stack.visitor(), world.new_address());
    let ask = |path| visitor.submit(path, &[("email", &email), ("password", PASSWORD)]);

    assert_says(&ask("/auth/signup").await.expect(404), "not offered");
    ask("/auth/magic").await.expect(200);
}
