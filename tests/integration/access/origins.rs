//! `origin=`: which pages may write with the user's cookie.

use kit::{Browser, Method, PASSWORD, Request, StackBuilder};
use serde_json::json;

use super::{ADA, bearing, create_token, guarding, passed, path};

const NAMED: &str = "origin=b.corp.test|*.c.corp.test|d.corp.test:81";

fn with_siblings(terms: &[&str]) -> StackBuilder {
    guarding(terms)
        .hosts(&["a.corp.test", "b.corp.test"])
        .set("VESTIBULE_COOKIE_DOMAIN", "corp.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "b.corp.test")
}

fn from(request: Request, fetch_site: &str, origin: &str) -> Request {
    let headers = [("sec-fetch-site", fetch_site), ("origin", origin)];
    let sent = headers.into_iter().filter(|(_, value)| !value.is_empty());
    sent.fold(request, |request, (name, value)| {
        request.header(name, value)
    })
}

#[tokio::test]
async fn a_write_with_the_cookie_passes_from_its_own_origin_or_a_named_one() {
    let stack = with_siblings(&[NAMED])
        .tls()
        .set("VESTIBULE_CORS_ORIGINS", "https://spa.corp.test")
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    let (own, sibling) = (stack.url(""), stack.url_on("b.corp.test", ""));
    let unencrypted = |origin: &str| origin.replace("https", "http");
    for (fetch_site, origin, by_default, where_named) in [
        ("", "", 200, 200),
        ("same-origin", &*own, 200, 200),
        ("same-origin", "null", 200, 200),
        ("none", "", 200, 200),
        ("", &own, 200, 200),
        ("same-site", &sibling, 403, 200),
        ("", &sibling, 403, 200),
        ("same-site", "https://x.c.corp.test", 403, 200),
        ("same-site", "https://d.corp.test:81", 403, 200),
        ("same-site", "https://d.corp.test", 403, 403),
        ("same-site", "https://b.corp.test:81", 403, 403),
        ("same-site", "https://spa.corp.test", 403, 403),
        ("cross-site", "https://b.corp.test.org", 403, 403),
        ("cross-site", &unencrypted(&sibling), 403, 403),
        ("", &unencrypted(&own), 403, 403),
        ("", "https://a.corp.test:81", 403, 403),
        ("", "null", 403, 403),
        ("same-site", "null", 403, 403),
        ("same-site", "", 403, 403),
    ] {
        for (path, expected) in [("/echo".into(), by_default), (path(NAMED), where_named)] {
            let what = format!("{path} from {fetch_site} {origin}");
            let sent = |method| from(ada.request(method, &path), fetch_site, origin);
            assert_eq!(sent(Method::GET).await.status, 200, "{what}");
            assert_eq!(sent(Method::PUT).await.status, expected, "{what}");
            let refusal = sent(Method::GET).websocket().await.err();
            assert_eq!(refusal.map_or(200, |it| it.status), expected, "{what}");
        }
    }
    let overridden = from(ada.get("/echo?_method=PUT"), "same-site", "");
    let page = overridden.navigation().await.expect(403).text();
    assert!(page.contains("came from another site"), "{page}");
    stack.vestibule().logged("the term origin=").await;
}

#[tokio::test]
async fn another_page_may_bring_a_token_or_come_as_a_stranger() {
    let stack = with_siblings(&["token", "optional"]).start().await;
    let ada = stack.signed_in(ADA).await;
    let sibling = |request| from(request, "same-site", "http://b.corp.test");

    let token = create_token(&stack, "page", "viewer").await;
    let socket = sibling(bearing(&ada, "token", &token)).websocket().await;
    socket.unwrap();
    let socket = sibling(bearing(&ada, "token", "wrong")).websocket().await;
    socket.unwrap_err().expect(403);

    let open = path("optional");
    assert!(passed(sibling(ada.get(&open)).await, "x-user-id").is_some());
    sibling(ada.post(&open)).await.expect(403);
    sibling(stack.visitor().post(&open)).await.expect(200);
    sibling(stack.visitor().post("/echo")).await.expect(401);

    // A proxy that names no method still lets a link from elsewhere be followed.
    let inside = ada.at(&stack.vestibule().url(""));
    let followed = from(inside.get("/verify"), "cross-site", "");
    followed.await.expect(200);
    sibling(inside.get("/verify")).await.expect(403);
}

#[tokio::test]
async fn in_chromium_a_siblings_page_neither_posts_nor_opens_a_socket_unless_it_is_named() {
    const TRY: &str = "return (async () => {
        await fetch(URL, { method: 'POST', mode: 'no-cors', credentials: 'include' });
        const socket = new WebSocket(URL.replace('http', 'ws'));
        return new Promise((done) => {
            socket.onopen = () => done(true);
            socket.onerror = () => done(false);
        });
    })()";
    let browser = Browser::start().await;
    // Browsers send `Sec-Fetch-Site` only over https.
    for builder in [with_siblings(&[NAMED]), with_siblings(&[NAMED]).tls()] {
        let blank = "location = /blank { auth_request off; default_type text/html;
            return 200 '<link rel=icon href=data:,>'; }";
        let stack = builder.server(blank).start().await;
        stack.add_user(ADA);
        browser
            .open(&stack.url("/auth/login?redirect_to=/blank"))
            .await;
        browser.login(ADA, PASSWORD).await;
        for (page, path, passes) in [
            ("a.corp.test", "/echo".into(), true),
            ("b.corp.test", "/echo".into(), false),
            ("b.corp.test", path(NAMED), true),
        ] {
            browser.open(&stack.url_on(page, "/blank")).await;
            let (before, url) = (stack.app.requests(), json!(stack.url(&path)));
            let opened = browser.script(&TRY.replace("URL", &url.to_string())).await;
            assert_eq!(opened, passes, "{url} from {page}");
            assert_eq!(stack.app.requests() - before, 2 * usize::from(passes));
        }
    }
}
