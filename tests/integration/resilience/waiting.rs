//! A session that waits for its refresh is busy, not down.

use kit::{Browser, BrowserOptions, StackBuilder, repository};
use standin::{Endpoint, Fault};

use super::*;

const RATE_LIMITED: Fault = Fault::Error(429, "over_request_rate_limit");

/// Ada, whose session has to wait until the stand-in's faults are cleared.
async fn waiting(builder: StackBuilder) -> (Stack, Visitor) {
    let stack = builder.start().await;
    let ada = stack.signed_in(ADA).await;
    stack.standin.fail(Endpoint::Refresh, RATE_LIMITED);
    demand_refresh(&stack, ADA).await;
    for instance in &stack.instances {
        eventually("the session waits", async || {
            status(&ada, instance).await == 503
        })
        .await;
    }
    (stack, ada)
}

/// Asserts the 503 with its time to wait, and gives the URL that the page loads by itself, if any.
#[track_caller]
fn goes_on_to(reply: &Reply) -> Option<String> {
    assert_eq!(reply.status, 503, "{reply:?}");
    assert_eq!(reply.header("retry-after"), Some("5"), "{reply:?}");
    let page = reply.text();
    let (_, url) = page.split_once(r#"http-equiv="refresh" content="5;url="#)?;
    Some(url.split('"').next()?.replace("&#38;", "&"))
}

#[tokio::test]
async fn those_beyond_the_rate_limit_wait_and_then_arrive() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_SESSIONS", "100/1h");
    let mut stack = builder.start().await;
    let mut devices = vec![stack.signed_in(ADA).await];
    for _ in 1..35 {
        devices.push(another_device(&stack, ADA).await);
    }
    stack.instances[0]
        .restart_with(|settings| settings.set("VESTIBULE_SUPABASE_TOKEN_RATE", "1/1h"))
        .await;
    demand_refresh(&stack, ADA).await;

    let mut in_line = Vec::new();
    for device in &devices {
        let reply = device.navigate("/page?a=1&b=2").await;
        if reply.status != 200 {
            assert_eq!(goes_on_to(&reply).as_deref(), Some("/page?a=1&b=2"));
            in_line.push(device);
        }
    }

    assert!(in_line.len() >= 5, "Supabase's bucket holds 30 calls");
    let log = stack.vestibule().whole_log().await;
    assert!(
        !log.contains("outage") && !log.contains("a refresh failed"),
        "{log}"
    );
    let limit = "VESTIBULE_SUPABASE_TOKEN_RATE";
    assert_eq!(log.matches(limit).count(), 1, "{log}");
    // A failure would lengthen the pause after the next one, and hold up a step-up.
    let failed = "vestibule.sessions where refresh_failures > 0";
    assert_eq!(stack.database.count(failed).await, 0);
    stack.instances[0]
        .restart_with(|settings| settings.set("VESTIBULE_SUPABASE_TOKEN_RATE", "off"))
        .await;
    for device in in_line {
        assert_recovers(device, stack.vestibule()).await;
    }
}

#[tokio::test]
async fn only_a_page_that_was_fetched_goes_on_by_itself() {
    let released = Stack::builder().nginx_files(repository().join("tests/released/nginx"));
    for builder in [Stack::builder().instances(2), released] {
        let (stack, ada) = waiting(builder).await;

        for (asked, next) in [
            ("/page?q=%22", "/page?q=%22"),
            ("//other.test/page", "/.//other.test/page"),
            ("/auth/account", "/auth/account"),
        ] {
            let reply = ada.navigate(&stack.url(asked)).await;
            assert_eq!(goes_on_to(&reply).as_deref(), Some(next));
        }
        let form = ada.submit("/comments", &[("text", "hello")]).await;
        assert_eq!(goes_on_to(&form), None);
        assert!(form.text().contains("has not arrived"), "{form:?}");
        for reply in [
            ada.get("/api").await,
            ada.get("/auth/session").await,
            ada.post("/a.B/C")
                .header("content-type", "application/grpc")
                .await,
            ada.get("/socket").websocket().await.expect_err("no socket"),
            ada.submit("/auth/account", &[]).await,
        ] {
            assert_eq!(goes_on_to(&reply), None);
        }
        assert_eq!(stack.app.requests(), 0);
        ada.logout().await;
    }
}

#[tokio::test]
async fn a_refresh_that_is_slow_is_waited_for_too() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    demand_refresh(&stack, ADA).await;
    let held_elsewhere = "update vestibule.sessions
        set refresh_running = true, refresh_not_before = now() + interval '1 hour'";
    stack.database.execute(held_elsewhere).await;

    let stopped = async || Some(ada.navigate("/page").await).filter(|it| it.status != 200);
    let reply = kit::eventually_some("the session needs its refresh", stopped).await;

    assert_eq!(goes_on_to(&reply).as_deref(), Some("/page"));
}

#[tokio::test]
async fn another_proxy_gets_the_page_and_a_hand_written_check_a_503() {
    let (stack, ada) = waiting(Stack::builder()).await;
    let ada = ada.at(&stack.vestibule().url(""));
    let ask = |method| {
        ada.navigate("/forward-auth")
            .header("x-forwarded-method", method)
            .header("x-forwarded-uri", "/page?a=1")
    };

    assert_eq!(goes_on_to(&ask("GET").await).as_deref(), Some("/page?a=1"));
    let form = ask("POST").await;
    assert_eq!(goes_on_to(&form), None);
    assert!(form.text().contains("has not arrived"), "{form:?}");
    assert_eq!(goes_on_to(&ada.navigate("/verify").await), None);
    let counted = |outcome| format!(r#"verifications_total{{outcome="{outcome}"}}"#);
    assert_eq!(metric(stack.vestibule(), &counted("busy")).await, 4);
    assert_eq!(metric(stack.vestibule(), &counted("unavailable")).await, 0);
}

#[tokio::test]
async fn the_page_is_translated_and_goes_on_without_a_script() {
    let stack = Stack::start().await;
    stack.add_user(ADA);
    let browser = Browser::with(BrowserOptions {
        javascript: false,
        language: "de",
        ..BrowserOptions::default()
    })
    .await;
    browser.open(&stack.url("/")).await;
    browser.login(ADA, PASSWORD).await;
    stack.standin.fail(Endpoint::Refresh, RATE_LIMITED);
    demand_refresh(&stack, ADA).await;
    let has_to_wait = async || {
        browser.open(&stack.url("/")).await;
        browser.get("title").await == "Bitte warten"
    };
    eventually("the session waits", has_to_wait).await;

    browser.open(&stack.url("/echo?a=1&b=2#part")).await;
    stack.standin.clear_faults();

    let is_there = format!("document.body?.textContent.includes('{ADA}') === true");
    browser.wait_until("the app shows", &is_there).await;
    assert!(browser.url().await.starts_with(&stack.url("/echo?a=1&b=2")));
}
