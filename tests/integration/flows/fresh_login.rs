//! Adding or removing a login method needs a recent proof, which an open session is not.

use std::time::Duration;

use kit::{Browser, Reply, Stack, StackBuilder, Visitor};
use standin::Endpoint;

use super::{
    Authenticator, Form, NEW_PASSWORD, PASSWORD, World, assert_says, follow, known_as, open, send,
};

const FRESH_FOR: Duration = Duration::from_secs(6);
const SUBMIT: &str = "button[type=submit]";

fn briefly_fresh() -> StackBuilder {
    Stack::builder().set("VESTIBULE_FRESH_LOGIN", format!("{}s", FRESH_FOR.as_secs()))
}

async fn leave_open() {
    tokio::time::sleep(FRESH_FOR).await;
}

/// The page on which the user is asked to prove themselves.
async fn asked_again(visitor: &Visitor, refused: Reply) -> Reply {
    let page = follow(visitor, refused.expect(303)).await;
    assert_says(&page, "confirm that it is you");
    page
}

#[tokio::test]
async fn a_session_left_open_neither_enrols_nor_confirms_nor_removes_even_after_a_refresh() {
    let world = World::start(briefly_fresh()).await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);
    let [mut bobs_app] = world.add_authenticators(&bob).await;
    let (bobs, challenge) = world.half_signed_in(&bob).await;
    let code = bobs_app.code().await;
    send(&challenge, &bobs, "/auth/mfa", &[("code", &code)])
        .await
        .expect(303);
    let adas = world.signed_in(&ada).await;
    let begun = adas.submit("/auth/mfa/enrol", &[]).await.expect(200);
    let form = Form(begun.clone());
    leave_open().await;
    let reload = "select vestibule.reload_user(user_id) from vestibule.sessions";
    world.stack.database.execute(reload).await;

    let code = Authenticator::new(&form.value("secret")).code().await;
    asked_again(&adas, adas.submit("/auth/mfa/enrol", &[]).await).await;
    asked_again(
        &adas,
        send(&begun, &adas, "/auth/mfa", &[("code", &code)]).await,
    )
    .await;
    let factor = form.value("factor");
    let as_step_up = adas.submit("/auth/mfa", &[("factor", &factor), ("code", &code)]);
    as_step_up.await.expect(401);
    let script = adas.post("/auth/mfa/enrol").json(&serde_json::json!({}));
    assert_says(&script.await.expect(401), "too long ago");
    let removal = bobs.submit("/auth/mfa/remove", &[("factor", &bobs_app.id)]);
    asked_again(&bobs, removal.await).await;

    assert_eq!(world.audited("event like 'factor_%'").await, 0);
    assert_eq!(known_as(&world.signed_in(&ada).await).await, Some(ada));
    bobs.get("/vault/echo").await.expect(200);
}

#[tokio::test]
async fn an_old_session_on_its_way_to_an_mfa_location_proves_itself_once_and_arrives() {
    let (mut world, vault) = (World::start(briefly_fresh()).await, "/vault/plans?page=2");
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    browser.open(&world.stack.url("/")).await;
    browser.click("[name=remember]").await;
    browser.login(&ada, PASSWORD).await;
    leave_open().await;

    browser.open(&world.stack.url(vault)).await;
    browser.follow(SUBMIT).await;
    assert!(
        browser
            .text(".notice")
            .await
            .contains("confirm that it is you")
    );
    assert_eq!(browser.value("#email").await, ada);
    assert!(browser.has("[name=remember]:checked").await);
    // A browser on a busy machine needs longer for the rest.
    world.stack.instances[0]
        .restart_with(|settings| settings.unset("VESTIBULE_FRESH_LOGIN"))
        .await;
    browser.fill("#password", PASSWORD).await;
    browser.follow(SUBMIT).await;
    browser.follow(SUBMIT).await;
    let mut app = Authenticator::new(&browser.text(".key").await);
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    browser.follow("a.button").await;

    assert_eq!(browser.url().await, world.stack.url(vault));
    assert_eq!(browser.text("#who").await, ada);
}

#[tokio::test]
async fn a_mailed_link_a_mailed_code_and_a_provider_each_renew_the_proof() {
    let world = World::start(briefly_fresh()).await;
    let mut users = Vec::new();
    for login_method in ["link", "code", "provider"] {
        let email = world.add_user().await;
        users.push((login_method, world.signed_in(&email).await, email));
    }
    leave_open().await;

    for (login_method, visitor, email) in users {
        let page = asked_again(&visitor, visitor.submit("/auth/mfa/enrol", &[]).await).await;
        let back = Form(page.clone()).value("redirect_to");
        let proved = if login_method == "provider" {
            let start = format!("/auth/oauth/keycloak?redirect_to={}", super::encoded(&back));
            let callback = world.callback_from_provider(&visitor, &start, &email).await;
            visitor.navigate(&callback).await
        } else {
            let sent = send(&page, &visitor, "/auth/magic", &[("email", &email)]).await;
            let mail = world.next_mail(&email).await;
            if login_method == "link" {
                world.confirm(&visitor, &mail).await
            } else {
                send(
                    &sent,
                    &visitor,
                    "/auth/confirm",
                    &[("code", &mail.code.unwrap())],
                )
                .await
            }
        };

        let overview = follow(&visitor, proved).await;
        assert_says(&overview, "Set up an authenticator app");
        send(&overview, &visitor, "/auth/mfa/enrol", &[])
            .await
            .expect(200);
    }
}

