//! `POST /auth/links`

use std::time::SystemTime;

use futures_util::future::join_all;
use kit::Method;
use serde_json::{Value, json};

use super::{ADA, guarding, link_to};

#[tokio::test]
async fn making_a_link_is_checked_and_audited() {
    const SPA: &str = "https://spa.test";
    let builder = guarding(&[])
        .set("VESTIBULE_CORS_ORIGINS", SPA)
        .set("VESTIBULE_MAX_LIFETIME", "12h");
    let stack = builder.start().await;
    let ada = stack.signed_in(ADA).await;
    let make = |body: Value| ada.post("/auth/links").json(&body);

    link_to(&ada, "/report?key=the-apps-own#top").await;
    let row = format!(
        "vestibule.audit where event = 'link_created' and email = '{ADA}'
         and detail ~ '^{} until [0-9T:-]+Z$'",
        stack.url("/report")
    );
    assert_eq!(stack.database.count(&row).await, 1);

    for (asked, seconds) in [
        (Value::Null, 3600),
        // No later than the session ends.
        (json!(86400), 12 * 3600),
        (json!(90.0), 90),
        (json!("600"), 600),
        (json!("15m"), 900),
    ] {
        let made = make(json!({ "url": "/a", "expires_in": asked })).await;
        let made = made.expect(200).json();
        let end = humantime::parse_rfc3339(made["expires_at"].as_str().unwrap()).unwrap();
        let left = end.duration_since(SystemTime::now()).unwrap().as_secs();
        assert!((seconds - 30..=seconds).contains(&left), "{asked}: {left}");
    }
    let refused = async |body: Value, field: &str| {
        let detail = make(body.clone()).await.expect(400).json()["detail"].to_string();
        assert!(detail.contains(field), "{body}: {detail}");
    };
    let lifetimes = json!([0, -1, 86401, 1e300, "2d", "soon", "NaN", true, [60]]);
    for asked in lifetimes.as_array().unwrap() {
        refused(json!({ "url": "/a", "expires_in": asked }), "expires_in").await;
    }
    let urls = json!([
        null,
        7,
        "a.txt",
        "//other.test/a",
        "/\\other.test/a",
        "https://other.test/a",
        "javascript:1",
        "/a\nb",
        stack.url("/a").replace("//", "//ada@"),
        format!("/{}", "ä".repeat(1000)),
    ]);
    for asked in urls.as_array().unwrap() {
        refused(json!({ "url": asked }), "url").await;
    }

    let from = |origin| make(json!({ "url": "/a" })).header("origin", origin);
    from("https://other.test").await.expect(403);
    let listed = from(SPA).await.expect(200);
    assert_eq!(listed.header("access-control-allow-origin"), Some(SPA));
    assert_eq!(listed.header("cache-control"), Some("no-store"));
    ada.request(Method::GET, "/auth/links").await.expect(405);
    let all = "vestibule.audit where event = 'link_created'";
    assert_eq!(stack.database.count(all).await, 7);
}

#[tokio::test]
async fn links_are_limited_per_user_and_use_up_nobodys_logins() {
    let stack = guarding(&[])
        .set("VESTIBULE_LIMIT_REQUESTS", "5/1h")
        .set("VESTIBULE_LIMIT_LINKS", "40/1h")
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    let make = |_| ada.post("/auth/links").json(&json!({ "url": "/a" }));
    let replies = join_all((0..45).map(make).map(IntoFuture::into_future)).await;
    let (made, refused): (Vec<_>, Vec<_>) = replies.into_iter().partition(|it| it.status == 200);
    assert_eq!(made.len(), 40);
    for reply in refused {
        assert!(reply.expect(429).header("retry-after").is_some());
    }
    link_to(&stack.signed_in("bob@example.com").await, "/a").await;
}
