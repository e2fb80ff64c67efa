//! What ends a WebSocket, and what does not.

use std::time::Instant;

use kit::PASSWORD;
use standin::{Endpoint, User};

use super::*;

#[tokio::test]
async fn each_end_of_a_session_closes_its_sockets_on_every_instance_and_nobody_elses() {
    let site = Site::with(Stack::builder().instances(3)).await;
    let stack = &site.stack;
    let mut bystander = site.open(&stack.signed_in(BOB).await).await;
    let id = stack.add_user(ADA);
    for way in ["logout", "command", "delete", "ban", "truncate"] {
        let ada = stack.visitor();
        ada.login(ADA, PASSWORD).await;
        // Enough that some worker gets three, which it hands to the instances in turn.
        let mut pairs = Vec::new();
        for _ in 0..=2 * kit::Variant::chosen().workers {
            pairs.push(site.open(&ada).await);
        }
        for instance in stack.instances.iter().filter(|_| site.has_relay()) {
            assert!(metric(instance, "connections").await > 0, "{way}");
        }
        bystander.assert_open().await;
        let sql = async |sql: &str| stack.database.execute(sql).await;
        match way {
            "logout" => _ = ada.logout().await,
            "command" => {
                _ = stack
                    .cli(["sessions", "revoke", "--user", ADA])
                    .run()
                    .await
                    .expect_success()
            }
            "delete" => {
                sql(&format!(
                    "delete from vestibule.sessions where email = '{ADA}'"
                ))
                .await
            }
            "ban" => {
                stack.standin.ban(id);
                sql(&format!("select vestibule.reload_user('{id}')")).await;
            }
            _ => sql("truncate vestibule.sessions").await,
        }
        for pair in pairs {
            pair.assert_closed(SIGN_IN_AGAIN, "session_ended").await;
        }
        stack.standin.edit_user(id, |user| user.banned = false);
    }
    bystander
        .assert_closed(SIGN_IN_AGAIN, "session_ended")
        .await;
}

#[tokio::test]
async fn a_changed_user_reconnects_and_an_unchanged_one_does_not() {
    let builder = Stack::builder().set("VESTIBULE_TENANT_CLAIMS", "app_metadata.tenant");
    let site = Site::with(builder).await;
    let (stack, user) = (&site.stack, User::new(ADA, PASSWORD));
    let (id, ada) = (user.id, stack.signed_in_as(user).await);
    let reload = async || {
        stack
            .database
            .execute(&format!("select vestibule.reload_user('{id}')"))
            .await
    };

    let mut pair = site.open(&ada).await;
    reload().await;
    eventually("the refresh", async || {
        stack.standin.count(Endpoint::Refresh) == 1
    })
    .await;
    let_the_relay_look().await;
    pair.assert_open().await;

    for (claim, header) in [
        ("role", "x-user-role"),
        ("groups", "x-user-groups"),
        ("tenant", "x-tenant-id"),
    ] {
        stack
            .standin
            .edit_user(id, |user| user.app_metadata[claim] = "new".into());
        // Until the answer is here, nobody knows whether the user may still do this.
        let refresh = stack.standin.hold_after(Endpoint::Refresh);
        reload().await;
        refresh.arrived().await;
        pair.client.send("too late".into()).await.unwrap();
        refresh.release();
        pair.assert_closed(RECONNECT, "identity_changed").await;
        pair = site.open(&ada).await;
        assert_eq!(pair.header(header), Some("new"));
    }

    stack
        .standin
        .edit_user(id, |user| *user = user.clone().totp());
    let (factor, code) = (
        stack.standin.user(id).factors[0].id.to_string(),
        stack.standin.totp_code(id),
    );
    let step_up = ada.submit("/auth/mfa", &[("factor", &factor), ("code", &code)]);
    step_up.await.expect(303);
    pair.assert_closed(RECONNECT, "identity_changed").await;
    site.open(&ada).await.assert_open().await;
    site.assert_closes("identity_changed", 4).await;
}

#[tokio::test]
async fn only_the_clients_data_keeps_a_session_alive_and_nothing_outlasts_its_lifetime() {
    const IDLE: Duration = Duration::from_secs(4);
    let builder = Stack::builder()
        .set("VESTIBULE_IDLE_TIMEOUT", "4s")
        .set("VESTIBULE_MAX_LIFETIME", "12s");
    let site = Site::with(builder).await;
    let ada = site.stack.signed_in(ADA).await;
    let mut typing = site.open(&ada).await;
    let mut beside_it = site.open(&ada).await;
    let bob = site.stack.signed_in(BOB).await;
    let mut watching = site.open(&bob).await;

    let began = Instant::now();
    while began.elapsed() < IDLE * 2 {
        typing.assert_open().await;
        // These fail once the relay has closed.
        let _ = watching.client.send(Message::Ping("".into())).await;
        let _ = watching.client.send(Message::Pong("".into())).await;
        let _ = watching.app.send("news".into()).await;
        tokio::time::sleep(Duration::from_millis(250)).await;
    }
    site.assert_closes("session_ended", 1).await;
    assert_eq!(bob.get("/echo").await.status, 401);
    assert_eq!(ada.get("/echo").await.status, 200);
    beside_it.assert_open().await;

    let keep_typing = async {
        while typing.client.send("a".into()).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    };
    soon(async {
        tokio::join!(
            keep_typing,
            beside_it.assert_closed(SIGN_IN_AGAIN, "session_ended")
        )
    })
    .await;
}

#[tokio::test]
async fn a_client_that_neither_reads_nor_answers_is_cut_off_from_the_app() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    let Pair {
        client: _deaf,
        mut app,
        ..
    } = site.open(&ada).await;
    let flood = async { while app.send(Message::binary(vec![0; 100_000])).await.is_ok() {} };
    let logout = async {
        let_the_relay_look().await;
        ada.logout().await;
    };
    soon(async { tokio::join!(flood, logout) }).await;
    site.until_open(0).await;
}

#[tokio::test]
async fn a_shutdown_has_clients_reconnect_and_loses_nothing_that_they_sent() {
    let site = Site::with(Stack::builder().includes()).await;
    let Pair {
        mut client,
        mut app,
        ..
    } = site.open(&site.stack.signed_in(ADA).await).await;
    let ends = async {
        // The close frame waits unread, as if it were still on its way.
        soon(client.get_ref().peek(&mut [0])).await.unwrap();
        client.send("a last word".into()).await.unwrap();
        let app = async move { (next(&mut app).await.unwrap(), close_of(&mut app).await.0) };
        let (client, app) = tokio::join!(close_of(&mut client), app);
        assert_eq!(client, (RECONNECT, "shutdown".into()));
        assert_eq!(app, ("a last word".into(), RECONNECT));
    };
    let (status, ()) = tokio::join!(site.stack.vestibule().terminate(), ends);
    assert!(status.success());
}
