//! What the app is told, and what a client cannot tell it.

use kit::{Echo, Stack, Visitor};
use serde_json::json;
use standin::User;

use super::{IDENTITY_HEADERS, location, public_location};
use crate::login::{ADA, PASSWORD, id_of_ada, sign_in, signed_in};

/// What the app sees of a request that forges every header it might believe.
async fn forge(visitor: &Visitor, path: &str) -> Echo {
    let forwarding = [
        "X-Forwarded-Host",
        "X-Forwarded-Proto",
        "X-Original-Method",
        "X-Original-URI",
    ];
    let others = ["X-Real-IP", "X-Request-Id", "Forwarded"];
    let mut request = visitor.get(path);
    for name in IDENTITY_HEADERS.iter().chain(&forwarding).chain(&others) {
        for spelling in [
            name.to_string(),
            name.replace('-', "_"),
            name.replacen('-', "_", 1),
        ] {
            request = request.header(&spelling, "forged");
        }
    }
    let seen = request.await.expect(200).echo();
    assert!(
        seen.headers.iter().all(|(_, value)| value != "forged"),
        "{seen:?}"
    );
    seen
}

#[tokio::test]
async fn forged_headers_reach_the_app_on_no_kind_of_location() {
    let builder = Stack::builder()
        .http("underscores_in_headers on; ignore_invalid_headers off;")
        .server(&public_location())
        .server(&location("/own/", "proxy_set_header X-Own 1;"));
    let (stack, ada) = signed_in(builder).await;

    for path in ["/echo", "/own/echo"] {
        let seen = forge(&ada, path).await;
        assert_eq!(
            seen.header("x-user-id"),
            Some(id_of_ada(&stack).to_string().as_str())
        );
        assert_eq!(
            seen.header("x-forwarded-host"),
            Some(stack.nginx.address().to_string().as_str())
        );
    }
    for visitor in [ada, stack.visitor()] {
        let seen = forge(&visitor, "/public/echo").await;
        assert_eq!(
            IDENTITY_HEADERS.map(|name| seen.header(name)),
            [None; IDENTITY_HEADERS.len()]
        );
    }
    stack
        .visitor()
        .get("/echo")
        .header("x-user-id", "1")
        .await
        .expect(401);
}

#[tokio::test]
async fn a_client_cannot_tell_vestibule_another_method_host_or_url() {
    let builder = Stack::builder().server(&location(
        "/wiki/",
        "auth_request /_vestibule/verify/write=editor;",
    ));
    let (stack, ada) = signed_in(builder).await;

    ada.get("/wiki/page")
        .header("x-original-method", "POST")
        .await
        .expect(200);
    ada.post("/wiki/page")
        .header("x-original-method", "GET")
        .await
        .expect(403);

    let plain = stack.visitor().navigate("/page").await.expect(303);
    let forged = stack.visitor().navigate("/page");
    let forged = forged
        .header("x-forwarded-host", "x.test")
        .header("x-original-uri", "/other");
    assert_eq!(
        forged.header("x-forwarded-proto", "https").await.location(),
        plain.location()
    );
}

#[tokio::test]
async fn all_of_a_users_identity_headers_arrive_and_none_goes_back_to_the_browser() {
    let builder = Stack::builder()
        .set("VESTIBULE_USER_CLAIMS", "plan")
        .set("VESTIBULE_SIGNED_IDENTITY", true);
    let stack = builder.start().await;
    let user = User::new(ADA, PASSWORD)
        .user_metadata(json!({"full_name": "Ada"}))
        .app_metadata(json!({"groups": ["staff"]}))
        .claims(json!({"plan": "pro", "active_tenant_id": "acme"}));

    let reply = sign_in(&stack, user).await.get("/echo").await;

    for name in IDENTITY_HEADERS {
        let needs_a_term =
            ["X-Resource-Role", "X-Vestibule-Caller", "X-Access-Token"].contains(&name);
        assert_eq!(reply.echo().header(name).is_none(), needs_a_term, "{name}");
        assert_eq!(reply.header(name), None);
    }
}

