//! What a partner's session opens, and what ends it.

use kit::{PASSWORD, Partner, Visitor, eventually};
use serde_json::{Value, json};

use super::{COOKIE, KEY_FILE, PORTAL, exchange, trusting};
use crate::access::{ADA, guarding, passed, path};

/// Apps store it, so it must never change.
const ID_OF_ADA: &str = "74a66142-425b-8cb0-a753-963034465fb7";

#[tokio::test]
async fn a_partners_user_passes_only_where_named_and_never_as_one_of_the_sites() {
    let terms = [
        ("partner,role=editor", 200),
        ("partner,role=admin", 403),
        ("partner,mfa", 403),
        ("partner,domain=example.com", 403),
        ("partner,group=staff", 403),
        ("partner,tenant=acme", 403),
        ("role=viewer,token,jwt", 401),
        ("partner", 200),
    ];
    let partner = Partner::es256();
    let builder = trusting(&partner, guarding(&terms.map(|row| row.0)));
    let stack = builder
        .set("VESTIBULE_EMAIL_DOMAINS", "example.com")
        .start()
        .await;
    let (guest, open) = (stack.visitor(), path("partner"));
    let mut claims = Partner::claims("ada");
    let boasts = json!({
        "email": ADA, "name": "Ada", "role": "admin", "aal": "aal2", "active_tenant_id": "acme",
        "app_metadata": { "role": "admin", "groups": ["staff"] },
    });
    claims
        .as_object_mut()
        .unwrap()
        .extend(boasts.as_object().unwrap().clone());
    exchange(&guest, &partner.sign(&claims, None))
        .await
        .expect(200);

    for (terms, status) in terms {
        assert_eq!(guest.get(&path(terms)).await.status, status, "{terms}");
    }
    let echo = guest.get(&open).await.echo();
    assert_eq!(echo.header("x-user-id"), Some(ID_OF_ADA));
    assert_eq!(echo.header("x-user-role"), Some("editor"));
    assert_eq!(echo.header("x-vestibule-caller"), Some("partner"));
    for absent in [
        "x-user-email",
        "x-user-groups",
        "x-tenant-id",
        "x-access-token",
        "cookie",
    ] {
        assert_eq!(echo.header(absent), None, "{absent}");
    }
    let told: Value = echo.header("x-user-claims").unwrap().parse().unwrap();
    assert_eq!([&told["partner_sub"], &told["partner_email"]], ["ada", ADA]);
    let direct = guest.at(&stack.vestibule().url(""));
    let answer = direct.get("/forward-auth/partner").await.expect(200);
    assert_eq!(answer.header("remote-user"), Some(ID_OF_ADA));

    guest.get("/echo").await.expect(401);
    guest.get("/auth/session").await.expect(401);
    guest
        .post("/auth/links")
        .json(&json!({ "url": "/echo" }))
        .await
        .expect(401);
    for page in ["/auth/account", "/auth/password", "/auth/mfa"] {
        assert!(
            guest
                .navigate(page)
                .await
                .location()
                .contains("/auth/login")
        );
    }
    for (origin, status) in [
        (PORTAL, 200),
        (&stack.url(""), 200),
        ("https://other.test", 403),
        ("null", 403),
    ] {
        guest
            .post(&open)
            .header("origin", origin)
            .await
            .expect(status);
    }
    let unnamed = guest.post(&open).header("origin", "null");
    unnamed
        .header("sec-fetch-site", "same-origin")
        .await
        .expect(200);
    let socket = guest.get(&open).header("origin", "https://other.test");
    socket.websocket().await.unwrap_err().expect(403);

    stack.add_user(ADA);
    guest.login(ADA, PASSWORD).await;
    exchange(&guest, &partner.jwt("bob")).await.expect(200);
    assert_eq!(passed(guest.get(&open).await, "x-user-email").unwrap(), ADA);
    for (from, to) in [(COOKIE, "vestibule"), ("vestibule", COOKIE)] {
        let swapped = stack.visitor();
        swapped.set_cookie(to, &guest.cookies()[from]);
        swapped.get(&open).await.expect(401);
    }
}

#[tokio::test]
async fn a_partners_session_ends_like_any_other_and_with_the_settings() {
    let partner = Partner::es256();
    let mut stack = trusting(&partner, guarding(&["partner"])).start().await;
    let (guest, open) = (stack.visitor(), path("partner"));
    let enter = async || -> Visitor {
        exchange(&guest, &partner.jwt("ada")).await.expect(200);
        guest.get(&open).await.expect(200);
        guest.copy()
    };

    let (first, second) = (enter().await, enter().await);
    first.get(&open).await.expect(401);
    let done = guest.logout().await;
    assert!(done.set_cookie(COOKIE).unwrap().contains("Partitioned"));
    assert_eq!(done.set_cookie("vestibule"), None);
    second.get(&open).await.expect(401);

    enter().await;
    let list = stack.cli(["sessions", "list"]).run().await.expect_success();
    assert!(list.contains(ID_OF_ADA), "{list}");
    let revoke = stack.cli(["sessions", "revoke", "--user", ID_OF_ADA]);
    revoke.run().await.expect_success();
    eventually("the revocation", async || {
        guest.get(&open).await.status == 401
    })
    .await;
    let logins = "vestibule.audit where event = 'login' and detail = 'partner'";
    assert_eq!(stack.database.count(logins).await, 3);

    enter().await;
    let [issuer, audience, origins, role] =
        ["ISSUER", "AUDIENCE", "ORIGINS", "ROLE"].map(|name| format!("VESTIBULE_PARTNER_{name}"));
    let instance = &mut stack.instances[0];
    instance.restart_with(|it| it.set(&role, "viewer")).await;
    assert_eq!(
        passed(guest.get(&open).await, "x-user-role").unwrap(),
        "viewer"
    );
    instance.restart_with(|it| it.set(&issuer, "another")).await;
    guest.get(&open).await.expect(401);
    let all = [KEY_FILE, &issuer, &audience, &origins, &role];
    instance
        .restart_with(|it| all.iter().fold(it, |it, name| it.unset(name)))
        .await;
    guest.get(&open).await.expect(401);
    exchange(&guest, &partner.jwt("ada")).await.expect(404);
}

#[tokio::test]
async fn an_exchange_that_leads_to_a_token_request_opens_an_ordinary_partner_session() {
    let partner = Partner::es256();
    let builder = trusting(&partner, guarding(&["partner"]));
    let builder = builder.set("VESTIBULE_PERSONAL_TOKENS", "90d");
    let stack = builder.start().await;
    let (browser, jwt) = (stack.signed_in(ADA).await, || {
        partner.sign(&Partner::claims("ada"), None)
    });
    exchange(&browser, &jwt()).await.expect(200);
    let request = browser.ask_for_token(&[]).await;

    let body = json!({ "jwt": jwt(), "redirect_to": request });
    browser.post("/auth/exchange").json(&body).await.expect(200);

    let tokens = "vestibule.sessions where personal_name is not null";
    assert_eq!(stack.database.count(tokens).await, 0);
    let guest = stack.visitor();
    guest.set_cookie(COOKIE, &browser.cookies()[COOKIE]);
    let echo = guest.get(&path("partner")).await.expect(200).echo();
    assert_eq!(echo.header("x-vestibule-caller"), Some("partner"));
}