#[tokio::test]
async fn the_right_current_password_is_a_proof_and_a_wrong_one_is_none() {
    let world = World::start(briefly_fresh()).await;
    let adas = world.signed_in(&world.add_user().await).await;
    leave_open().await;
    let change = |current| {
        adas.submit(
            "/auth/password",
            &[("current_password", current), ("password", NEW_PASSWORD)],
        )
    };

    change("a guess").await.expect(403);
    asked_again(&adas, adas.submit("/auth/mfa/enrol", &[]).await).await;
    change(PASSWORD).await.expect(303);
    adas.submit("/auth/mfa/enrol", &[]).await.expect(200);
}

#[tokio::test]
async fn a_recovery_left_open_sets_no_password_and_offers_a_new_mail() {
    let world = World::on_standin(briefly_fresh()).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/recover", &ada).await;
    let page = follow(&visitor, world.confirm(&visitor, &mail).await).await;
    assert_says(&page, "Choose a password");
    leave_open().await;

    let late = send(
        &page,
        &visitor,
        "/auth/password",
        &[("password", NEW_PASSWORD)],
    )
    .await;

    assert_says(&late.expect(401), "/auth/recover?redirect_to=");
    assert_eq!(world.stack.standin.count(Endpoint::UpdateUser), 0);
    let page = open(&visitor, "/auth/password").await;
    let typed = [("current_password", PASSWORD), ("password", NEW_PASSWORD)];
    send(&page, &visitor, "/auth/password", &typed)
        .await
        .expect(303);
}

#[tokio::test]
async fn a_banned_user_is_told_so_by_each_form_and_can_still_sign_out() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let visitor = world.signed_in(&ada).await;
    let begun = visitor.submit("/auth/mfa/enrol", &[]).await.expect(200);
    world.ban(&ada).await;

    let passwords = [("current_password", PASSWORD), ("password", NEW_PASSWORD)];
    for request in [
        visitor.navigate("/auth/mfa"),
        visitor.submit("/auth/mfa/enrol", &[]),
        send(&begun, &visitor, "/auth/mfa", &[("code", "123456")]),
        visitor.submit("/auth/password", &passwords),
    ] {
        assert_says(&request.await.expect(403), "may not sign in here");
    }
    send(
        &open(&visitor, "/auth/account").await,
        &visitor,
        "/auth/logout",
        &[],
    )
    .await
    .expect(303);
    assert_eq!(known_as(&visitor).await, None);
}

#[tokio::test]
async fn someone_who_must_sign_in_again_is_asked_to_and_keeps_the_return_url() {
    let world = World::start(Stack::builder()).await;
    let email = world.add_user().await;
    let ada = world.signed_in(&email).await;
    // A first factor ends the user's other sessions at Supabase.
    world.add_authenticators::<1>(&email).await;

    let refusal = follow(&ada, ada.navigate("/vault/plans").await).await;

    let text = refusal.expect(401).text().replace("&#38;", "&");
    let way_out = text.split('"').find(|part| part.contains("/auth/login"));
    let login = open(&ada, way_out.expect("a link to the login")).await;
    assert_says(&login, "confirm that it is you");
    assert_eq!(Form(login).value("redirect_to"), "/vault/plans");
}

#[tokio::test]
async fn with_a_second_factor_the_current_password_is_a_proof_only_together_with_a_code() {
    let world = World::on_standin(briefly_fresh()).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;
    let (adas, challenge) = world.half_signed_in(&ada).await;
    let code = app.code().await;
    send(&challenge, &adas, "/auth/mfa", &[("code", &code)])
        .await
        .expect(303);
    leave_open().await;
    let factor = app.id.clone();
    let remove = || adas.submit("/auth/mfa/remove", &[("factor", &factor)]);

    for (new, status) in [(PASSWORD, 400), (NEW_PASSWORD, 303)] {
        let typed = [("current_password", PASSWORD), ("password", new)];
        adas.submit("/auth/password", &typed).await.expect(status);
        asked_again(&adas, remove().await).await;
    }

    super::reauthentication::age(&world, &ada);
    let code = app.code().await;
    let typed = [
        ("current_password", NEW_PASSWORD),
        ("password", PASSWORD),
        ("factor", &factor),
        ("code", &code),
    ];
    adas.submit("/auth/password", &typed).await.expect(303);
    remove().await.expect(303);
    assert_eq!(world.audited("event = 'factor_removed'").await, 1);
}
