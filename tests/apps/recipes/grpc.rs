//! grpcio at both ends. HTTP/2 packs its headers, so the server and not the tap says what it got.

use super::{ADA, BOSS, Plan, Site, forged_headers};

const NOTES: &str = "/notes.Notes/Show";
const ADMIN: &str = "/notes.Admin/Show";

async fn start(plan: Plan) -> Site {
    let mut site = plan.app_at("127.0.0.1:50051").start().await;
    site.home.write("server.py", include_str!("grpc_server.py"));
    site.home.write("client.py", include_str!("grpc_client.py"));
    site.home.write("recipe.py", site.recipe.block("python"));
    let command = format!("python server.py {}", site.app_port.address());
    site.serve(&command).await;
    site
}

/// The lines of `grpc_client.py`, which sends forged metadata and this cookie.
async fn call(site: &Site, token: &str, method: &str, cookie: &str) -> Vec<String> {
    let forged: String = forged_headers()
        .map(|(name, value)| format!(" {}={value}", name.to_lowercase()))
        .collect();
    let client = "GRPC_VERBOSITY=none python client.py recipe.py";
    let command = format!("{client} {method} 'cookie={cookie}'{forged}");
    let printed = site.run_with(token, &command).await.unwrap();
    printed.lines().map(str::to_owned).collect()
}

/// Asserts that all four messages were answered, and that each answer has `expected` and no secret.
#[track_caller]
fn assert_answers(answers: &[String], expected: &str, secrets: &[&str]) {
    assert_eq!(answers.len(), 4, "{answers:?}");
    for metadata in answers {
        assert!(metadata.contains(expected), "{metadata}");
        let leaks = |secret: &&str| metadata.contains(secret);
        assert!(!secrets.iter().any(leaks), "{metadata}");
    }
}

#[tokio::test]
async fn calls_and_streams_arrive_as_their_caller() {
    let site = start(Plan::new("gRPC")).await;
    let cookie = site.signed_in(ADA, "user").await.session_cookie().unwrap();
    let answers = call(&site, "none", NOTES, &cookie).await;
    let email = format!(r#"["x-user-email", "{ADA}"]"#);
    assert_answers(&answers, &email, &[BOSS, &cookie]);

    let token = site.token(ADA, "admin").await;
    for method in [NOTES, ADMIN] {
        let answers = call(&site, &token, method, &cookie).await;
        let role = r#"["x-user-role", "admin"]"#;
        assert_answers(&answers, role, &[BOSS, &cookie, &token]);
    }
}

#[tokio::test]
async fn a_refusal_is_a_grpc_status_even_while_the_stream_is_open() {
    let site = start(Plan::new("gRPC")).await;
    let stranger = call(&site, "wrong", NOTES, "a=1").await;
    assert_eq!(stranger, ["UNAUTHENTICATED"; 2]);
    let token = site.token(ADA, "editor").await;
    let editor = call(&site, &token, ADMIN, "a=1").await;
    assert_eq!(editor, ["PERMISSION_DENIED"; 2]);
}

#[tokio::test]
async fn a_call_beyond_a_quota_is_refused_even_while_the_stream_is_open() {
    let plan = Plan::new("gRPC").settings("VESTIBULE_QUOTAS=notes=2/1h");
    let site = start(plan.change("token;", "token,limit=notes;")).await;
    let token = site.token(ADA, "editor").await;
    assert_answers(&call(&site, &token, NOTES, "a=1").await, "editor", &[]);
    assert_eq!(call(&site, &token, NOTES, "a=1").await, ["UNAVAILABLE"; 2]);
}

#[tokio::test]
async fn on_a_public_location_nobody_can_name_themselves() {
    let site = start(Plan::new("gRPC").public()).await;
    let cookie = site.signed_in(ADA, "user").await.session_cookie().unwrap();
    let answers = call(&site, "none", NOTES, &format!("a=1; {cookie}")).await;
    assert_answers(&answers, r#"["cookie", "a=1"]"#, &[BOSS, &cookie, ADA]);
}
