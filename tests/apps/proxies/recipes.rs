//! The changes to the examples that `docs/proxies.md` describes, with the page's own lines.

use kit::PASSWORD;
use standin::claims_of;

use crate::front::{Proxy, Setup};

behind_each_proxy! {
    an_app_gets_remote_user_and_a_client_can_neither_set_nor_drop_it,
    another_prefix_leaves_auth_to_the_app,
    behind_a_balancer_that_ends_tls_the_app_is_told_https,
}

/// The manual's block of code that holds `text`.
pub fn recipe(text: &str) -> &'static str {
    let blocks = include_str!("../../../docs/proxies.md").split("```");
    let mut code = blocks.skip(1).step_by(2);
    let block = code.find(|block| block.contains(text)).expect(text);
    block.split_once('\n').unwrap().1.trim()
}

async fn an_app_gets_remote_user_and_a_client_can_neither_set_nor_drop_it(proxy: Proxy) {
    let setup = match proxy {
        Proxy::Traefik => {
            let line = recipe("authResponseHeadersRegex");
            let address = "/forward-auth/optional";
            Setup::new(proxy).change(address, format!("{address}\n        {line}"))
        }
        _ => Setup::new(proxy).change(
            "import ask /forward-auth/optional",
            recipe("copy_headers Remote-User").replace("/forward-auth", "/forward-auth/optional"),
        ),
    };
    let front = setup.start().await;
    let (user, stranger) = (front.signed_in("user").await, front.visitor());
    for (visitor, path, expected) in [
        (&user, "/news/echo", Some("user@example.com")),
        (&stranger, "/news/echo", None),
        (&user, "/echo", None),
    ] {
        for connection in ["keep-alive", "Remote-User", "keep-alive, X-User-Email"] {
            let request = visitor.get(path).header("remote-user", "boss");
            let request = request.header("connection", connection);
            let echo = request.await.expect(200).echo();
            assert_eq!(echo.header("remote-user"), expected, "{connection}");
            assert_eq!(echo.header("remote-email"), expected);
            assert_eq!(
                echo.header("x-user-email").is_some(),
                visitor.session_cookie().is_some()
            );
        }
    }
}

async fn another_prefix_leaves_auth_to_the_app(proxy: Proxy) {
    let front = Setup::new(proxy).prefix("/account").start().await;
    front.stack.add_user("ada@example.com");
    let ada = front.visitor();
    let redirect = ada.navigate("/auth/login").await.expect(303);
    let login = format!("{}/account/login?", front.origin);
    assert!(redirect.location().starts_with(&login), "{redirect:?}");
    ada.navigate(redirect.location()).await.expect(200);

    let fields = [("email", "ada@example.com"), ("password", PASSWORD)];
    ada.submit("/account/login", &fields).await.expect(303);
    for path in ["/auth/login", "/auth/account"] {
        let echo = ada.get(path).await.expect(200).echo();
        assert_eq!(echo.header("x-user-email"), Some("ada@example.com"));
    }
}

async fn behind_a_balancer_that_ends_tls_the_app_is_told_https(proxy: Proxy) {
    let lines = match proxy {
        Proxy::Traefik => recipe("trustedIPs").replace('\n', "\n    "),
        _ => recipe("trusted_proxies").to_owned(),
    };
    let front = Setup::new(proxy)
        .behind_a_balancer(lines.replace("10.0.0.0/8", "127.0.0.1/32"))
        .change("role=admin", "token")
        .start()
        .await;
    let balancer = front.visitor();
    let redirect = balancer.navigate("/echo").await.expect(303);
    assert!(redirect.location().starts_with("https://app.test:"));

    let bearer = format!("Bearer {}", front.token("user").await);
    let told = async |from: &kit::Visitor, path| {
        let request = from.get(path).header("authorization", &bearer);
        let request = request.header("x-forwarded-host", "other.test");
        let reply = request.header("x-forwarded-proto", "https").await;
        reply.expect(200).echo()
    };
    for path in ["/admin/echo", "/news/echo", "/public/echo"] {
        let echo = told(&balancer, path).await;
        assert_eq!(echo.header("x-forwarded-proto"), Some("https"), "{path}");
    }
    // A balancer passes on a client's X-Forwarded-Host, which must not choose the audience.
    let echo = told(&balancer, "/admin/echo").await;
    let signed = echo.header("x-vestibule-identity").unwrap();
    assert_eq!(claims_of(signed)["aud"], "app.test");

    let unlisted = front.visitor().from_address("127.0.0.2");
    let echo = told(&unlisted, "/public/echo").await;
    assert_eq!(echo.header("x-forwarded-proto"), Some("http"));
}
