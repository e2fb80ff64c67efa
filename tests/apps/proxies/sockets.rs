//! What `docs/proxies.md` says of open connections, where there is no relay.

use std::time::Duration;

use super::recipes::recipe;
use crate::front::{Front, Proxy, Setup};

behind_each_proxy! {
    an_open_socket_outlives_a_logout,
}

async fn an_open_socket_outlives_a_logout(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let user = front.signed_in("user").await;
    let mut socket = user.get("/ws").websocket().await.unwrap();
    socket.receive().await;
    user.logout().await;
    // The relay would have closed it by then.
    tokio::time::sleep(Duration::from_secs(1)).await;
    socket.send("still open").await;
    assert_eq!(socket.receive().await, "still open");
}

#[tokio::test]
async fn caddys_stream_timeout_ends_it_and_the_next_is_refused() {
    let lines = recipe("stream_timeout").replace("5m", "2s");
    let setup = Setup::new(Proxy::Caddy).change("reverse_proxy 127.0.0.1:3000", lines);
    let front = setup.start().await;
    let user = front.signed_in("user").await;
    let (socket, stolen) = (user.get("/ws").websocket().await.unwrap(), user.copy());
    user.logout().await;
    assert_eq!(socket.closed().await, None);
    stolen.get("/ws").websocket().await.unwrap_err().expect(401);
}
