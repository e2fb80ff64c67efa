//! What those who are not let in get to see.

use kit::{Browser, Method, Port, Stack};
use serde_json::json;

use super::{assert_unavailable, location, public_location};
use crate::login::{ADA, PASSWORD, known_as, signed_in};

#[tokio::test]
async fn a_strangers_page_or_form_leads_to_the_login_page() {
    let stack = Stack::start().await;
    let stranger = stack.visitor();

    for request in [
        stranger.navigate("/page"),
        stranger.get("/page").header("accept", "text/html"),
        stranger.submit("/comments", &[("text", "hello")]),
    ] {
        let reply = request.await.expect(303);
        assert!(
            reply.location().starts_with(&stack.url("/auth/login?")),
            "{reply:?}"
        );
    }
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn a_strangers_script_stream_or_socket_gets_a_bare_401() {
    let stack = Stack::start().await;
    let stranger = stack.visitor();
    let html = || stranger.get("/part").header("accept", "text/html");

    for reply in [
        stranger
            .get("/api")
            .header("accept", "application/json")
            .await,
        stranger.post("/api").json(&json!({})).await,
        html()
            .header("sec-fetch-mode", "cors")
            .header("sec-fetch-dest", "empty")
            .await,
        html().header("x-requested-with", "XMLHttpRequest").await,
        stranger
            .get("/events")
            .header("accept", "text/event-stream")
            .await,
        html()
            .websocket()
            .await
            .expect_err("no socket for a stranger"),
    ] {
        assert_eq!(reply.expect(401).header("location"), None);
    }
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn too_low_a_role_gets_a_page_that_says_who_you_are() {
    let admin = location(
        "/admin/",
        "auth_request /_vestibule/verify/role=admin|owner;",
    );
    let (stack, ada) = signed_in(Stack::builder().server(&admin)).await;

    for request in [
        ada.navigate("/admin/users?page=2"),
        ada.submit("/admin/users", &[("a", "1")]),
    ] {
        let page = request.await.expect(403).text();
        assert!(page.contains(ADA) && page.contains("users"), "{page}");
    }
    ada.request(Method::HEAD, "/admin/users").await.expect(403);
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn an_unknown_or_repeated_term_lets_nobody_in_and_is_logged() {
    let builder = Stack::builder()
        .includes()
        .server(&location(
            "/unknown/",
            "auth_request /_vestibule/verify/rolle=user;",
        ))
        .server(&location(
            "/repeated/",
            "auth_request /_vestibule/verify/role=user,role=user;",
        ));
    let (stack, ada) = signed_in(builder).await;

    for path in ["/unknown/", "/repeated/"] {
        assert_unavailable(ada.navigate(path).await);
        assert_unavailable(stack.visitor().navigate(path).await);
    }
    stack.vestibule().logged("rolle").await;
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn errors_of_the_app_and_of_nginx_stay_as_they_are() {
    let port = Port::reserve();
    let builder = Stack::builder()
        .http(&format!(
            "server {{
                listen 127.0.0.1:{port};
                location /401 {{ return 401 'from the app'; }}
                location /403 {{ return 403 'from the app'; }}
            }}"
        ))
        .server(&format!(
            "location /40 {{ include vestibule/app.conf; proxy_pass http://127.0.0.1:{port}; }}"
        ))
        .server(&location("/denied/", "deny all;"))
        .server(&location("/intercepted/", "proxy_intercept_errors on;"))
        .server("location /broken { return 500; }");
    let (_stack, ada) = signed_in(builder).await;

    assert_eq!(
        ada.navigate("/401").await.expect(401).text(),
        "from the app"
    );
    assert_eq!(
        ada.navigate("/403").await.expect(403).text(),
        "from the app"
    );
    assert_eq!(
        ada.navigate("/fail").await.expect(500).text(),
        "the app failed"
    );
    // nginx intercepts only an error that has an error_page, and the includes have one for 500.
    let intercepted = kit::by_wiring("<center>nginx", "the app failed");
    for (path, status, text) in [
        ("/denied/", 403, "<center>nginx"),
        ("/intercepted/fail", 500, intercepted),
        ("/broken", 500, "<center>nginx"),
    ] {
        let page = ada.navigate(path).await.expect(status).text();
        assert!(page.contains(text), "{path}: {page}");
    }
}

#[tokio::test]
async fn while_vestibule_is_down_a_page_says_so_and_no_session_is_lost() {
    let (mut stack, ada) = signed_in(Stack::builder().server(&public_location())).await;
    stack.vestibule().kill().await;

    for request in [
        ada.navigate("/page"),
        ada.get("/logo.png"),
        ada.post("/api").json(&json!({})),
        ada.navigate("/auth/login"),
    ] {
        assert_unavailable(request.await);
    }
    let login = ada.try_login(ADA, PASSWORD).await;
    assert!(login.was_redirected);
    assert_unavailable(login);
    assert_eq!(stack.app.requests(), 0);
    ada.get("/public/echo").await.expect(200);

    stack.instances[0].restart().await;
    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
}

#[tokio::test]
async fn when_vestibule_cannot_tell_the_same_page_shows() {
    let (stack, ada) = signed_in(
        Stack::builder()
            .relayed()
            .set("VESTIBULE_OUTAGE_GRACE", "0s"),
    )
    .await;

    stack.relay(0).cut();

    let refusal = async || Some(ada.navigate("/page").await).filter(|reply| reply.status != 200);
    let outage = kit::eventually_some("the outage shows", refusal).await;
    let page = outage.text();
    assert_eq!(outage.header("refresh"), Some("30"));
    assert_unavailable(outage);
    assert!(page.contains(r#"<a href="">"#) && page.contains("whoever runs this site"));
    let form = ada.submit("/comments", &[("text", "hello")]).await;
    assert!(form.text().contains("has not arrived"), "{form:?}");
    assert_eq!(form.header("refresh"), None);
    let own = ada.navigate("/auth/account?a=1").await.expect(503);
    assert_eq!(own.header("refresh"), Some("30"));
    let own = own.text();
    assert!(
        own.contains(r#"href="/auth/account?a=1">Try again"#),
        "{own}"
    );
}

#[tokio::test]
async fn recursive_error_pages_change_no_status_and_let_nobody_in() {
    let builder = Stack::builder()
        .server("recursive_error_pages on;")
        .server(&location("/denied/", "deny all;"))
        .server(&location(
            "/admin/",
            "auth_request /_vestibule/verify/role=admin;",
        ))
        .server(&location("/git/", "auth_request /_vestibule/verify/basic;"));
    let (stack, ada) = signed_in(builder).await;

    stack.visitor().get("/api").await.expect(401);
    stack.visitor().navigate("/page").await.expect(303);
    let challenge = stack.visitor().get("/git/").await.expect(401);
    assert_eq!(challenge.all("www-authenticate").len(), 1);
    ada.get("/denied/").await.expect(403);
    ada.navigate("/admin/").await.expect(403);

    stack.vestibule().kill().await;
    assert_unavailable(ada.navigate("/page").await);
    let stream = ada.get("/events").header("accept", "text/event-stream");
    assert_eq!(stream.await.expect(200).text(), "retry: 5000\n\n");
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn an_event_source_comes_back_after_an_outage() {
    let port = Port::reserve();
    let builder = Stack::builder()
        .http(&format!(
            r#"server {{
                listen 127.0.0.1:{port};
                default_type text/event-stream;
                return 200 "retry: 100\ndata: hello\n\n";
            }}"#
        ))
        .server(&format!(
            "location /events {{ proxy_pass http://127.0.0.1:{port}; }}"
        ));
    let mut stack = crate::login::with_ada(builder).await;
    let browser = Browser::start().await;
    browser.open(&stack.url("/page")).await;
    browser.login(ADA, PASSWORD).await;
    // The app's streams hold one event each. `seen` has an `e` for an event, and a dot for an end.
    let listen = "window.seen = ''; window.source = new EventSource('/events');
        source.onmessage = () => seen += 'e'; source.onerror = () => seen += '.'";
    browser.script(listen).await;
    browser
        .wait_until("an event arrives", "seen.includes('e')")
        .await;

    stack.vestibule().kill().await;
    browser
        .wait_until("a stream is empty", "seen.includes('..')")
        .await;
    stack.instances[0].restart().await;

    let is_settled = "seen.includes('..e') || source.readyState === source.CLOSED";
    browser
        .wait_until("it is back or gives up", is_settled)
        .await;
    assert_eq!(browser.script("return seen.includes('..e')").await, true);
}

#[tokio::test]
async fn the_page_of_a_refusal_leads_to_another_page_and_says_whom_to_ask() {
    let only_admins = "auth_request /_vestibule/verify/role=admin;";
    let (stack, ada) = signed_in(Stack::builder().location(only_admins)).await;

    for (refused, way_back) in [("/reports", "/"), ("/?tab=2", "/auth/account")] {
        let page = ada.navigate(refused).await.expect(403).text();
        let link = format!(r#"href="{}""#, stack.url(way_back));
        assert!(page.contains(&link), "{page}");
        assert!(page.contains("ask whoever runs this site"), "{page}");
    }
    let missing = ada.navigate("/auth/nothing").await.expect(404).text();
    assert!(
        missing.contains(r#"href="/">Back to the site"#),
        "{missing}"
    );
    let missing = stack.visitor().navigate("/auth/nothing").await.text();
    assert!(missing.contains("Go to sign-in"), "{missing}");
}
