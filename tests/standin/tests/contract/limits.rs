//! Every rate limit: its burst, its refill, its routes and its key.

use std::time::Instant;

use reqwest::{Method, RequestBuilder};
use serde_json::json;

use crate::answer::send;
use crate::client::{Auth, new_address, new_email};
use crate::mfa::Factor;
use crate::variant::Variant;

const BURST: u64 = 30;

/// Repeats a request until it is refused for its rate, and counts those before that.
pub async fn drain(request: &RequestBuilder) -> u64 {
    for admitted in 0..300 {
        let answer = send(request.try_clone().unwrap()).await;
        if answer.status == 429 {
            answer.assert_refused(429, "over_request_rate_limit");
            assert_eq!(answer.header("retry-after"), None);
            return admitted;
        }
    }
    panic!("the bucket never emptied");
}

/// A request that Auth counts and then refuses, so that it sends no mail.
fn futile(auth: &Auth, path: &str) -> RequestBuilder {
    auth.request(Method::POST, path)
        .json(&json!({"email": "nobody"}))
}

#[tokio::test]
async fn each_route_has_a_bucket_of_thirty_with_its_own_refill() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await.path;
    // The login above drew on the buckets of the first address.
    let auth = auth.elsewhere();
    let token = session.text("access_token");
    let buckets = [
        (futile(&auth, "/token?grant_type=password"), 2),
        (futile(&auth, "/verify"), 10),
        (futile(&auth, "/otp"), 10),
        (futile(&auth, "/magiclink"), 10),
        (futile(&auth, "/recover"), 10),
        (futile(&auth, "/resend"), 10),
        (futile(&auth, "/signup"), 10),
        (
            auth.request(Method::PUT, "/user")
                .json(&json!({}))
                .bearer_auth(token),
            10,
        ),
        (
            futile(&auth, &format!("{factor}/challenge")).bearer_auth(token),
            4,
        ),
        (
            futile(&auth, &format!("{factor}/verify")).bearer_auth(token),
            4,
        ),
    ];
    let mut drained = Vec::new();
    for (request, _) in &buckets {
        let began = Instant::now();
        let admitted = drain(request).await;
        assert!(admitted >= BURST, "{request:?} admitted {admitted}");
        drained.push((began, admitted));
    }

    let (wait, waiting) = (21, Instant::now());
    auth.let_time_pass(wait).await;
    let skipped = wait.saturating_sub(waiting.elapsed().as_secs());
    for ((request, refill), (began, before)) in buckets.iter().zip(drained) {
        let after = drain(request).await;
        let seconds = began.elapsed().as_secs() + skipped;
        // A slow run can outlast an MFA bucket, which then starts anew.
        let most = BURST * (1 + seconds / 60) + seconds / refill;
        assert!(
            after >= wait / refill && before + after <= most,
            "{request:?} admitted {before}, then {after}"
        );
    }
}

#[tokio::test]
async fn some_routes_share_a_bucket() {
    let auth = Auth::start();
    for (first, second) in [
        (
            futile(&auth, "/token?grant_type=password"),
            futile(&auth, "/token?grant_type=pkce"),
        ),
        (
            futile(&auth, "/verify"),
            auth.request(Method::GET, "/verify"),
        ),
    ] {
        drain(&first).await;
        assert!(drain(&second).await < BURST);
    }
}

#[tokio::test]
async fn an_mfa_bucket_is_full_again_a_minute_after_its_first_use() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await.path;
    let request =
        futile(&auth, &format!("{factor}/verify")).bearer_auth(session.text("access_token"));
    drain(&request).await;
    auth.let_time_pass(61).await;
    assert!(drain(&request).await >= BURST);
}

#[tokio::test]
async fn a_bad_token_or_factor_is_refused_before_it_counts() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let unknown = format!("/factors/{}/challenge", standin::Uuid::max());
    for _ in 0..BURST + 10 {
        send(auth.request(Method::PUT, "/user").bearer_auth("nonsense"))
            .await
            .assert_refused(403, "bad_jwt");
        auth.as_user(&session, Method::POST, &unknown, json!({}))
            .await
            .assert_refused(404, "mfa_factor_not_found");
    }
}

#[tokio::test]
async fn without_forwarding_one_visitors_dead_links_stop_anothers_good_one() {
    let mut auth = Auth::start();
    let email = auth.new_user().await.email;
    auth.post("/recover", json!({"email": email})).await.ok();
    let good = auth.mailbox.next(&email).await.token_hash;

    auth.switch(Variant::OneAddress);
    let program = new_email();
    let open = |auth: &Auth, hash: &str, program: &str| {
        let body = json!({"type": "recovery", "token_hash": hash});
        auth.request(Method::POST, "/verify")
            .header("user-agent", program)
            .json(&body)
    };
    assert!(drain(&open(&auth, "dead", &program)).await >= BURST);
    auth.address = new_address();
    assert!(drain(&open(&auth, "dead", &format!("{program}, more"))).await < BURST);
    send(open(&auth, &good, &program))
        .await
        .assert_refused(429, "over_request_rate_limit");
    // The refusal spent nothing.
    send(open(&auth, &good, &new_email())).await.ok();
}

#[tokio::test]
async fn the_hourly_mail_limit_spans_users_and_addresses_and_reveals_accounts() {
    let mut auth = Auth::start();
    auth.switch(Variant::FewMails);
    // An earlier run may have used up a real server's two mails.
    for _ in 0..2 {
        auth.post("/otp", json!({"email": new_email()})).await;
    }
    let auth = auth.elsewhere();
    let known = json!({"email": auth.new_user().await.email});
    auth.post("/recover", known)
        .await
        .assert_refused(429, "over_email_send_rate_limit");
    auth.post("/recover", json!({"email": new_email()}))
        .await
        .ok();
}
