//! Someone who has the password but not the authenticator cannot keep the owner out.

use kit::{Reply, Stack, Visitor};

use super::{Authenticator, NEW_PASSWORD, PASSWORD, World, follow, known_as, send};

/// Answers the page that `login` leads to.
async fn give_code(visitor: &Visitor, login: Reply, app: &mut Authenticator) -> Reply {
    let (challenge, code) = (follow(visitor, login).await, app.code().await);
    send(&challenge, visitor, "/auth/mfa", &[("code", &code)])
        .await
        .expect(303)
}

#[tokio::test]
async fn wrong_codes_after_the_password_block_neither_a_provider_nor_a_recovery() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;
    let (thief, challenge) = world.half_signed_in(&ada).await;
    for status in [401; 10].into_iter().chain([429]) {
        let guess = send(
            &challenge,
            &thief,
            "/auth/mfa",
            &[("code", &app.wrong_code())],
        );
        guess.await.expect(status);
    }

    let phone = world.stack.visitor();
    let callback = world
        .callback_from_provider(&phone, "/auth/oauth/keycloak", &ada)
        .await;
    give_code(&phone, phone.navigate(&callback).await, &mut app).await;
    assert_eq!(known_as(&phone).await.as_ref(), Some(&ada));

    let laptop = world.stack.visitor();
    let mail = world.mail_from(&laptop, "/auth/recover", &ada).await;
    let signed_in = give_code(&laptop, world.confirm(&laptop, &mail).await, &mut app).await;
    let page = follow(&laptop, signed_in).await;
    send(
        &page,
        &laptop,
        "/auth/password",
        &[("password", NEW_PASSWORD)],
    )
    .await
    .expect(303);
    thief.try_login(&ada, PASSWORD).await.expect(401);
}

#[tokio::test]
async fn pending_logins_are_limited_for_each_ip_address_and_account_but_refuse_no_mailed_link() {
    let world = World::on_standin(Stack::builder().set("VESTIBULE_LIMIT_SESSIONS", "1/1h")).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;

    for (host, allowed) in [(1, 3), (2, 3), (3, 3), (4, 1)] {
        for attempt in 0..=allowed {
            let thief = world
                .stack
                .visitor()
                .from_address(&format!("127.2.0.{host}"));
            let status = if attempt < allowed { 303 } else { 429 };
            thief.try_login(&ada, PASSWORD).await.expect(status);
        }
    }
    assert_eq!(world.audited("event = 'second_factor_asked'").await, 10);

    let laptop = world.stack.visitor();
    let mail = world.mail_from(&laptop, "/auth/recover", &ada).await;
    give_code(&laptop, world.confirm(&laptop, &mail).await, &mut app).await;
    assert_eq!(known_as(&laptop).await, Some(ada));
}
