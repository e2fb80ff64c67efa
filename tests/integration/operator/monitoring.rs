//! `/metrics`, `/health` and the log.

use std::collections::BTreeMap;

use kit::{Role, Stack, eventually, eventually_some, random_hex};
use serde_json::{Value, json};
use standin::{Endpoint, Fault};

use super::{ADA, assert_has};

async fn metrics(stack: &Stack) -> BTreeMap<String, f64> {
    let text = stack
        .vestibule()
        .visitor()
        .get("/metrics")
        .await
        .expect(200)
        .text();
    let samples = text.lines().filter(|line| !line.starts_with('#'));
    samples
        .map(|line| line.rsplit_once(' ').unwrap())
        .map(|(name, value)| {
            (
                name.trim_start_matches("vestibule_").to_owned(),
                value.parse().unwrap(),
            )
        })
        .collect()
}

/// What comes from Postgres may reach only a later scrape.
async fn metrics_with(stack: &Stack, name: &str, value: f64) -> BTreeMap<String, f64> {
    eventually_some(&format!("{name} is {value}"), async || {
        Some(metrics(stack).await).filter(|metrics| metrics.get(name) == Some(&value))
    })
    .await
}

#[tokio::test]
async fn metrics_count_what_happened() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    for _ in 0..3 {
        ada.get("/echo").await.expect(200);
    }
    stack.visitor().get("/echo").await.expect(401);

    let metrics = metrics_with(&stack, "active_sessions", 1.0).await;
    for (name, expected) in [
        (r#"verifications_total{outcome="allowed"}"#, 3.0),
        (r#"verifications_total{outcome="unauthenticated"}"#, 1.0),
        ("verify_duration_seconds_count", 4.0),
        (r#"logins_total{outcome="succeeded"}"#, 1.0),
        ("postgres_up", 1.0),
        ("listener_up", 1.0),
    ] {
        assert_eq!(metrics.get(name), Some(&expected), "{name} in {metrics:#?}");
    }
    assert!(metrics["cache_hits_total"] >= 1.0 && metrics["pool_connections"] >= 1.0);
}

#[tokio::test]
async fn every_counter_starts_at_0_and_every_metric_has_help_and_is_in_the_manual() {
    let builder = Stack::builder().set("VESTIBULE_QUOTAS", "ai=1/1h");
    let stack = builder.console().start().await;
    let mut text = String::new();
    for url in [
        stack.vestibule().url("/metrics"),
        stack.console().url("/metrics"),
    ] {
        text += &stack.visitor().get(&url).await.expect(200).text();
    }

    for series in [
        r#"logins_total{outcome="unavailable"}"#,
        r#"logins_total{outcome="succeeded"}"#,
        r#"verifications_total{outcome="bad_terms"}"#,
        r#"member_queries_total{outcome="not_a_member"}"#,
        r#"quota_requests_total{quota="ai",outcome="refused"}"#,
        r#"relay_refusals_total{reason="instance_full"}"#,
        r#"console_requests_total{outcome="unavailable"}"#,
        "log_lines_dropped_total",
    ] {
        assert_has(&text, &format!("\nvestibule_{series} 0\n"));
    }
    let manual = std::fs::read_to_string(kit::repository().join("docs/operations.md")).unwrap();
    let after = |start: String| text.lines().find_map(|line| line.strip_prefix(&start));
    for line in text.lines() {
        let typed = line.strip_prefix("# TYPE vestibule_");
        if let Some((name, kind)) = typed.and_then(|it| it.split_once(' ')) {
            let help = after(format!("# HELP vestibule_{name} "));
            assert!(help.is_some_and(|help| help.contains(' ')), "{name}");
            let first = after(format!("vestibule_{name}_total"));
            assert!(kind != "counter" || first.is_some(), "{name} has no series");
            assert!(
                manual.contains(&format!("`{name}")),
                "the manual lacks {name}"
            );
        }
    }
}

#[tokio::test]
async fn the_console_reports_its_health_and_its_requests_on_its_own_port_only() {
    let stack = Stack::builder().console().relayed().start().await;
    let admin = stack.signed_in_with_mfa(ADA, "admin").await;
    let ask = async |path| stack.visitor().get(&stack.console().url(path)).await;
    admin.get("/console/").await.expect(200);
    admin.get("/console/metrics").await.expect(404);
    let expected = json!({ "status": "ok", "postgres": "ok", "supabase": "not configured" });
    eventually("all is well", async || {
        ask("/health").await.json() == expected
    })
    .await;

    stack.relay(1).cut();

    admin.get("/console/").await.expect(503);
    ask("/health").await.expect(503);
    ask("/health/live").await.expect(200);
    let metrics = ask("/metrics").await.expect(200).text();
    for outcome in ["served", "refused", "unavailable"] {
        assert_has(
            &metrics,
            &format!("console_requests_total{{outcome=\"{outcome}\"}} 1\n"),
        );
    }
}

#[tokio::test]
async fn a_slow_count_of_sessions_is_left_out_until_it_is_known() {
    let stack = Stack::start().await;
    stack.signed_in(ADA).await;
    let holder = stack.database.connect(Role::Superuser).await;
    let lock = "begin; lock vestibule.sessions";
    holder.batch_execute(lock).await.unwrap();

    // Longer than the service's other queries may take.
    let counting = "pg_stat_activity where datname = current_database() and state = 'active'
                    and query ~ '^select vestibule.count_sessions' and query_start < now() - interval '2.5s'";
    eventually("the count has taken long", async || {
        assert_eq!(metrics(&stack).await.get("active_sessions"), None);
        stack.database.count(counting).await == 1
    })
    .await;
    holder.batch_execute("commit").await.unwrap();
    metrics_with(&stack, "active_sessions", 1.0).await;
    assert_eq!(stack.database.calls("count_sessions"), 1);
}

#[tokio::test]
async fn every_end_of_a_session_is_in_the_histogram_once() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    let aged = "update vestibule.sessions set created_at = now() - interval '10 minutes'";
    stack.database.execute(aged).await;
    ada.logout().await;
    // Three hours old: 300 live ones, one that idled out after an hour, one that lasted two, and a token.
    let others = "
        insert into vestibule.sessions (key, user_id, email, sealed, created_at, last_seen_at,
            idle_timeout, purge_after, expires_at, personal_name)
        select sha256(int8send(n)), md5(n::text)::uuid, '', '', now() - interval '3h',
            now() - case n when 301 then interval '150m' else '0' end, '30m',
            now() + case n when 301 then interval '-1h' else '1h' end,
            now() + case n when 302 then interval '-1h' else '1h' end, case n when 303 then 'laptop' end
        from generate_series(1, 303::bigint) n;
        select vestibule.revoke_user(md5(n::text)::uuid, null) from generate_series(1, 303) n where n <> 301;
        select vestibule.purge()";
    stack.database.execute(others).await;

    let name = |part: &str| format!("session_duration_seconds_{part}");
    let metrics = metrics_with(&stack, &name(r#"count{reason="expiry"}"#), 2.0).await;
    for (part, expected) in [
        (r#"bucket{le="300.0",reason="logout"}"#, 0.0),
        (r#"bucket{le="900.0",reason="logout"}"#, 1.0),
        (r#"bucket{le="+Inf",reason="logout"}"#, 1.0),
        (r#"bucket{le="7200.0",reason="revocation"}"#, 0.0),
        (r#"bucket{le="14400.0",reason="revocation"}"#, 300.0),
        (r#"count{reason="revocation"}"#, 300.0),
    ] {
        assert_eq!(
            metrics.get(&name(part)),
            Some(&expected),
            "{part} in {metrics:#?}"
        );
    }
    assert_eq!(
        metrics[&name(r#"sum{reason="expiry"}"#)].round(),
        3.0 * 3600.0
    );
    assert!(stack.database.count("vestibule.session_lengths").await < 6);
}

#[tokio::test]
async fn refreshes_are_counted() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    stack
        .database
        .execute("select vestibule.reload_user(user_id) from vestibule.sessions")
        .await;
    eventually("a refresh is counted", async || {
        ada.get("/echo").await;
        metrics(&stack).await[r#"refreshes_total{outcome="refreshed"}"#] == 1.0
    })
    .await;
}

#[tokio::test]
async fn what_visitors_send_adds_no_series() {
    let stack = Stack::start().await;
    let series_after_a_visit = async || {
        let (visitor, word) = (stack.vestibule().visitor(), random_hex());
        visitor.get(&format!("/verify/role={word}")).await;
        visitor.get(&format!("/verify/{word}")).await;
        visitor.get(&format!("/auth/{word}")).await;
        visitor
            .try_login(&format!("{word}@example.com"), "wrong")
            .await;
        metrics(&stack).await.into_keys().collect::<Vec<_>>()
    };
    assert_eq!(series_after_a_visit().await, series_after_a_visit().await);
}

#[tokio::test]
async fn health_tells_supabase_from_postgres_and_stays_200_while_sessions_pass() {
    let stack = Stack::builder().relayed().start().await;
    let shows = async |status: &str, postgres: &str, supabase: &str| {
        let is_so = |health: &Value| {
            [&health["status"], &health["postgres"], &health["supabase"]]
                == [status, postgres, supabase]
        };
        stack.vestibule().wait_for_health(is_so).await;
    };
    shows("ok", "ok", "ok").await;
    stack.standin.fail(Endpoint::Any, Fault::Html(502));
    shows("degraded", "ok", "unavailable").await;
    metrics_with(&stack, "supabase_up", 0.0).await;
    stack.standin.clear_faults();
    stack.relay(0).cut();
    shows("degraded", "unavailable", "ok").await;
    assert_eq!(metrics(&stack).await["postgres_up"], 0.0);
    stack.relay(0).restore();
    shows("ok", "ok", "ok").await;
    metrics_with(&stack, "supabase_up", 1.0).await;
}

#[tokio::test]
async fn health_is_503_once_the_grace_is_over_and_liveness_stays_200() {
    let stack = Stack::builder()
        .relayed()
        .set("VESTIBULE_OUTAGE_GRACE", "0s")
        .start()
        .await;
    let probe = stack.vestibule().visitor();
    stack.relay(0).cut();
    eventually("/health is 503", async || {
        probe.get("/health").await.status == 503
    })
    .await;
    assert_eq!(
        probe.get("/health/live").await.expect(200).json(),
        json!({ "status": "ok" })
    );
}

#[tokio::test]
async fn the_id_on_an_error_page_finds_its_line_in_the_log() {
    let stack = Stack::builder()
        .relayed()
        .set("VESTIBULE_LOG_FORMAT", "json")
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    let id_on = |page: String| {
        page.split_once("<code>")
            .unwrap()
            .1
            .split('<')
            .next()
            .unwrap()
            .to_owned()
    };

    let ours = id_on(ada.navigate("/auth/absent").await.expect(404).text());
    assert_has(&stack.vestibule().logged(&ours).await, "refused");

    stack
        .database
        .execute("alter function vestibule.read_session rename to broken")
        .await;
    stack
        .database
        .execute("select pg_notify('vestibule', '*')")
        .await;
    let outage = async || Some(ada.navigate("/").await).filter(|reply| reply.status == 503);
    let nginxs = id_on(
        kit::eventually_some("nginx shows its 503 page", outage)
            .await
            .text(),
    );
    let line: Value = serde_json::from_str(&stack.vestibule().logged(&nginxs).await).unwrap();
    assert_has(&line.to_string(), "Postgres");
}
