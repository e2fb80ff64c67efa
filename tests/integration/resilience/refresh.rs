//! Tokens are refreshed once, in time, and only Supabase's last word ends a session.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use kit::{RawConnection, Stack, eventually};
use standin::{Endpoint, Fault, claims_of};

use super::*;

/// Ada's session and its first token, which lasts `seconds`. Later tokens last an hour.
async fn with_short_token(stack: &Stack, seconds: u64) -> Visitor {
    let standin = &stack.standin;
    standin.set_token_lifetime(Duration::from_secs(seconds));
    let ada = stack.signed_in(ADA).await;
    standin.set_token_lifetime(Duration::from_secs(3600));
    ada
}

fn time_left(token: &str) -> Duration {
    let expiry = UNIX_EPOCH + Duration::from_secs(claims_of(token)["exp"].as_u64().unwrap());
    expiry.duration_since(SystemTime::now()).unwrap_or_default()
}

#[tokio::test]
async fn an_expired_token_is_refreshed_once_for_all_instances_though_the_first_caller_hangs_up() {
    let mut stack = Stack::builder().instances(2).start().await;
    let ada = with_short_token(&stack, 4).await;
    tokio::time::sleep(Duration::from_secs(4)).await;
    let gate = stack.standin.hold_after(Endpoint::Refresh);
    let cookie = ada.session_cookie().unwrap();
    let request = format!("GET /verify HTTP/1.1\r\nHost: x\r\nCookie: {cookie}\r\n\r\n");
    let mut caller = RawConnection::open(stack.vestibule().address()).await;
    caller.send(request).await;
    gate.arrived().await;
    drop(caller);

    let instances = stack.instances.iter().cycle().take(12);
    let requests = at_once(instances.map(|instance| verify(&ada, instance)));
    eventually("the other instance wants to refresh too", async || {
        stack.database.calls("claim_refresh") > 1
    })
    .await;
    gate.release();

    let mut tokens: Vec<_> = requests.join_all().await.iter().map(access_token).collect();
    stack.instances[0].restart().await;
    tokens.push(access_token(&verify(&ada, stack.vestibule()).await));
    tokens.dedup();
    assert_eq!(tokens.len(), 1);
    assert!(time_left(&tokens[0]) > Duration::from_secs(3000));
    assert_eq!(stack.standin.count(Endpoint::Refresh), 1);
}

#[tokio::test]
async fn a_token_that_is_still_good_is_refreshed_off_the_requests_path() {
    let stack = Stack::builder().instances(2).start().await;
    let ada = with_short_token(&stack, 36).await;
    let gate = stack.standin.hold_before(Endpoint::Refresh);
    let old = access_token(&verify(&ada, stack.vestibule()).await);
    assert_everywhere(&stack, &ada, 200).await;

    while !gate.has_arrived() {
        assert_eq!(access_token(&verify(&ada, stack.vestibule()).await), old);
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    assert!(time_left(&old) < Duration::from_secs(18), "too early");
    gate.release();

    for instance in &stack.instances {
        eventually("the new token is handed over", async || {
            access_token(&verify(&ada, instance).await) != old
        })
        .await;
    }
    assert_eq!(stack.standin.count(Endpoint::Refresh), 1);
}

#[tokio::test]
async fn another_instance_completes_the_refresh_of_one_that_was_killed() {
    let stack = Stack::builder().instances(2).start().await;
    let [doomed, survivor] = [0, 1].map(|number| &stack.instances[number]);
    let ada = stack.signed_in(ADA).await;
    demand_refresh(&stack, ADA).await;
    let gate = stack.standin.hold_after(Endpoint::Refresh);
    let broken_off = tokio::spawn(verify(&ada, doomed).try_send());
    gate.arrived().await;

    doomed.kill().await;
    let status = broken_off.await.unwrap().ok().map(|reply| reply.status);
    // With the module, nginx is there to answer.
    assert_eq!(status, kit::by_wiring(None, Some(503)));
    let past_the_reuse_interval = Duration::from_secs(60);
    stack.standin.advance(past_the_reuse_interval);

    assert_recovers(&ada, survivor).await;
    let calls = stack.standin.calls(Endpoint::Refresh);
    assert_eq!(calls.len(), 2);
    assert_eq!(calls[0].body, calls[1].body);
}

#[tokio::test]
async fn each_final_answer_ends_the_session_everywhere() {
    let stack = Stack::builder().instances(2).start().await;
    for code in [
        "refresh_token_not_found",
        "refresh_token_already_used",
        "session_expired",
        "session_not_found",
        "user_banned",
        "validation_failed",
    ] {
        let email = format!("{code}@example.com");
        let visitor = stack.signed_in(&email).await;
        assert_everywhere(&stack, &visitor, 200).await;
        let fault = Fault::Error(400, code);
        stack.standin.fail_once(Endpoint::Refresh, fault);

        demand_refresh(&stack, &email).await;

        assert_revoked(&stack, &visitor).await;
        assert_eq!(sessions_of(&stack, &email).await, 0, "{code}");
    }
}

#[tokio::test]
async fn an_access_token_hook_that_refuses_a_refresh_ends_the_session() {
    let stack = Stack::builder().instances(2).start().await;
    let ada = stack.signed_in(ADA).await;
    assert_everywhere(&stack, &ada, 200).await;
    stack
        .standin
        .fail(Endpoint::Refresh, Fault::Error(403, "unknown"));

    demand_refresh(&stack, ADA).await;

    assert_revoked(&stack, &ada).await;
    let audited = "vestibule.audit where event = 'revocation' and detail = 'hook_refused'";
    assert_eq!(stack.database.count(audited).await, 1);
}

#[tokio::test]
async fn an_unknown_code_keeps_the_session_and_is_not_blamed_on_an_outage_of_supabase() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    stack
        .standin
        .fail(Endpoint::Refresh, Fault::Error(400, "a_code_of_the_future"));
    demand_refresh(&stack, ADA).await;

    // The first request makes the refresh, and the second comes before the next one is due.
    for _ in 0..2 {
        let reply = ada.get("/auth/session").await.expect(503);
        assert!(!reply.text().contains("Supabase"), "{reply:?}");
    }
    stack.vestibule().logged("a_code_of_the_future").await;

    stack.standin.clear_faults();
    assert_recovers(&ada, stack.vestibule()).await;
}

