//! A link opens the same as behind nginx.

use kit::Method;
use serde_json::json;

use crate::front::{Front, Proxy};

behind_each_proxy! {
    a_link_only_fetches_its_own_url_and_the_app_is_told,
}

async fn a_link_only_fetches_its_own_url_and_the_app_is_told(proxy: Proxy) {
    let front = Front::start_with(proxy, "role=admin,link").await;
    let (ada, holder) = (front.signed_in("admin").await, front.visitor());
    let link_to = async |url: &str| {
        let made = ada.post("/auth/links").json(&json!({ "url": url })).await;
        made.expect(200).json()["url"].as_str().unwrap().to_owned()
    };
    for url in [
        "/admin/Über uns/a|b[1]/echo?q=€ 'x'&ids[]={1}#top",
        "/admin/%c3%a4%7e(1),a=b/echo?a=%26+b&c=%zz&&",
        "/admin/a;b/echo?a=1;b=2",
    ] {
        assert_eq!(holder.get(&link_to(url).await).await.status, 200, "{url}");
    }

    let link = link_to("/admin/echo?a=1").await;
    let forged = holder.get(&link).header("x-vestibule-caller", "partner");
    let echo = forged
        .header("x-access-token", "x")
        .await
        .expect(200)
        .echo();
    assert_eq!(echo.header("x-vestibule-caller"), Some("link"));
    assert_eq!(echo.header("x-user-email"), Some("admin@example.com"));
    assert_eq!(echo.header("x-access-token").unwrap_or_default(), "");
    holder.request(Method::HEAD, &link).await.expect(200);
    let tracked = holder.get(&format!("{link}&fbclid=1")).await;
    assert_eq!(tracked.expect(303).location(), link);

    let post = holder.post(&link).header("x-forwarded-method", "GET");
    post.await.expect(401);
    holder.get(&link).websocket().await.unwrap_err().expect(401);
    let uri = link.strip_prefix(&front.origin).unwrap();
    let other = holder.get(&link.replace("a=1", "a=2"));
    let other = other.header("x-forwarded-uri", uri);
    other.header("x-original-uri", uri).await.expect(401);

    ada.logout().await;
    let login = holder.navigate(&link).await.expect(303);
    assert!(login.location().ends_with("echo%3Fa%3D1"));
}