#[tokio::test]
async fn unusual_identities_arrive_in_safe_headers() {
    let stack = Stack::builder()
        .set("VESTIBULE_USER_CLAIMS", "note")
        .start()
        .await;
    let user = User::new("zoë@example.test", PASSWORD)
        .user_metadata(json!({"full_name": "100%\r\nX-User-Role: admin"}))
        .claims(json!({"note": "é\nb"}));

    let seen = sign_in(&stack, user)
        .await
        .get("/echo")
        .await
        .expect(200)
        .echo();

    assert_eq!(seen.header("x-user-email"), Some("zo%C3%AB@example.test"));
    assert_eq!(
        seen.header("x-user-name"),
        Some("100%25%0D%0AX-User-Role: admin")
    );
    assert_eq!(
        seen.header("x-user-claims"),
        Some(r#"{"note":"%C3%A9\nb"}"#)
    );
    assert_eq!(seen.header("x-user-role"), Some("user"));
}

#[tokio::test]
async fn a_user_without_an_address_gets_in_and_cannot_supply_one() {
    let stack = Stack::start().await;
    let visitor = sign_in(
        &stack,
        User::new(ADA, PASSWORD).claims(json!({"email": null})),
    )
    .await;

    let seen = visitor
        .get("/echo")
        .header("x-user-email", "boss@example.com")
        .await
        .expect(200)
        .echo();

    assert_eq!(
        seen.header("x-user-id"),
        Some(id_of_ada(&stack).to_string().as_str())
    );
    assert_eq!(seen.header("x-user-email"), None);
}

#[tokio::test]
async fn a_very_large_token_arrives_whole() {
    let stack = Stack::builder()
        .location("auth_request /_vestibule/verify/access-token;")
        .start()
        .await;
    let notes = "x".repeat(12_000);
    let ada = sign_in(
        &stack,
        User::new(ADA, PASSWORD).user_metadata(json!({"notes": notes})),
    )
    .await;

    let seen = ada.get("/echo").await.expect(200).echo();

    let claims = standin::claims_of(seen.header("x-access-token").expect("a token"));
    assert_eq!(claims["user_metadata"]["notes"], notes);
}

#[tokio::test]
async fn the_clients_authorization_header_is_the_apps_business() {
    let (stack, ada) = signed_in(Stack::builder()).await;
    let bob = stack
        .standin
        .add_user(User::new("bob@example.com", PASSWORD));
    let bobs_token = format!("Bearer {}", stack.standin.access_token(bob));

    for value in [bobs_token.as_str(), "Bearer nonsense", "Basic YTpi"] {
        let seen = ada
            .get("/echo")
            .header("authorization", value)
            .await
            .expect(200)
            .echo();
        assert_eq!(seen.header("authorization"), Some(value));
        assert_eq!(seen.header("x-user-email"), Some(ADA));
        stack
            .visitor()
            .get("/echo")
            .header("authorization", value)
            .await
            .expect(401);
    }
}

#[tokio::test]
async fn the_names_that_other_proxies_and_apps_use_never_arrive() {
    let (stack, ada) = signed_in(Stack::builder().server(&public_location())).await;
    let names = [
        "Remote-User",
        "X-Remote-User",
        "X-WEBAUTH-USER",
        "X-Forwarded-User",
        "X-Auth-Request-Email",
        "X-authentik-username",
    ];

    for (visitor, path) in [(&ada, "/echo"), (&stack.visitor(), "/public/echo")] {
        let forge = |request: kit::Request, name: &&str| request.header(name, "boss");
        let seen = names.iter().fold(visitor.get(path), forge).await.echo();
        assert_eq!(names.map(|name| seen.header(name)), [None; 6]);
    }
}

#[tokio::test]
async fn a_locations_captures_stay_its_own() {
    let team = |area: &str, check: &str| {
        format!(
            "location ~ ^/{area}/([a-z]+)/([a-z]+)/ {{
                {check}
                proxy_set_header X-Before $1;
                include vestibule/app.conf;
                include vestibule/remote-user.conf;
                proxy_set_header X-After $1-$2;
                proxy_pass http://app;
            }}"
        )
    };
    let builder = Stack::builder()
        .server(&team("team", ""))
        .server(&team("open", "auth_request off;"));
    let (_stack, ada) = signed_in(builder).await;
    ada.set_cookie("theme", "dark");

    for path in ["/team/red/north/echo", "/open/red/north/echo"] {
        let seen = ada.get(path).await.echo();
        let names = ["x-before", "x-after", "cookie"];
        assert_eq!(
            names.map(|name| seen.header(name).unwrap()),
            ["red", "red-north", "theme=dark"]
        );
    }
}

