//! What a worker's cache may answer, and what it must not hide from the service.

use std::time::Duration;

use super::*;

#[tokio::test]
async fn an_answer_serves_other_urls_but_no_other_method_origin_or_terms() {
    let stack = site()
        .server("location /docs/ { vestibule write=editor; proxy_pass http://app; }")
        .server("location /admin/ { vestibule role=admin; proxy_pass http://app; }")
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    until_cached(&stack, &ada, "/docs/a").await;
    ada.get("/docs/a?_method=PUT").await.expect(403);
    ada.post("/docs/a").await.expect(403);
    ada.get("/admin/").await.expect(403);
    ada.post("/").await.expect(200);
    let foreign = ada.post("/").header("origin", "https://other.test");
    foreign
        .header("sec-fetch-site", "same-site")
        .await
        .expect(403);
}

#[tokio::test]
async fn a_logout_reaches_the_worker_that_has_cached_its_session() {
    let stack = site().workers(3).start().await;
    stack.add_user(ADA);
    for _ in 0..3 {
        let ada = stack.visitor();
        ada.login(ADA, kit::PASSWORD).await;
        let thief = ada.copy();
        until_cached(&stack, &thief, "/").await;
        ada.logout().await;
        eventually("the copy is refused", async || {
            thief.get("/").await.status == 401
        })
        .await;
    }
}

#[tokio::test]
async fn without_heartbeats_nothing_is_believed() {
    let stack = site().start().await;
    let ada = stack.signed_in(ADA).await;
    let mut socket = ada.get("/").websocket().await.unwrap();
    assert_eq!(socket.receive().await, ADA);
    until_cached(&stack, &ada, "/").await;
    stack.vestibule().process().signal("STOP");
    tokio::time::sleep(Duration::from_secs(5)).await;
    let (reply, code) = tokio::join!(ada.get("/").into_future(), socket.closed());
    stack.vestibule().process().signal("CONT");
    assert_eq!((reply.status, code), (503, Some(1012)));
    eventually("the instance is back", async || {
        ada.get("/").await.status == 200
    })
    .await;
}

#[tokio::test]
async fn a_request_that_the_cache_admits_is_activity() {
    let stack = site().start().await;
    let ada = stack.signed_in(ADA).await;
    until_cached(&stack, &ada, "/").await;
    let mark = "create table public.mark as select clock_timestamp() as at";
    stack.database.execute(mark).await;
    tokio::time::sleep(Duration::from_millis(100)).await;
    ada.get("/").await.expect(200);

    // A worker that exits reports at once, and an instance that stops writes at once.
    let old = stack.nginx.worker_ids();
    stack.nginx.reload().await;
    let has_exited = |id: &u32| !std::path::Path::new(&format!("/proc/{id}")).exists();
    eventually("the old worker has exited", async || {
        old.iter().all(has_exited)
    })
    .await;
    checks(stack.vestibule()).await;
    stack.vestibule().terminate().await;
    let active = "vestibule.sessions, public.mark where last_seen_at > at";
    assert_eq!(stack.database.count(active).await, 1);
}

#[tokio::test]
async fn a_quota_is_exact_across_workers() {
    let stack = (site().workers(3).set("VESTIBULE_QUOTAS", "ai=20/1h"))
        .server("location /ai/ { vestibule limit=ai; try_files /none @ai; } location @ai { vestibule limit=ai; proxy_pass http://app; }")
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    let replies =
        futures_util::future::join_all((0..50).map(|_| ada.get("/ai/").into_future())).await;
    let count = |status| {
        replies
            .iter()
            .filter(|reply| reply.status == status)
            .count()
    };
    assert_eq!((count(200), count(429)), (20, 30));
}
