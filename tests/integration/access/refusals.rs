//! What those see who may not enter, and locations whose terms make no sense.

use kit::{Browser, Method, PASSWORD, Stack};

use super::{ADA, guarding, passed, path, user};

#[tokio::test]
async fn too_low_a_role_gets_a_page_that_leads_on_with_another_account() {
    let stack = guarding(&["role=admin"]).start().await;
    stack.standin.add_user(user(ADA, "viewer"));
    stack.standin.add_user(user("root@example.com", "admin"));
    let wanted = stack.url(&format!("{}?a=1&b=2", path("role=admin")));

    let browser = Browser::without_javascript().await;
    browser.open(&wanted).await;
    browser.login(ADA, PASSWORD).await;
    assert_eq!(browser.url().await, wanted);
    assert_eq!(browser.text("h1").await, "No access");
    assert!(browser.text("body").await.contains(ADA));
    assert_eq!(stack.app.requests(), 0);

    browser.follow("a.button").await;
    browser.login("root@example.com", PASSWORD).await;
    assert_eq!(browser.url().await, wanted);
    assert!(browser.text("body").await.contains("root@example.com"));
}

#[tokio::test]
async fn a_403_never_redirects_and_shows_the_address_as_text() {
    let stack = guarding(&["role=admin"]).start().await;
    let visitor = stack.signed_in("<b>ada</b>@example.com").await;
    let target = path("role=admin");
    for request in [
        visitor.navigate(&target),
        visitor.submit(&target, &[("a", "1")]),
    ] {
        let reply = request.await.expect(403);
        assert_eq!(reply.header("location"), None);
        assert_eq!(reply.header("cache-control"), Some("no-store"));
        let page = reply.text();
        assert!(
            page.contains("@example.com") && !page.contains("<b>"),
            "{page}"
        );
    }
    let script = visitor.get(&target).header("accept", "application/json");
    assert!(script.await.expect(403).json()["detail"].is_string());
}

#[tokio::test]
async fn a_missing_second_factor_leads_to_its_page_only_if_that_would_help() {
    let stack = guarding(&["mfa", "mfa,role=admin"]).start().await;
    let ada = stack.signed_in(ADA).await;
    let reply = ada.navigate(&path("mfa")).await.expect(303);
    assert!(reply.location().starts_with(&stack.url("/auth/mfa?")));
    ada.navigate(&path("mfa,role=admin")).await.expect(403);
}

#[tokio::test]
async fn terms_that_make_no_sense_admit_nobody_and_are_logged() {
    let stack = Stack::start().await;
    let ada = stack.signed_in_as(user(ADA, "admin")).await;
    for (terms, named) in [
        ("rol=admin", "rol=admin"),
        ("role=admin,", "malformed"),
        ("role=admin|", "role=admin|"),
        ("role=admin/x", "role=admin/x"),
        ("mfa=false", "mfa=false"),
        ("role=user,role=admin", "repeated"),
        ("optional,role=admin", "optional"),
        ("basic,read-by-post,write=admin", "nothing writes"),
        ("basic,delete=admin,read-by-post", "nothing writes"),
    ] {
        for route in ["verify", "forward-auth"] {
            let url = stack.vestibule().url(&format!("/{route}/{terms}"));
            assert_eq!(ada.get(&url).await.expect(500).header("x-user-id"), None);
        }
        stack.vestibule().logged(named).await;
    }
}

#[tokio::test]
async fn terms_written_as_a_query_are_refused_rather_than_ignored() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    // Caddy may send the visitor's own query along. nginx never does.
    for (route, uri, with_the_visitors) in [
        ("verify", "x-original-uri", 500),
        ("forward-auth", "x-forwarded-uri", 200),
    ] {
        let ask = |query: &str| ada.get(&stack.vestibule().url(&format!("/{route}?{query}")));
        ask("role=admin").await.expect(500);
        ask("allowed_groups=a")
            .header(uri, "/p?q=1")
            .await
            .expect(500);
        let repeated = ask("role=admin").header(uri, "/p?role=admin");
        repeated.await.expect(with_the_visitors);
    }
    stack.vestibule().logged("not in a query").await;
}

#[tokio::test]
async fn each_route_reads_only_its_own_proxys_headers() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    for (route, own, other) in [
        ("verify", "x-original", "x-forwarded"),
        ("forward-auth", "x-forwarded", "x-original"),
    ] {
        let url = stack.vestibule().url(&format!("/{route}/write=admin"));
        let [own_method, other_method] = [own, other].map(|name| format!("{name}-method"));
        ada.get(&url).header(&own_method, "GET").await.expect(200);
        let misleading = || ada.get(&url).header(&other_method, "GET");
        misleading().await.expect(403);
        misleading().header(&own_method, "POST").await.expect(403);

        let stranger = stack.visitor().navigate(&url);
        let stranger = stranger.header(&format!("{own}-uri"), "/own");
        let reply = stranger.header(&format!("{other}-uri"), "/other").await;
        assert!(reply.location().ends_with("own"), "{reply:?}");
    }
}

#[tokio::test]
async fn a_peer_that_is_no_trusted_proxy_cannot_call_its_request_a_read() {
    let builder = Stack::builder().set("VESTIBULE_TRUSTED_PROXIES", "127.0.0.1/32");
    let stack = builder.start().await;
    let ada = stack.signed_in(ADA).await.from_address("127.0.0.2");
    let request = ada.get(&stack.vestibule().url("/verify/write=admin"));
    request.header("x-original-method", "GET").await.expect(403);
}

#[tokio::test]
async fn only_a_true_preflight_passes_without_a_login() {
    let stack = guarding(&["preflight"]).start().await;
    let ask = |method| {
        let request = stack.visitor().request(method, &path("preflight"));
        request
            .header("origin", "https://spa.test")
            .header("access-control-request-method", "PUT")
            .header("x-original-method", "OPTIONS")
            .header("x-user-id", "1")
    };
    assert_eq!(passed(ask(Method::OPTIONS).await, "x-user-id"), None);
    ask(Method::POST).await.expect(401);
    for needed in ["origin", "access-control-request-method"] {
        ask(Method::OPTIONS).without(needed).await.expect(401);
    }
    let handshake = ask(Method::OPTIONS).websocket().await;
    handshake.unwrap_err().expect(401);
}

#[tokio::test]
async fn an_outage_is_503_even_where_a_login_is_optional() {
    let stack = guarding(&["optional"]).relayed().start().await;
    let ada = stack.signed_in(ADA).await;
    stack.relay(0).cut();
    ada.get(&path("optional")).await.expect(503);
    let forward_auth = stack.vestibule().url("/forward-auth/optional");
    ada.navigate(&forward_auth).await.expect(503);
    stack.visitor().get(&path("optional")).await.expect(200);
}

#[tokio::test]
async fn a_proxy_is_told_not_to_reuse_the_connection_of_a_handshake() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    let handshake = ada.get(&stack.vestibule().url("/forward-auth"));
    let reply = handshake.websocket().await.unwrap_err().expect(200);
    assert_eq!(reply.header("connection"), Some("close"));
}