/// Subroutine calls and recursion fail on PCRE1, where nginx then logs the whole Cookie header.
#[test]
fn no_shipped_regex_calls_a_subroutine() {
    for file in std::fs::read_dir(kit::repository().join("nginx/vestibule")).unwrap() {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        for opening in text.split("(?").skip(1) {
            assert!(
                opening.starts_with([':', '<', '=', '!', 's', 'x']),
                "(?{opening:.20}"
            );
        }
    }
}

#[tokio::test]
async fn more_headers_than_vestibule_takes_are_no_outage() {
    let (root, admin) = (
        kit::TempDir::new("site"),
        "auth_request /_vestibule/verify/role=admin;",
    );
    root.write("files/report", "figures");
    let files = format!("location /files/ {{ root {}; }}", root.path().display());
    let (_stack, ada) = signed_in(
        Stack::builder()
            .server(&files)
            .server(&location("/admin/", admin)),
    )
    .await;
    let crowded = |path| {
        (0..150).fold(ada.get(path), |request, number| {
            request.header(&format!("x-{number}"), "1")
        })
    };

    assert_eq!(crowded("/files/report").await.expect(200).text(), "figures");
    crowded("/admin/").await.expect(403);
    crowded("/auth/login").await.expect(431);
}

/// The module can read it, and leaves it to the app.
#[tokio::test]
async fn a_header_that_vestibule_cannot_read_is_a_bad_request() {
    let (stack, ada) = signed_in(Stack::builder().includes()).await;
    let cookie = format!("{}; a=\x01", ada.session_cookie().unwrap());

    let reply = super::raw_get(&stack, "/echo", &cookie).await.expect(400);

    assert!(reply.text().contains("control character"), "{reply:?}");
}

#[tokio::test]
async fn a_client_cannot_tell_the_app_that_a_plain_site_is_https() {
    let (_stack, ada) = signed_in(Stack::builder().server(&public_location())).await;

    for path in ["/echo", "/public/echo"] {
        let request = ada.get(path).header("x-forwarded-proto", "https");
        let seen = request.header("x-vestibule-scheme", "https").await.echo();
        assert_eq!(seen.header("x-forwarded-proto"), Some("http"));
    }
}

#[tokio::test]
async fn a_site_can_send_an_authorization_header_of_its_own() {
    let own = r#"set $vestibule_authorization ""; proxy_set_header Authorization "Basic b3du";"#;
    let builder = Stack::builder()
        .location(own)
        .server(&location(
            "/fixed/",
            r#"set $vestibule_authorization "Basic b3du";"#,
        ))
        .server(&location("/none/", r#"set $vestibule_authorization "";"#));
    let (_stack, ada) = signed_in(builder).await;

    let own = Some("Basic b3du");
    for (path, expected) in [("/echo", own), ("/fixed/echo", own), ("/none/echo", None)] {
        let reply = ada.get(path).header("authorization", "Basic YTpi").await;
        assert_eq!(reply.echo().header("authorization"), expected, "{path}");
    }
}
