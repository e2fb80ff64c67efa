//! `examples/caddy` and `examples/traefik`, which must behave alike.

use kit::{Browser, PASSWORD, Reply, raw_request, sha256_hex};
use standin::claims_of;

use crate::front::{Front, Proxy};

const ALL_PATHS: [&str; 4] = ["/echo", "/admin/echo", "/news/echo", "/public/echo"];

macro_rules! behind_each_proxy {
    ($($test:ident,)+) => {
        mod caddy {
            $(#[tokio::test] async fn $test() { super::$test(super::Proxy::Caddy).await })+
        }
        mod oldest_caddy {
            $(#[tokio::test] async fn $test() { super::$test(super::Proxy::OldestCaddy).await })+
        }
        mod traefik {
            $(#[tokio::test] async fn $test() { super::$test(super::Proxy::Traefik).await })+
        }
    };
}

mod headers;
mod links;
mod partners;
mod quotas;
mod recipes;
mod resources;
mod sites;
mod sockets;
mod terms;
mod versions;

behind_each_proxy! {
    a_stranger_logs_in_and_lands_on_the_page_asked_for,
    each_route_admits_whom_it_says,
    the_admin_area_is_guarded_however_it_is_spelt,
    only_public_answers_may_be_reused,
    the_next_user_of_a_browser_inherits_no_session,
    a_write_cannot_pose_as_a_read,
    sockets_and_uploads_pass_with_the_identity,
    no_outside_request_reaches_an_answer_that_holds_the_token,
    an_outage_admits_nobody_and_is_no_401,
    only_a_websocket_may_upgrade,
}

async fn a_stranger_logs_in_and_lands_on_the_page_asked_for(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let id = front.stack.add_user("ada@example.com");
    let (ada, wanted) = (front.visitor(), "/a%20b/echo?x=1&y=%26&z={env.HOME}+%zz?b");
    assert_eq!(ada.get(wanted).await.expect(401).header("location"), None);

    let forged = ada.navigate(wanted).header("x-original-uri", "/other");
    let forged = forged.header("x-forwarded-uri", "/other");
    let redirect = forged
        .header("x-forwarded-host", "other.test")
        .await
        .expect(303);
    let login = url::Url::parse(redirect.location()).unwrap();
    assert!(
        login
            .as_str()
            .starts_with(&format!("{}/auth/login?", front.origin))
    );
    let (_, target) = login
        .query_pairs()
        .find(|(name, _)| name == "redirect_to")
        .unwrap();
    let done = ada.login_to("ada@example.com", PASSWORD, &target).await;

    let echo = ada.get(done.location()).await.expect(200).echo();
    assert_eq!(echo.uri, wanted);
    assert_eq!(echo.header("x-user-id"), Some(id.to_string().as_str()));
    assert_eq!(
        claims_of(echo.header("x-vestibule-identity").unwrap())["aud"],
        "app.test"
    );

    let stolen = ada.copy();
    ada.logout().await;
    stolen.get(wanted).await.expect(401);
}

async fn each_route_admits_whom_it_says(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let (user, admin) = (
        front.signed_in("user").await,
        front.signed_in("admin").await,
    );
    for (visitor, expected) in [
        (&front.visitor(), ["401", "401", "nobody", "nobody"]),
        (&user, ["user", "403", "user", "nobody"]),
        (&admin, ["admin", "admin", "admin", "nobody"]),
    ] {
        for (path, expected) in ALL_PATHS.into_iter().zip(expected) {
            let reply = visitor.get(path).await;
            let outcome = match reply.status {
                200 => reply
                    .echo()
                    .header("x-user-role")
                    .unwrap_or("nobody")
                    .to_owned(),
                status => status.to_string(),
            };
            assert_eq!(outcome, expected, "{path}");
        }
    }
    let page = user.navigate("/admin/echo").await.expect(403).text();
    assert!(page.contains("user@example.com") && page.contains("another account"));
    for path in [
        "/public/..%2fadmin/echo",
        "/public/..;/admin/echo",
        "/news/..%5cecho",
    ] {
        let status = front.visitor().get(path).await.status;
        assert!(matches!(status, 400 | 401), "{path}: {status}");
    }
}

async fn the_admin_area_is_guarded_however_it_is_spelt(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let user = front.signed_in("user").await;
    for path in [
        "/admin",
        "/admin?a=1",
        "/%61dmin",
        "//admin",
        "/Admin/x",
        "/admin;a/x",
        "/admin%3Ba/x",
        "/admin.json",
    ] {
        let url = format!("{}{path}", front.origin);
        assert_eq!(user.get(&url).await.status, 403, "{path}");
    }
    for path in ["/;a/admin", "/%3B/admin", "/.;/admin", "/x/..;/admin"] {
        assert_eq!(user.get(path).await.status, 400, "{path}");
    }
    user.get("/administration").await.expect(200);
    let admin = front.signed_in("admin").await;
    admin.get("/admin").await.expect(200);
}

async fn only_public_answers_may_be_reused(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let admin = front.signed_in("admin").await;
    let rules = |reply: Reply| reply.expect(200).all("cache-control").join(", ");
    for path in ["/", "/admin/", "/news/"] {
        let added = rules(admin.get(path).await);
        assert!(added.starts_with("private, no-"), "{path}: {added}");
        // The app's pages say so themselves.
        assert!(rules(admin.navigate(path).await).contains("no-store"));
    }
    assert_eq!(rules(admin.get("/public/").await), "");
}

async fn the_next_user_of_a_browser_inherits_no_session(proxy: Proxy) {
    let (front, browser) = (Front::start(proxy).await, Browser::start().await);
    for user in ["ada@example.com", "bob@example.com"] {
        front.stack.add_user(user);
        let login = format!("{}/auth/login?prove=again", front.origin);
        browser.open(&login).await;
        browser.login(user, PASSWORD).await;
        for path in ["/session?a;Path=/", "/git/session?b;Path=/git"] {
            for state in ["new", "known"] {
                browser.open(&format!("{}{path}", front.origin)).await;
                assert_eq!(browser.text("#session").await, format!("{state} {user}"));
            }
        }
    }
}

async fn a_write_cannot_pose_as_a_read(proxy: Proxy) {
    let front = Front::start_with(proxy, "write=admin|owner").await;
    let user = front.signed_in("user").await;
    user.get("/admin/echo").await.expect(200);
    let post = user.post("/admin/echo").header("x-original-method", "GET");
    post.header("x-forwarded-method", "GET").await.expect(403);
    user.get("/admin/echo")
        .websocket()
        .await
        .unwrap_err()
        .expect(403);
    front
        .signed_in("owner")
        .await
        .post("/admin/echo")
        .await
        .expect(200);
}

async fn sockets_and_uploads_pass_with_the_identity(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let user = front.signed_in("user").await;
    front
        .visitor()
        .get("/ws")
        .websocket()
        .await
        .unwrap_err()
        .expect(401);
    let mut socket = user.get("/ws").websocket().await.unwrap();
    assert_eq!(socket.receive().await, "user@example.com");

    let body = vec![7; 5 << 20];
    let echo = user
        .post("/echo")
        .body(body.clone())
        .await
        .expect(200)
        .echo();
    assert_eq!(echo.body_sha256, sha256_hex(&body));
    socket.send("still open").await;
    assert_eq!(socket.receive().await, "still open");
}

async fn no_outside_request_reaches_an_answer_that_holds_the_token(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let user = front.signed_in("user").await;
    for path in [
        "/verify",
        "/forward-auth",
        "/auth/..%2fverify",
        "/verify/optional%2f..%2f..%2fauth/login",
    ] {
        assert_eq!(
            user.get(path).await.header("x-access-token"),
            None,
            "{path}"
        );
    }
}

async fn an_outage_admits_nobody_and_is_no_401(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let user = front.signed_in("user").await;
    front.stack.relay(0).cut();
    for path in ["/echo", "/news/echo"] {
        user.navigate(path).await.expect(503);
    }
    front.stack.vestibule().kill().await;
    let unreachable = if proxy == Proxy::Traefik { 500 } else { 502 };
    user.get("/echo").await.expect(unreachable);
    assert_eq!(front.stack.app.requests(), 0);
    user.get("/public/echo").await.expect(200);
}

async fn only_a_websocket_may_upgrade(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let user = front.signed_in("user").await;
    for path in ["/echo", "/news/echo", "/public/echo"] {
        let request = user.get(path).header("connection", "Upgrade");
        let reply = request.header("upgrade", "h2c").await;
        match proxy {
            Proxy::Traefik => assert_eq!(reply.status, 400, "{path}"),
            _ => assert_eq!(reply.expect(200).echo().header("upgrade"), None, "{path}"),
        }
    }
}

#[tokio::test]
async fn caddy_refuses_dot_segments() {
    let front = Front::start(Proxy::Caddy).await;
    let host = front.origin.trim_start_matches("http://");
    for target in ["/admin/../public/echo", "/admin/%2e%2E/public/echo"] {
        let request = format!("GET {target} HTTP/1.1\r\nHost: {host}\r\n\r\n");
        raw_request(front.port.address(), request).await.expect(400);
    }
}

/// Scripts send these as they are, where a browser would encode them.
#[tokio::test]
async fn caddy_gets_a_verdict_whatever_the_query_holds() {
    let front = Front::start(Proxy::Caddy).await;
    let host = front.origin.trim_start_matches("http://");
    for query in [r#"filter={"a":1}"#, "age=>30", "name=Zoë", "color=#fff"] {
        let request = format!("GET /echo?{query} HTTP/1.1\r\nHost: {host}\r\n\r\n");
        let reply = raw_request(front.port.address(), request).await;
        assert_eq!(reply.status, 401, "{query}");
    }
}
