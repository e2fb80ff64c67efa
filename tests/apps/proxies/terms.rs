//! Terms apply as they do behind nginx.

use kit::{Method, PASSWORD};
use serde_json::json;
use standin::User;

use crate::front::{Front, Proxy};

behind_each_proxy! {
    any_group_can_be_required,
    no_override_gets_round_a_term,
    only_the_own_origin_and_a_named_one_write_with_the_cookie,
    the_app_gets_the_token_where_it_asks,
}

async fn any_group_can_be_required(proxy: Proxy) {
    let terms = "group=Year%207|Sch%C3%BCler|a%252Ctoken|b%257Cc|R%2526D";
    let front = Front::start_with(proxy, terms).await;
    let named = ["Year 7", "Schüler", "a,token", "b|c", "R&D"].map(|name| (json!([name]), 200));
    let others = (json!(["a", "b", "c", "Year"]), 403);
    for (number, (groups, status)) in named.into_iter().chain([others]).enumerate() {
        let (email, member) = (format!("user{number}@example.com"), front.visitor());
        let user = User::new(&email, PASSWORD).app_metadata(json!({ "groups": groups }));
        front.stack.standin.add_user(user);
        member.login(&email, PASSWORD).await;
        assert_eq!(member.get("/admin/echo").await.status, status, "{groups}");
    }
}

#[tokio::test]
async fn caddy_admits_nobody_by_a_separator_that_it_would_decode() {
    let front = Front::start_with(Proxy::Caddy, "role=a%7Cuser").await;
    let user = front.signed_in("user").await;
    user.get("/admin/echo").await.expect(500);
}

async fn no_override_gets_round_a_term(proxy: Proxy) {
    let front = Front::start_with(proxy, "delete=admin").await;
    let user = front.signed_in("user").await;
    for header in [
        "x-http-method-override",
        "x-http-method",
        "x-method-override",
    ] {
        let naming = |method| user.post("/admin/echo").header(header, method);
        naming("DELETE").await.expect(403);
        let echo = naming("PUT").await.expect(200).echo();
        assert_eq!(echo.header(header), Some("PUT"));
    }
    user.post("/admin/echo?_method=DELETE").await.expect(403);
    for path in super::ALL_PATHS {
        for header in ["x-original-url", "x-rewrite-url"] {
            let echo = user.get(path).header(header, "/admin/").await.echo();
            assert_eq!(echo.header(header), None, "{header} at {path}");
        }
    }
}

async fn only_the_own_origin_and_a_named_one_write_with_the_cookie(proxy: Proxy) {
    let front = Front::start_with(proxy, "origin=*.b.test|c.test:81").await;
    let user = front.signed_in("user").await;
    for (path, header, value, status) in [
        ("/echo", "origin", &*front.origin, 200),
        ("/echo", "origin", "https://a.b.test", 403),
        ("/echo", "sec-fetch-site", "same-site", 403),
        ("/admin/echo", "origin", "https://a.b.test", 200),
        ("/admin/echo", "origin", "https://c.test:81", 200),
        ("/admin/echo", "origin", "https://c.test", 403),
    ] {
        let request = || user.request(Method::GET, path).header(header, value);
        let refusal = request().websocket().await.err();
        assert_eq!(refusal.map_or(200, |it| it.status), status, "{value}");
        let post = user.post(path).header(header, value);
        assert_eq!(post.await.status, status, "{value}");
    }
}

async fn the_app_gets_the_token_where_it_asks(proxy: Proxy) {
    let front = Front::start_with(proxy, "access-token").await;
    let user = front.signed_in("user").await;
    for (path, has_token) in [("/echo", false), ("/admin/echo", true)] {
        let echo = user.get(path).header("x-access-token", "x").await.echo();
        let token = echo.header("x-access-token").unwrap_or_default();
        assert_eq!(token.starts_with("eyJ"), has_token, "{path}");
    }
}
