//! What has no counterpart in a bare server: the gateway, faults and other test equipment.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use reqwest::Method;
use serde_json::json;
use standin::{Algorithm, Endpoint, Fault, MailKind, SmtpSink, Standin, User, totp_code_at};

use crate::answer::send;
use crate::client::{Auth, PASSWORD, new_address, new_email};
use crate::project::{drain_token_bucket, verifies_by_jwks};

fn standin() -> Auth {
    Auth::with(Standin::builder())
}

#[test]
fn it_starts_without_a_runtime_and_stops_when_dropped() {
    let standin = Standin::start();
    let mut connection = TcpStream::connect(standin.url().trim_start_matches("http://")).unwrap();
    connection
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    drop(standin);
    let outcome = connection.read(&mut [0]).map_err(|error| error.kind());
    assert!(
        matches!(outcome, Ok(0) | Err(ErrorKind::ConnectionReset)),
        "{outcome:?}"
    );
}

#[test]
fn codes_match_the_example_in_rfc_6238() {
    let time = std::time::UNIX_EPOCH + Duration::from_secs(1_111_111_109);
    assert_eq!(
        totp_code_at("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ", time),
        "081804"
    );
}

#[tokio::test]
async fn the_gateway_wants_a_key_except_on_public_routes() {
    let mut auth = standin();
    let from_a_browser = auth
        .request(Method::GET, "/health")
        .header("user-agent", "Mozilla/5.0");
    assert_eq!(send(from_a_browser).await.status, 401);
    for (key, message) in [
        ("", "No API key found in request"),
        ("wrong", "Invalid API key"),
    ] {
        auth.api_key = key.into();
        let answer = auth.get("/health").await;
        assert_eq!((answer.status, answer.text("message")), (401, message));
        auth.get("/.well-known/jwks.json").await.ok();
    }
    auth.api_key = auth.standin().legacy_anon_key().into();
    auth.get("/user")
        .await
        .assert_refused(401, "no_authorization");
}

#[tokio::test]
async fn a_forwarded_address_counts_only_with_the_secret_key() {
    let mut auth = Auth::with(Standin::builder().rate_limits(true));
    auth.api_key = auth.standin().anon_key().into();
    drain_token_bucket(&auth).await;
    auth.address = new_address();
    assert!(drain_token_bucket(&auth).await < 30);
    auth.api_key = auth.standin().secret_key().into();
    assert!(drain_token_bucket(&auth).await >= 30);
}

#[tokio::test]
async fn rotated_keys_stay_valid_until_revoked() {
    let auth = standin();
    let supabase = auth.standin();
    let user = supabase.add_user(User::new(new_email(), PASSWORD));
    let old = supabase.access_token(user);
    supabase.rotate_key(Algorithm::Rs256);
    let new = supabase.mint(&supabase.claims(user));
    assert!(verifies_by_jwks(&auth, &old).await && verifies_by_jwks(&auth, &new).await);
    supabase.revoke_previous_keys();
    assert!(!verifies_by_jwks(&auth, &old).await);
    auth.whoami_by_token(&old)
        .await
        .assert_refused(403, "bad_jwt");
    auth.whoami_by_token(&new).await.ok();
}

#[tokio::test]
async fn an_hs256_project_publishes_no_keys() {
    let auth = Auth::with(Standin::builder().algorithm(Algorithm::Hs256));
    assert_eq!(
        auth.get("/.well-known/jwks.json").await.body,
        json!({"keys": []})
    );
    auth.whoami(&auth.login(&auth.new_user().await).await)
        .await
        .ok();
}

#[tokio::test]
async fn hook_claims_and_the_lifetime_shape_the_token() {
    let auth = standin();
    let user = User::new("ada@example.com", PASSWORD).claims(json!({"tenant": "t1", "amr": null}));
    auth.standin().add_user(user);
    auth.standin().set_token_lifetime(Duration::from_secs(5));
    let claims = auth
        .try_password("ada@example.com", PASSWORD)
        .await
        .claims();
    assert_eq!((&claims["tenant"], claims.get("amr")), (&json!("t1"), None));
    assert_eq!(claims["exp"], claims["iat"].as_u64().unwrap() + 5);
}

