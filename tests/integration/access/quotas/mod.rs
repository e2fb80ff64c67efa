//! `limit=`: who is counted, and what a visitor beyond the quota gets.

mod counter;
mod redirects;

use std::{
    process::Command,
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use kit::{Port, Reply, Role, Visitor, raw_request, repository};
use serde_json::json;

use super::{ADA, bearing, create_token, guarding, log_ada_in, passed, path, user};

/// Asserts the 429, and gives its `Retry-After`.
#[track_caller]
fn refused(reply: &Reply) -> u64 {
    assert_eq!(reply.status, 429, "{reply:?}");
    reply.header("retry-after").unwrap().parse().unwrap()
}

/// How many of these requests, all sent at once, are admitted. The others must get a 429.
async fn admitted(visitor: &Visitor, path: &str, requests: usize) -> usize {
    let replies = join_all((0..requests).map(|_| visitor.get(path).into_future())).await;
    let others = replies.iter().filter(|reply| reply.status != 200);
    requests - others.map(refused).count()
}

#[tokio::test]
async fn admitted_requests_count_exactly_for_each_user_and_token_over_all_instances() {
    const ANY: &str = "token,jwt,limit=ai";
    const ADMIN: &str = "role=admin,limit=ai";
    const MFA: &str = "mfa,limit=ai";
    const LARGE: &str = "limit=large";
    let stack = guarding(&[ANY, ADMIN, MFA, LARGE])
        .instances(2)
        .location("auth_request /_vestibule/verify/access-token;")
        .set("VESTIBULE_QUOTAS", "ai=12/1h, large=130/1d")
        .start()
        .await;
    let ada = stack.signed_in_as(user(ADA, "editor")).await;
    let (stranger, her_phone) = (stack.visitor(), log_ada_in(&stack).await);
    let jwt = passed(ada.get("/echo").await, "x-access-token").unwrap();

    stranger.get(&path(ANY)).await.expect(401);
    ada.get(&path(MFA)).await.expect(401);
    ada.get(&path(ADMIN)).await.expect(403);
    assert_eq!(stack.database.calls("spend_quota"), 0);

    let straight = ada.at(&stack.vestibule().url(""));
    her_phone.get(&path(ANY)).await.expect(200);
    bearing(&stranger, ANY, &jwt).await.expect(200);
    straight.get("/verify/limit=ai").await.expect(200);
    straight.get("/forward-auth/limit=ai").await.expect(200);
    assert_eq!(admitted(&ada, &path(ANY), 50).await, 8);
    refused(&her_phone.get(&path(ANY)).await);
    refused(&bearing(&stranger, ANY, &jwt).await);
    refused(&straight.get("/forward-auth/limit=ai").await);
    let answer = straight.get("/verify/limit=ai").await.expect(403);
    let wait = answer.header("retry-after").unwrap();
    assert_eq!(
        answer.header("x-vestibule-denial").unwrap(),
        format!("over-quota {wait}")
    );
    assert_eq!(answer.header("x-user-id"), None);

    ada.get(&path(ADMIN)).await.expect(403);
    ada.get("/echo").await.expect(200);
    assert_eq!(admitted(&ada, &path(LARGE), 150).await, 130);
    let bob = stack.signed_in("bob@example.com").await;
    assert_eq!(admitted(&bob, &path(ANY), 13).await, 12);
    for name in ["one", "another"] {
        let token = create_token(&stack, name, "viewer").await;
        for _ in 0..12 {
            bearing(&ada, ANY, &token).await.expect(200);
        }
        refused(&bearing(&ada, ANY, &token).await);
    }

    let series = r#"vestibule_quota_requests_total{quota="large",outcome="#;
    let mut totals = [0, 0];
    for instance in &stack.instances {
        let metrics = instance.visitor().get("/metrics").await.text();
        assert!(metrics.contains(r#"verifications_total{outcome="over_quota"}"#));
        for (total, outcome) in totals.iter_mut().zip(["admitted", "refused"]) {
            let start = format!("{series}\"{outcome}\"}} ");
            let value = metrics.lines().find_map(|line| line.strip_prefix(&start));
            *total += value.map_or(0, |value| value.parse().unwrap());
        }
    }
    assert_eq!(totals, [130, 20]);
}

#[tokio::test]
async fn the_visitor_gets_429_in_a_form_that_they_read_and_room_when_it_says() {
    let stack = guarding(&["limit=ai", "limit=brief"])
        .set("VESTIBULE_QUOTAS", "ai=1/1h,brief=1/2s")
        .server(
            "location /upload {
                auth_request /_vestibule/verify/limit=ai;
                client_max_body_size 10m;
            }",
        )
        .hosts(&["login.app.test"])
        .set("VESTIBULE_COOKIE_DOMAIN", "app.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "wiki.app.test")
        .http(
            "server {
                listen 127.0.0.1:{port};
                server_name wiki.app.test;
                include vestibule/protect.conf;
                location / { auth_request /_vestibule/verify/limit=ai; }
            }",
        )
        .start()
        .await;
    let (ada, ai) = (stack.signed_in(ADA).await, path("limit=ai"));
    ada.get(&ai).await.expect(200);

    let page = ada.navigate(&ai).await;
    assert!((3500..=3600).contains(&refused(&page)));
    assert_eq!(page.header("cache-control"), Some("no-store"));
    let text = page.text();
    assert!(text.contains("used up your quota") && text.contains("60 minutes"));
    assert!(text.contains("/auth/style.css"), "{text}");
    let german = ada.navigate(&ai).header("accept-language", "de").await;
    assert!(german.expect(429).text().contains("60 Minuten"));
    let elsewhere = ada.navigate(&stack.url_on("wiki.app.test", "/")).await;
    refused(&elsewhere);
    assert!(elsewhere.text().contains(&stack.url("/auth/style.css")));

    let cookie = ada.session_cookie().unwrap();
    // The includes cannot fetch the page for such a request, and always answer with JSON.
    let accept = kit::by_wiring("", "Accept: application/json\r\n");
    let in_chunks = format!(
        "POST /upload HTTP/1.1\r\nHost: login.app.test\r\nCookie: {cookie}\r\n\
         {accept}Transfer-Encoding: chunked\r\n\r\n200000\r\n"
    );
    for reply in [
        ada.get(&ai).header("accept", "application/json").await,
        ada.post(&ai).json(&json!({ "prompt": "hello" })).await,
        raw_request(stack.nginx.address(), in_chunks).await,
    ] {
        assert!((3500..=3600).contains(&refused(&reply)));
        assert_eq!(reply.header("content-type"), Some("application/json"));
        assert!(reply.json()["detail"].as_str().unwrap().contains("quota"));
    }
    let call = ada.post(&ai).header("content-type", "application/grpc");
    let call = call.await;
    assert!((3500..=3600).contains(&refused(&call)));
    assert_eq!(call.text(), "");
    refused(&ada.post("/upload").body(vec![7; 2 << 20]).await);
    refused(&ada.get(&ai).websocket().await.unwrap_err());
    assert_eq!(stack.app.requests(), 1);

    let brief = path("limit=brief");
    let refusal = kit::eventually_some("a refusal", async || {
        Some(ada.get(&brief).await).filter(|reply| reply.status != 200)
    });
    tokio::time::sleep(Duration::from_secs(refused(&refusal.await))).await;
    ada.get(&brief).await.expect(200);
}

/// For the page, nginx would first read the body, and answer a large one with 413.
#[tokio::test]
async fn nginx_itself_refuses_an_upload_over_http2_that_names_no_length() {
    let port = Port::reserve();
    let address = port.address();
    let stack = guarding(&["limit=ai"])
        .set("VESTIBULE_QUOTAS", "ai=1/1h")
        .server(&format!("listen {address} http2;"))
        .start()
        .await;
    let (ada, ai) = (stack.signed_in(ADA).await, path("limit=ai"));
    ada.get(&ai).await.expect(200);

    // No body is sent: curl 7.88 may lose an answer that comes while it sends.
    // The module drops the body, and so can fetch the page.
    let upload = kit::by_wiring("429 application/json", "429 text/html");
    for (method, expected) in [("PUT", upload), ("GET", "429 text/html")] {
        let mut curl = Command::new("curl");
        curl.args(["-q", "--noproxy", "*", "--http2-prior-knowledge"])
            .args(["-so", "/dev/null", "-w", "%{http_code} %{content_type}"])
            .args(["-X", method, "-b", &ada.session_cookie().unwrap()])
            .arg(format!("http://{address}{ai}"));
        let output = tokio::task::spawn_blocking(move || curl.output()).await;
        let answer = String::from_utf8(output.unwrap().unwrap().stdout).unwrap();
        assert!(answer.starts_with(expected), "{method}: {answer}");
    }
}

#[tokio::test]
async fn no_user_can_fill_the_pool_and_doubt_admits_nobody() {
    let stack = guarding(&["limit=ai", "limit=few", "limit=ia"])
        .set("VESTIBULE_QUOTAS", "ai=1000/1h,few=1/1h")
        .set("VESTIBULE_POOL_SIZE", 2)
        .relayed()
        .start()
        .await;
    let (ai, few) = (path("limit=ai"), path("limit=few"));
    let ada = stack.signed_in(ADA).await;
    let bob = stack.signed_in("bob@example.com").await;

    ada.get(&path("limit=ia")).await.expect(503);
    let line = stack.vestibule().logged("VESTIBULE_QUOTAS").await;
    assert!(line.contains("\"ia\""), "{line}");

    assert_eq!(admitted(&ada, &few, 2).await, 1);
    let (before, began) = (stack.database.calls("spend_quota"), Instant::now());
    for _ in 0..50 {
        refused(&ada.get(&few).await);
    }
    let queries = stack.database.calls("spend_quota") - before;
    assert!(queries as u64 <= began.elapsed().as_secs() + 1, "{queries}");

    // While Ada's row is locked, all her requests wait on one connection.
    ada.get(&ai).await.expect(200);
    let locker = stack.database.connect(Role::Superuser).await;
    let lock = "begin; select from vestibule.limits where weights is not null for update";
    locker.batch_execute(lock).await.unwrap();
    let before = stack.database.calls("spend_quota");
    let meanwhile = async {
        let is_waiting = async || stack.database.calls("spend_quota") > before;
        kit::eventually("Ada's first query", is_waiting).await;
        bob.get(&ai).await.expect(200);
        locker.batch_execute("rollback").await.unwrap();
    };
    assert_eq!(tokio::join!(admitted(&ada, &ai, 20), meanwhile).0, 20);

    stack.relay(0).cut();
    ada.get(&ai).await.expect(503);
    ada.get("/echo").await.expect(200);
    stack.relay(0).restore();
    kit::eventually("a pass", async || ada.get(&ai).await.status == 200).await;
}

#[tokio::test]
async fn it_counts_behind_the_released_nginx_files() {
    let stack = guarding(&["limit=ai"])
        .set("VESTIBULE_QUOTAS", "ai=2/1h")
        .nginx_files(repository().join("tests/released/nginx"))
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    assert_eq!(admitted(&ada, &path("limit=ai"), 3).await, 2);
}
