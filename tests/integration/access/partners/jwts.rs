//! Which JWTs buy a session, and from whom.

use std::fs;

use futures_util::future::join_all;
use jsonwebtoken::{EncodingKey, Header};
use kit::{Partner, Stack};
use serde_json::{Value, json};

use super::{COOKIE, PORTAL, exchange, trusting};
use crate::access::ADA;

#[tokio::test]
async fn only_a_good_jwt_buys_a_session_and_only_once() {
    let partner = Partner::es256();
    let builder = trusting(&partner, Stack::builder().instances(2));
    let stack = builder.start().await;
    let visitor = stack.visitor();
    let now = Partner::claims("")["iat"].as_u64().unwrap();
    let with = |changes: &Value| {
        let mut claims = Partner::claims(&kit::random_hex());
        let fields = claims.as_object_mut().unwrap();
        fields.extend(changes.as_object().unwrap().clone());
        fields.retain(|_, value| !value.is_null());
        partner.sign(&claims, None)
    };

    let public = EncodingKey::from_secret(&fs::read(partner.key_file()).unwrap()).unwrap();
    let hs256 = jsonwebtoken::encode(&Header::default(), &Partner::claims("a"), &public).unwrap();
    let unsigned = format!("{}.", partner.jwt("a").rsplit_once('.').unwrap().0);
    let mut bad = vec![hs256, unsigned, Partner::es256().jwt("a"), "a.b.c".into()];
    bad.extend(["iss", "aud", "sub", "iat", "exp"].map(|name| with(&json!({ name: null }))));
    for changes in [
        json!({ "iss": "https://other.test" }),
        json!({ "aud": ["other"] }),
        json!({ "sub": "" }),
        json!({ "iat": now - 60, "exp": now - 1 }),
        json!({ "iat": now, "exp": now + 901 }),
        json!({ "iat": now - 3600 }),
        json!({ "iat": now + 200 }),
        json!({ "nbf": now + 200 }),
        json!({ "exp": u64::MAX }),
    ] {
        bad.push(with(&changes));
    }
    for (at, jwt) in bad.iter().enumerate() {
        assert_eq!(exchange(&visitor, jwt).await.status, 401, "case {at}");
    }
    assert!(visitor.cookies().is_empty());
    let audited = "vestibule.audit where event = 'login_failed' and detail = 'bad_jwt'";
    assert_eq!(stack.database.count(audited).await, bad.len() as i64);
    exchange(&visitor, "").await.expect(400);
    for good in [
        json!({ "iat": now, "exp": now + 900 }),
        json!({ "iat": now + 30, "aud": ["other", Partner::AUDIENCE] }),
    ] {
        exchange(&visitor, &with(&good)).await.expect(200);
    }

    // Each is another signature of the same claims.
    let claims = Partner::claims("ada");
    let racing =
        stack.instances.iter().cycle().take(8).map(|instance| {
            exchange(&instance.visitor(), &partner.sign(&claims, None)).into_future()
        });
    let mut statuses: Vec<_> = join_all(racing).await.iter().map(|it| it.status).collect();
    statuses.sort();
    assert_eq!(statuses, [200, 401, 401, 401, 401, 401, 401, 401]);

    // A JWT that made no session is as good as before.
    let (jwt, table) = (partner.jwt("ada"), "alter table vestibule.sessions");
    let broken = format!("{table} add constraint broken check (false) not valid");
    stack.database.execute(&broken).await;
    exchange(&visitor, &jwt).await.expect(503);
    let fixed = format!("{table} drop constraint broken");
    stack.database.execute(&fixed).await;
    exchange(&visitor, &jwt).await.expect(200);
}

#[tokio::test]
async fn reloading_the_portal_locks_nobody_out_and_nor_do_bad_jwts() {
    let partner = Partner::es256();
    let builder = trusting(&partner, Stack::builder().relayed());
    let builder = builder.set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "3/1h");
    let stack = builder
        .set("VESTIBULE_LIMIT_SESSIONS", "2/1h")
        .start()
        .await;
    let (guest, used) = (stack.visitor(), partner.jwt("ada"));
    exchange(&guest, &used).await.expect(200);

    for bad in [&used, "a.b.c"].repeat(3) {
        exchange(&guest, bad).await.expect(401);
    }
    stack.vestibule().logged("it has been used").await;
    let audited = "vestibule.audit where event = 'login_failed'";
    assert_eq!(stack.database.count(audited).await, 3);
    for _ in 0..3 {
        exchange(&guest, &partner.jwt("ada")).await.expect(200);
    }
    assert_eq!(stack.database.count("vestibule.sessions").await, 1);
    stack.signed_in(ADA).await;

    stack.relay(0).cut();
    exchange(&guest, "a.b.c").await.expect(401);
    exchange(&guest, &partner.jwt("ada")).await.expect(503);
}

#[tokio::test]
async fn only_the_partner_may_post_and_frame() {
    let partner = Partner::es256();
    let stack = trusting(&partner, Stack::builder()).start().await;
    let (visitor, jwt) = (stack.visitor(), partner.jwt("ada"));
    let form = |jwt: &str, target| {
        let fields = [("jwt", jwt), ("redirect_to", target)];
        visitor.post("/auth/exchange").form(&fields)
    };
    for (name, value) in [
        ("origin", "https://other.test"),
        ("origin", "null"),
        ("sec-fetch-site", "cross-site"),
    ] {
        form(&jwt, "/").header(name, value).await.expect(403);
        let reply = exchange(&visitor, &jwt).header(name, value).await;
        assert_eq!(
            reply.expect(403).header("access-control-allow-origin"),
            None
        );
    }
    let done = form(&jwt, "/a?b")
        .header("origin", PORTAL)
        .await
        .expect(303);
    assert_eq!(done.location(), "/a?b");
    let cookie = done.set_cookie(COOKIE).unwrap();
    for part in [
        "=vst1.",
        "HttpOnly",
        "Secure",
        "SameSite=None",
        "Partitioned",
    ] {
        assert!(cookie.contains(part), "{part}");
    }
    let elsewhere = form(&partner.jwt("ada"), "https://other.test/").await;
    assert_eq!(elsewhere.expect(303).location(), "/");

    let fetched = exchange(&visitor, &jwt)
        .header("origin", PORTAL)
        .await
        .expect(401);
    assert_eq!(fetched.header("access-control-allow-origin"), Some(PORTAL));
    let login = || visitor.navigate("/auth/login");
    let notice = login().header("sec-fetch-dest", "iframe").await.expect(401);
    assert!(!notice.text().contains("<form"));
    for (reply, ancestors) in [
        (done, PORTAL),
        (fetched, PORTAL),
        (notice, PORTAL),
        (login().await, "'none'"),
    ] {
        let policy = reply.header("content-security-policy").unwrap();
        assert!(
            policy.contains(&format!("frame-ancestors {ancestors};")),
            "{policy}"
        );
        assert_eq!(
            reply.header("x-frame-options").is_none(),
            ancestors == PORTAL
        );
    }
}
