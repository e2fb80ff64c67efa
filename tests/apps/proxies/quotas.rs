//! A visitor beyond a quota gets the same 429 as behind nginx.

use serde_json::json;

use crate::front::{Proxy, Setup};

behind_each_proxy! {
    a_used_up_quota_is_a_429_and_an_outage_a_503,
}

async fn a_used_up_quota_is_a_429_and_an_outage_a_503(proxy: Proxy) {
    const PATH: &str = "/admin/echo";
    let setup = Setup::new(proxy).change("role=admin", "limit=ai");
    let front = setup.set("VESTIBULE_QUOTAS", "ai=3/1h").start().await;
    let ada = front.signed_in("user").await;
    front.visitor().get(PATH).await.expect(401);
    ada.get(PATH).await.expect(200);
    ada.post(PATH).body("hello").await.expect(200);
    ada.get(PATH).websocket().await.unwrap();

    let page = ada.navigate(PATH).header("accept-language", "de").await;
    let json = ada.post(PATH).json(&json!({ "prompt": "hello" })).await;
    assert!(page.text().contains("60 Minuten"), "{page:?}");
    assert!(json.json()["detail"].as_str().unwrap().contains("quota"));
    for reply in [
        page,
        json,
        ada.post(PATH).body(vec![7; 100_000]).await,
        ada.post(PATH)
            .header("content-type", "application/grpc")
            .await,
        ada.get(PATH).websocket().await.unwrap_err(),
    ] {
        let reply = reply.expect(429);
        let wait: u32 = reply.header("retry-after").unwrap().parse().unwrap();
        assert!((3500..=3600).contains(&wait), "{wait}");
    }
    assert_eq!(front.stack.app.requests(), 3);

    let bob = front.signed_in("editor").await;
    bob.get(PATH).await.expect(200);
    front.stack.relay(0).cut();
    bob.get(PATH).await.expect(503);
}
