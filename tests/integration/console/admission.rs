//! Who is let in. Most requests go past nginx, since the console must not depend on it.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use kit::{Reply, Request, Stack};
use serde_json::json;
use standin::claims_of;

use super::{ADMIN, assert_says, with_console};

const HEADER: &str = "x-vestibule-identity";

/// The signed identity that the app gets for this request.
async fn identity_of(request: Request) -> String {
    let echo = request.await.expect(200).echo();
    echo.header(HEADER).expect("a signed identity").to_owned()
}

async fn shown(stack: &Stack, identity: &str) -> Reply {
    let request = stack.visitor().get(&stack.console().url("/console/"));
    request.header(HEADER, identity).await
}

#[tokio::test]
async fn only_an_admin_with_a_second_factor_gets_in_and_only_by_the_signed_identity() {
    let stack = with_console()
        .hosts(&["admin.corp.test", "app.corp.test"])
        .set("VESTIBULE_COOKIE_DOMAIN", "corp.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "app.corp.test")
        .server("location /api/ { auth_request /_vestibule/verify/token,jwt,link; include vestibule/app.conf; proxy_pass http://app; }")
        .start()
        .await;
    let admin = stack.signed_in_with_mfa(ADMIN, "admin").await;
    let owner = stack.signed_in_with_mfa("owner@example.com", "owner").await;
    let teacher = stack.signed_in_with_mfa("t@example.com", "teacher").await;
    let careless = standin::User::new("careless@example.com", kit::PASSWORD);
    let careless = careless.app_metadata(json!({ "role": "admin" }));
    let careless = stack.signed_in_as(careless).await;

    // Through nginx.
    let page = admin.navigate("/console/").await.expect(200);
    let policy = page.header("content-security-policy").unwrap();
    assert!(policy.starts_with("default-src 'none';") && !policy.contains("script"));
    assert_eq!(page.header("cache-control"), Some("no-store"));
    owner.navigate("/console/").await.expect(200);
    teacher.navigate("/console/").await.expect(403);
    let led = careless.navigate("/console/").await.expect(303);
    assert!(led.location().contains("/auth/mfa"), "{led:?}");
    stack.visitor().get("/console/").await.expect(401);
    admin.navigate("/console/nothing").await.expect(404);

    // The console judges for itself.
    let good = identity_of(admin.get("/echo")).await;
    shown(&stack, &good).await.expect(200);
    for (visitor, why) in [(&teacher, "role does not"), (&careless, "second factor")] {
        let identity = identity_of(visitor.get("/echo")).await;
        assert_says(&shown(&stack, &identity).await.expect(403), why);
    }
    let plain = admin.get(&stack.console().url("/console/"));
    let plain = plain
        .header("x-user-id", claims_of(&good)["sub"].as_str().unwrap())
        .header("x-user-email", ADMIN)
        .header("x-user-role", "admin");
    assert_says(&plain.await.expect(401), "VESTIBULE_SIGNED_IDENTITY=true");

    // What an app on another host was given, whichever host the request claims.
    let apps = identity_of(admin.get(&stack.url_on("app.corp.test", "/echo"))).await;
    let replay = stack.visitor().get(&stack.console().url("/console/"));
    let replay = replay
        .header(HEADER, &apps)
        .header("host", "app.corp.test")
        .header("x-forwarded-host", "app.corp.test");
    assert_says(&replay.await.expect(401), &stack.url("/console/"));

    // The admin's claims under the teacher's signature, and under none.
    let teachers = identity_of(teacher.get("/echo")).await;
    let (signed, _) = good.rsplit_once('.').unwrap();
    let (header, claims) = signed.split_once('.').unwrap();
    let header = String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(header).unwrap()).unwrap();
    let none = BASE64_URL_SAFE_NO_PAD.encode(header.replace("EdDSA", "none"));
    for forged in [
        format!("{signed}.{}", teachers.rsplit('.').next().unwrap()),
        format!("{none}.{claims}."),
        "nonsense".to_owned(),
    ] {
        shown(&stack, &forged).await.expect(401);
    }

    // Callers with the admin's role who are not the admin in person.
    let inside = admin.at(&stack.vestibule().url(""));
    let answer = inside.get("/verify/access-token").await;
    let jwt = answer.header("x-access-token").unwrap();
    let create = ["token", "create", "--name", "robot", "--role", "owner"];
    let api_token = stack.cli(create).run().await.expect_success();
    let link = admin
        .post("/auth/links")
        .json(&json!({ "url": "/api/file" }));
    let link = link.await.json()["url"].as_str().unwrap().to_owned();
    let bearing = |token: &str| {
        let request = stack.visitor().get("/api/");
        request.header("authorization", format!("Bearer {}", token.trim()))
    };
    assert_eq!(claims_of(&identity_of(bearing(jwt)).await)["mfa"], true);
    for request in [
        bearing(jwt),
        bearing(&api_token),
        stack.visitor().get(&link),
    ] {
        let refusal = shown(&stack, &identity_of(request).await).await;
        assert_says(&refusal.expect(403), "no token and no link");
    }
}