#[tokio::test]
async fn faults_strike_their_endpoint_once_or_until_cleared() {
    let auth = standin();
    let supabase = auth.standin();
    let session = auth.login(&auth.new_user().await).await;
    supabase.fail(Endpoint::Refresh, Fault::Html(502));
    supabase.fail_once(Endpoint::Refresh, Fault::Error(409, "conflict"));
    supabase.fail_once(Endpoint::Refresh, Fault::GatewayUnauthorized);
    auth.whoami(&session).await.ok();
    for _ in 0..4 {
        auth.refresh(&session).await;
    }
    supabase.clear_faults();
    auth.refresh(&session).await;

    let calls = supabase.calls(Endpoint::Refresh);
    assert_eq!(
        calls
            .iter()
            .flat_map(|call| call.status)
            .collect::<Vec<_>>(),
        [409, 401, 502, 502, 200]
    );
    assert_eq!(calls[0].forwarded_for.as_ref(), Some(&auth.address));
}

#[tokio::test]
async fn a_lost_answer_takes_effect_and_a_hang_does_not() {
    let auth = standin();
    let supabase = auth.standin();
    let user = supabase.add_user(User::new("ada@example.com", PASSWORD));
    supabase.fail_once(Endpoint::Password, Fault::LostAnswer(504));
    assert_eq!(
        auth.try_password("ada@example.com", PASSWORD).await.status,
        504
    );
    supabase.fail_once(Endpoint::Password, Fault::Hang);
    let hanging = auth.try_password("ada@example.com", PASSWORD);
    assert!(
        tokio::time::timeout(Duration::from_millis(300), hanging)
            .await
            .is_err()
    );
    assert_eq!(supabase.session_count(user), 1);
}

#[tokio::test]
async fn gates_hold_a_request_before_and_after_its_effect() {
    let auth = standin();
    let supabase = auth.standin();
    let user = supabase.add_user(User::new("ada@example.com", PASSWORD));
    let (before, after) = (
        supabase.hold_before(Endpoint::Password),
        supabase.hold_after(Endpoint::Password),
    );
    let (answer, ()) = tokio::join!(auth.try_password("ada@example.com", PASSWORD), async {
        before.arrived().await;
        assert_eq!(supabase.session_count(user), 0);
        before.release();
        after.arrived().await;
        assert_eq!(supabase.session_count(user), 1);
        assert_eq!(supabase.calls(Endpoint::Password)[0].status, None);
        after.release();
    });
    answer.ok();
}

#[tokio::test]
async fn a_held_request_takes_effect_after_its_caller_has_left() {
    let auth = standin();
    let supabase = auth.standin();
    let user = supabase.add_user(User::new("ada@example.com", PASSWORD));
    let (before, after) = (
        supabase.hold_before(Endpoint::Password),
        supabase.hold_after(Endpoint::Password),
    );
    tokio::select! {
        _ = auth.try_password("ada@example.com", PASSWORD) => panic!("the gate was open"),
        () = before.arrived() => before.release(),
    }
    after.arrived().await;
    assert_eq!(supabase.session_count(user), 1);
}

#[tokio::test]
async fn only_known_users_wait_for_the_hash() {
    let auth = Auth::with(Standin::builder().hash_delay(Duration::from_secs(3600)));
    let user = auth.new_user().await;
    auth.try_password(&new_email(), PASSWORD)
        .await
        .assert_refused(400, "invalid_credentials");
    let delay = Duration::from_millis(200);
    auth.standin()
        .configure(|options| options.hash_delay = delay);
    let start = Instant::now();
    auth.try_password(&user.email, "wrong").await;
    assert!(start.elapsed() >= delay);
}

#[tokio::test]
async fn the_smtp_sink_reads_the_link_and_the_code_of_an_edited_template() {
    let sink = SmtpSink::start(0);
    let dialogue = [
        "EHLO localhost",
        "MAIL FROM:<auth@example.com>",
        "RCPT TO:<ada@example.com>",
        "DATA",
        "Content-Transfer-Encoding: quoted-printable",
        "",
        r#"<a href=3D"http://localhost/confirm?token_hash=3Dab="#,
        r#"cd&amp;type=3Drecovery">Go on</a> or type <b>012345</b>"#,
        ".",
        "QUIT",
        "",
    ];
    let mut connection = TcpStream::connect(("127.0.0.1", sink.port())).unwrap();
    connection
        .write_all(dialogue.join("\r\n").as_bytes())
        .unwrap();
    let mail = sink.mailbox().next("ada@example.com").await;
    assert_eq!(
        mail.link,
        "http://localhost/confirm?token_hash=abcd&type=recovery"
    );
    assert_eq!(
        (mail.kind, mail.token_hash.as_str(), mail.code.as_deref()),
        (MailKind::Recovery, "abcd", Some("012345"))
    );
}

#[tokio::test]
async fn latency_delays_every_answer() {
    let latency = Duration::from_millis(150);
    let auth = Auth::with(Standin::builder().latency(latency));
    let began = Instant::now();
    auth.get("/health").await.ok();
    assert!(began.elapsed() >= latency);
}
