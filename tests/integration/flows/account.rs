//! The account page, "remember me", and life without Supabase.

use kit::{Stack, eventually};
use standin::{Endpoint, Fault};

use super::{PASSWORD, World, assert_says, buttons, known_as, open};

#[tokio::test]
async fn nobody_sees_or_ends_anothers_devices_and_a_user_agent_stays_text() {
    let world = World::start(Stack::builder()).await;
    let (ada, eve) = (world.add_user().await, world.add_user().await);
    let (laptop, phone) = (world.signed_in(&ada).await, world.stack.visitor());
    phone
        .try_login(&ada, PASSWORD)
        .header("user-agent", "<b>Phone</b>")
        .await
        .expect(303);
    let page = open(&laptop, "/auth/account").await;
    assert!(page.text().contains("&#60;b&#62;Phone") && !page.text().contains("<b>"));
    let (handle, intruder) = (&buttons(&page, "device")[0], world.signed_in(&eve).await);

    assert!(
        !open(&intruder, "/auth/account")
            .await
            .text()
            .contains("Phone")
    );
    for device in [handle, "others"] {
        intruder
            .submit("/auth/account", &[("device", device)])
            .await
            .expect(303);
    }
    laptop.submit("/auth/account", &[]).await.expect(400);
    assert!(known_as(&phone).await.is_some());

    laptop
        .submit("/auth/account", &[("device", handle)])
        .await
        .expect(303);
    assert_eq!(known_as(&phone).await, None);
    assert_eq!(
        world
            .audited("event = 'revocation' and detail = 'by the user'")
            .await,
        1
    );
}

#[tokio::test]
async fn remember_me_sets_both_lifetimes_if_it_is_on_and_ticked() {
    for (setting, tick, seconds) in [
        ("", "on", Some(2_592_000)),
        ("", "", None),
        ("7d", "on", Some(604_800)),
        ("off", "on", None),
    ] {
        let world = World::start(Stack::builder().set("VESTIBULE_REMEMBER_ME", setting)).await;
        let (ada, visitor) = (world.add_user().await, world.stack.visitor());
        let offered = open(&visitor, "/auth/login")
            .await
            .text()
            .contains("name=\"remember\"");
        assert_eq!(offered, setting != "off");

        let reply = visitor
            .submit(
                "/auth/login",
                &[("email", &ada), ("password", PASSWORD), ("remember", tick)],
            )
            .await;

        let max_age = reply
            .set_cookie("vestibule")
            .unwrap()
            .split("; ")
            .find_map(|part| part.strip_prefix("Max-Age="));
        assert_eq!(max_age.map(|age| age.parse().unwrap()), seconds);
        let (idle, total) = seconds.map_or((90 * 60, 12 * 60 * 60), |seconds| (seconds, seconds));
        let stored = format!(
            "vestibule.sessions where extract(epoch from idle_timeout) = {idle}
             and abs(extract(epoch from expires_at - created_at) - {total}) < 60"
        );
        assert_eq!(
            world.stack.database.count(&stored).await,
            1,
            "{setting} {tick}"
        );
    }
}

#[tokio::test]
async fn remember_me_lasts_through_a_mail_and_the_second_factor() {
    let world = World::start(Stack::builder()).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let [mut app] = world.add_authenticators(&ada).await;
    visitor
        .submit("/auth/magic", &[("email", &ada), ("remember", "on")])
        .await
        .expect(200);
    open(&visitor, &world.unedited_link(&world.next_mail(&ada).await)).await;

    let code = app.code().await;
    let reply = visitor
        .submit("/auth/mfa", &[("factor", &app.id), ("code", &code)])
        .await
        .expect(303);

    assert!(
        reply
            .set_cookie("vestibule")
            .unwrap()
            .contains("Max-Age=2592000")
    );
}

#[tokio::test]
async fn a_local_account_has_its_pages_while_supabase_hangs_or_is_not_set_up() {
    for has_supabase in [true, false] {
        let mut builder = Stack::builder();
        if !has_supabase {
            builder = builder.unset("SUPABASE_URL").unset("SUPABASE_ANON_KEY");
        }
        let (stack, email) = (builder.start().await, "ops@example.com");
        stack.standin.fail(Endpoint::Any, Fault::Hang);
        stack
            .cli(["user", "add", email, "--role", "user", "--password-stdin"])
            .stdin(PASSWORD)
            .run()
            .await
            .expect_success();
        let visitor = stack.visitor();

        let login = open(&visitor, "/auth/account").await;
        assert_eq!(login.text().contains("/auth/recover"), has_supabase);
        visitor.login(email, PASSWORD).await;

        let account = open(&visitor, "/auth/account").await;
        assert_says(&account, "This device");
        assert!(
            !account.text().contains("/auth/mfa") && !account.text().contains("/auth/password")
        );
        for path in ["/auth/mfa", "/auth/password"] {
            assert_says(&visitor.navigate(path).await.expect(403), "local account");
        }
        assert_eq!(
            visitor.navigate("/auth/magic").await.status == 404,
            !has_supabase
        );
    }
}

#[tokio::test]
async fn the_login_page_does_not_wait_for_a_slow_supabase_and_shows_its_providers_later() {
    let world = World::on_standin(Stack::builder()).await;
    let (visitor, standin) = (world.stack.visitor(), &world.stack.standin);
    let offers_provider = async || {
        open(&visitor, "/auth/login")
            .await
            .text()
            .contains("Continue with Keycloak")
    };
    let slow = standin.hold_before(Endpoint::Settings);

    assert!(!offers_provider().await);

    slow.release();
    eventually("the page offers the provider", offers_provider).await;
    assert_eq!(
        standin.count(Endpoint::Settings),
        1,
        "the first call had not timed out"
    );
}