#[tokio::test]
async fn any_other_answer_is_an_outage_that_the_session_outlives() {
    let stack = Stack::start().await;
    let mut survivors = Vec::new();
    for fault in [
        Fault::Hang,
        Fault::Error(409, "conflict"),
        Fault::Error(429, "over_request_rate_limit"),
        Fault::Error(422, "hook_timeout"),
        Fault::Error(400, "hook_payload_invalid_content_type"),
        Fault::Error(429, "unknown"),
        Fault::Error(400, "a_code_of_the_future"),
        Fault::Error(500, "unexpected_failure"),
        Fault::Error(500, "session_not_found"),
        Fault::GatewayUnauthorized,
        Fault::Html(200),
        Fault::Html(400),
        Fault::Html(502),
        Fault::LostAnswer(504),
    ] {
        let email = format!("user{}@example.com", survivors.len());
        let visitor = stack.signed_in(&email).await;
        demand_refresh(&stack, &email).await;
        stack.standin.fail_once(Endpoint::Refresh, fault);

        assert_eq!(status(&visitor, stack.vestibule()).await, 503, "{fault:?}");
        survivors.push(visitor);
    }

    stack.standin.advance(Duration::from_secs(60));
    for visitor in &survivors {
        assert_recovers(visitor, stack.vestibule()).await;
    }
}

#[tokio::test]
async fn failed_refreshes_back_off_across_instances() {
    let stack = Stack::builder().instances(2).start().await;
    let ada = stack.signed_in(ADA).await;
    demand_refresh(&stack, ADA).await;
    stack.standin.fail(Endpoint::Refresh, Fault::Html(503));

    eventually("three tries have failed", async || {
        assert_everywhere(&stack, &ada, 503).await;
        stack.standin.count(Endpoint::Refresh) >= 3
    })
    .await;

    let calls = stack.standin.calls(Endpoint::Refresh);
    assert!(calls[1].at - calls[0].at >= Duration::from_millis(750));
    assert!(calls[2].at - calls[1].at >= Duration::from_millis(1500));
    assert_eq!(sessions_of(&stack, ADA).await, 1);
}

#[tokio::test]
async fn an_expired_token_is_never_handed_over_under_the_outage_grace() {
    let stack = Stack::builder().relayed().start().await;
    let ada = with_short_token(&stack, 12).await;
    stack.standin.fail(Endpoint::Refresh, Fault::Html(503));
    let token = access_token(&verify(&ada, stack.vestibule()).await);

    stack.relay(0).cut();

    let expiry = Instant::now() + time_left(&token);
    assert_refused_by(expiry, 503, &ada, stack.vestibule()).await;
    stack.standin.clear_faults();
    stack.relay(0).restore();
    assert_recovers(&ada, stack.vestibule()).await;
}

#[tokio::test]
async fn a_role_function_that_gives_two_roles_is_an_outage_and_not_a_choice() {
    let mut stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    let function = "create function public.roles_of(uuid) returns setof text
                    language sql as $$ values ('viewer'), ('admin') $$";
    stack.database.execute(function).await;
    demand_refresh(&stack, ADA).await;

    stack.instances[0]
        .restart_with(|settings| settings.set("VESTIBULE_ROLE_FUNCTION", "public.roles_of"))
        .await;

    assert_everywhere(&stack, &ada, 503).await;
    assert_eq!(sessions_of(&stack, ADA).await, 1);
}
