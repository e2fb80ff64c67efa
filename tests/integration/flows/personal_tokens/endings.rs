//! What ends or changes a token, and what does not.

use kit::{Method, eventually};
use serde_json::{Value, json};

use super::*;
use crate::flows::{
    security_keys::{enrol_key_at, touch},
    world::KEY_ORIGIN,
};

async fn until_refused(world: &World, token: &str) {
    eventually("the token is refused", async || {
        used(world, token).await.is_none()
    })
    .await;
}

#[tokio::test]
async fn its_user_the_operator_and_a_new_password_end_it_but_signing_out_devices_does_not() {
    let world = World::start(with_tokens()).await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);
    let (browser, bobs) = (world.signed_in(&ada).await, world.signed_in(&bob).await);
    let make = async |name, password| {
        let token = browser
            .personal_token(&ada, password, &[("name", name)])
            .await;
        assert!(used(&world, &token).await.is_some());
        token
    };
    let run = async |command: &str| {
        world
            .stack
            .cli(command.split(' '))
            .run()
            .await
            .expect_success()
    };
    let bystander = bobs.personal_token(&bob, PASSWORD, &[]).await;

    let token = make("own", PASSWORD).await;
    let [id] = &buttons(&open(&browser, "/auth/tokens").await, "token")[..] else {
        panic!("the list has her one token");
    };
    assert!(buttons(&open(&browser, "/auth/account").await, "device").is_empty());
    assert!(!run("sessions list").await.contains(id));
    browser
        .submit("/auth/account", &[("device", "others")])
        .await
        .expect(303);
    bobs.submit("/auth/tokens/revoke", &[("token", id)])
        .await
        .expect(303);
    assert!(used(&world, &token).await.is_some());
    browser
        .submit("/auth/tokens/revoke", &[("token", id)])
        .await
        .expect(303);
    assert!(used(&world, &token).await.is_none());

    let token = make("listed", PASSWORD).await;
    let listed = run(&format!("sessions tokens --user {ada} --json")).await;
    let [listed]: [Value; 1] = serde_json::from_str(&listed).unwrap();
    assert_eq!(listed["name"], "listed");
    run(&format!(
        "sessions revoke --id {}",
        listed["id"].as_str().unwrap()
    ))
    .await;
    until_refused(&world, &token).await;

    let token = make("old", PASSWORD).await;
    let change = [("current_password", PASSWORD), ("password", NEW_PASSWORD)];
    browser.submit("/auth/password", &change).await.expect(303);
    assert!(used(&world, &token).await.is_none());

    let token = make("forgotten", NEW_PASSWORD).await;
    let mail = world.mail_from(&browser, "/auth/recover", &ada).await;
    world.confirm(&browser, &mail).await.expect(303);
    let choice = [("password", PASSWORD)];
    browser.submit("/auth/password", &choice).await.expect(303);
    assert!(used(&world, &token).await.is_none());

    let token = make("last", PASSWORD).await;
    browser.logout().await;
    run(&format!("sessions revoke --user {ada}")).await;
    until_refused(&world, &token).await;

    assert!(used(&world, &bystander).await.is_some());
    for detail in [
        "own: by the user",
        "listed: by the operator",
        "old: password changed",
        "last: by the operator",
    ] {
        let row =
            format!("event = 'personal_token_revoked' and email = '{ada}' and detail = '{detail}'");
        assert_eq!(world.audited(&row).await, 1, "{detail}");
    }
}

#[tokio::test]
async fn it_does_not_idle_out_and_follows_its_user_and_the_setting() {
    let mut world = World::start(with_tokens()).await;
    let ada = world.add_user().await;
    let browser = world.signed_in(&ada).await;
    let choices = [("life", "7776000"), ("read_only", "on")];
    let token = browser.personal_token(&ada, PASSWORD, &choices).await;
    assert_says(&open(&browser, "/auth/tokens").await, "Never used");

    let weeks_pass = "update vestibule.sessions set (created_at, last_seen_at, purge_after) =
        (created_at - interval '80 days', last_seen_at - interval '80 days', purge_after - interval '80 days')
        where personal_name is not null;
        select vestibule.purge()";
    world.stack.database.execute(weeks_pass).await;
    let id = world.id_of(&ada).await.unwrap();
    let change = world.as_admin(Method::PUT, &format!("/admin/users/{id}"));
    let role = json!({ "app_metadata": { "role": "auditor", "groups": ["staff"] } });
    change.json(&role).await.expect(200);
    reload(&world, &ada).await;

    let echo = used(&world, &token).await.unwrap();
    let told = ["x-user-role", "x-user-groups", "x-vestibule-caller"].map(|name| echo.header(name));
    assert_eq!(told, ["auditor", "staff", "read-only-token"].map(Some));
    assert_says(&open(&browser, "/auth/tokens").await, "Last used");
    let write = world.stack.visitor().post("/api/echo");
    let write = write.header("authorization", format!("Bearer {token}"));
    let refusal = write.header("accept", "application/json").await.expect(403);
    assert_says(&refusal, "may only read");

    // A year has 365 days and a quarter.
    let instance = &mut world.stack.instances[0];
    instance
        .restart_with(|it| it.set("VESTIBULE_PERSONAL_TOKENS", "1y"))
        .await;
    let form = open(&browser, "/auth/tokens").await.text();
    let (_, longest) = form.rsplit_once("<option").unwrap();
    assert!(longest.contains(">365 days<"), "{longest}");

    for (setting, page) in [("1s", 200), ("off", 404)] {
        let instance = &mut world.stack.instances[0];
        instance
            .restart_with(|it| it.set("VESTIBULE_PERSONAL_TOKENS", setting))
            .await;
        until_refused(&world, &token).await;
        browser.navigate("/auth/tokens").await.expect(page);
        let account = open(&browser, "/auth/account").await.text();
        assert_eq!(account.contains("/auth/tokens"), page == 200);
    }
    browser.try_ask_for_token(&[]).await.expect(404);
}

#[tokio::test]
async fn a_token_that_a_lost_key_made_in_the_name_of_a_spare_ends_with_that_key() {
    let world = World::start(with_tokens().set("VESTIBULE_SECOND_FACTORS", "key")).await;
    let ada = world.add_user().await;
    let owner = world.signed_in(&ada).await;
    let (lost, lost_id) = enrol_key_at(KEY_ORIGIN, &owner, "Lost").await;
    enrol_key_at(KEY_ORIGIN, &owner, "Spare").await;
    let (thief, page) = world.half_signed_in(&ada).await;
    let signed_in = touch(&page, &thief, |options| lost.get(options)).await;
    signed_in.expect(303);
    let target = thief.ask_for_token(&[]).await;
    let page = follow(&thief, thief.login_to(&ada, PASSWORD, &target).await).await;
    let login = touch(&page, &thief, |options| lost.get(options)).await;
    let token = shown(&thief, login).await.unwrap();
    bearing(&world, "/api/vault/", &token).await.expect(200);

    let page = open(&owner, &format!("/auth/mfa/remove?factor={lost_id}")).await;
    let removal = owner.submit("/auth/mfa/remove", &[("factor", &lost_id)]);
    removal.await.expect(303);
    bearing(&world, "/api/vault/", &token).await.expect(401);
    assert_says(&page, "signs you out on your other devices");
    assert_says(&page, "revokes your personal tokens");
}
