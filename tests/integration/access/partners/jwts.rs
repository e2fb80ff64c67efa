//! Which JWTs buy a session, under which keys, and from whom.

use std::fs;

use futures_util::future::join_all;
use jsonwebtoken::{EncodingKey, Header};
use kit::{Partner, Stack, TempDir};
use serde_json::{Value, json};

use super::{COOKIE, KEY_FILE, PORTAL, exchange, trusting};

#[tokio::test]
async fn only_a_good_jwt_buys_a_session_and_only_once() {
    let partner = Partner::es256();
    let builder = trusting(&partner, Stack::builder().instances(2));
    let stack = builder
        .set("VESTIBULE_LIMIT_SESSIONS", "2/1h")
        .start()
        .await;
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
    exchange(&visitor, &partner.jwt("ada")).await.expect(200);
    let third = partner.jwt("ada");
    exchange(&visitor, &third).await.expect(429);
    let room = "delete from vestibule.limits where cardinality(attempts) > 0";
    stack.database.execute(room).await;
    exchange(&visitor, &third).await.expect(200);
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

#[tokio::test]
async fn keys_come_from_a_file_or_a_url_and_doctor_tries_them() {
    const URL: &str = "VESTIBULE_PARTNER_JWKS_URL";
    let (rsa, ec, files) = (Partner::rs256(), Partner::es256(), TempDir::new("keys"));
    let mut named = rsa.jwk();
    named["kid"] = "one".into();
    let keys = json!({ "keys": [named, ec.jwk()] });
    let pems = [&rsa, &ec].map(|it| fs::read_to_string(it.key_file()).unwrap());
    let from_windows = format!("\u{feff}{}", pems.concat().replace('\n', "\r\n"));
    let mut stack = trusting(&rsa, Stack::builder())
        .set(KEY_FILE, files.write("both.pem", from_windows).display())
        .unset("SUPABASE_URL")
        .unset("SUPABASE_ANON_KEY")
        .server(&format!("location = /keys {{ return 200 '{keys}'; }}"))
        .server("location = /gone { return 404; }")
        .start()
        .await;
    let visitor = stack.vestibule().visitor();
    for partner in [&rsa, &ec] {
        exchange(&visitor, &partner.jwt("ada")).await.expect(200);
    }
    let private = rsa.key_file().with_file_name("private.pem");
    for (file, complaint) in [
        (private, "a private key"),
        (files.write("x", "x"), "expected PEM"),
    ] {
        let doctor = stack
            .cli(["doctor"])
            .set(KEY_FILE, file.display())
            .run()
            .await;
        assert!(doctor.stdout.contains(complaint), "{}", doctor.stdout);
    }

    for (path, status, finding) in [
        ("keys", 200, "ok    partner: keys: 2"),
        ("gone", 503, "FAIL  partner"),
    ] {
        let url = format!("http://{}/{path}", stack.nginx.address());
        stack.instances[0]
            .restart_with(|it| it.unset(KEY_FILE).set(URL, url))
            .await;
        let by = |id| rsa.sign(&Partner::claims("ada"), Some(id));
        exchange(&visitor, &by("one")).await.expect(status);
        exchange(&visitor, &ec.jwt("ada")).await.expect(status);
        exchange(&visitor, &by("two")).await.expect(status.max(401));
        exchange(&visitor, "a.b.c").await.expect(401);
        let doctor = stack.cli(["doctor"]).run().await;
        assert!(doctor.stdout.contains(finding), "{}", doctor.stdout);
    }
}
