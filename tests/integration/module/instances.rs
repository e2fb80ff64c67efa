//! The channel between a worker and an instance, when either comes and goes.

use kit::{Port, raw_request};
use tokio::{io::AsyncReadExt, net::TcpListener};

use super::*;

#[tokio::test]
async fn a_socket_outlasts_a_reload_and_its_instances_and_still_ends_with_its_session() {
    let mut stack = site().instances(2).start().await;
    let ada = stack.signed_in(ADA).await;
    let mut socket = ada.get("/").websocket().await.unwrap();
    assert_eq!(socket.receive().await, ADA);
    stack.nginx.reload().await;
    for (index, is_killed) in [(0, false), (1, true)] {
        if is_killed {
            stack.instances[index].kill().await;
        }
        stack.instances[index].restart().await;
        socket.send("still there").await;
        assert_eq!(socket.receive().await, "still there");
        ada.get("/").await.expect(200);
    }
    ada.logout().await;
    assert_eq!(socket.closed().await, Some(4401));
}

#[tokio::test]
async fn a_killed_workers_successor_serves_the_same_sessions() {
    let stack = site().start().await;
    let (ada, bob) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
    let thief = bob.copy();
    until_cached(&stack, &thief, "/").await;
    stack.nginx.kill_worker(stack.nginx.worker_ids()[0]).await;
    bob.logout().await;
    ada.get("/").await.expect(200);
    thief.get("/").await.expect(401);
}

#[tokio::test]
async fn a_worker_skips_dead_servers_and_uses_a_backup() {
    let dead = Port::reserve();
    let stack = site()
        .site(&format!(
            "upstream vestibule {{
                zone vestibule 64k;
                server {dead}; server {{app}} down; server {{app}}; server {{vestibule}} backup;
            }}
            server {{ listen 127.0.0.1:{{port}}; vestibule on; }}",
            dead = dead.address()
        ))
        .start()
        .await;
    eventually("the backup answers", async || {
        stack.visitor().get("/").await.status == 401
    })
    .await;
    let log = stack.nginx.log();
    assert!(
        log.contains("Connection refused") && log.contains("not the Vestibule"),
        "{log}"
    );
}

#[tokio::test]
async fn only_a_trusted_proxy_gets_a_channel_and_nginx_logs_why() {
    let stack = site()
        .set("VESTIBULE_TRUSTED_PROXIES", "192.0.2.1")
        .start()
        .await;
    stack.visitor().get("/").await.expect(503);
    let said = "VESTIBULE_TRUSTED_PROXIES does not list nginx";
    eventually("nginx names the setting", async || {
        stack.nginx.log().contains(said)
    })
    .await;
    stack.visitor().get("/").await.expect(503);
    assert_eq!(stack.nginx.log().matches(said).count(), 1);
}

#[tokio::test]
async fn a_module_of_another_release_gets_no_channel() {
    let stack = site().start().await;
    let request =
        "GET /module HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: vestibule/0\r\n\r\n";
    raw_request(stack.vestibule().address(), request)
        .await
        .expect(426);
}

#[tokio::test]
async fn a_long_poll_gets_a_401_at_a_logout_and_its_app_loses_the_connection() {
    let app = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let location = format!(
        "location /poll {{ proxy_pass http://{}; }}",
        app.local_addr().unwrap()
    );
    let stack = site().server(&location).start().await;
    let ada = stack.signed_in(ADA).await;
    let log_out = async {
        let (mut connection, _) = app.accept().await.unwrap();
        ada.logout().await;
        connection.read_to_end(&mut Vec::new()).await.unwrap();
    };
    let (reply, ()) = tokio::join!(ada.get("/poll").into_future(), log_out);
    reply.expect(401);
}
