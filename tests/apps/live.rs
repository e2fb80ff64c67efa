//! Chromium's own `WebSocket` and `EventSource`, through the relay to uvicorn.

use std::time::Duration;

use kit::{Browser, PASSWORD, Port, Process, Stack, TempDir, eventually_some};
use serde_json::{Value, json};

use crate::installed;

const ADA: &str = "ada@example.com";

/// Connects as the manual says, and notes all that happens.
const CLIENT: &str = "
    window.sockets = [];
    (function connect() {
        const socket = new WebSocket(location.origin.replace('http', 'ws') + '/echo');
        const [seen, long] = [{}, 'Løvelace '.repeat(200000)];
        sockets.push(seen);
        socket.onopen = () => { seen.extensions = socket.extensions; socket.send(long) };
        socket.onmessage = ({ data }) => data === long ? seen.echoed = true : seen.token = data;
        socket.onclose = ({ code, reason, wasClean }) => {
            seen.close = [code, reason, wasClean];
            if (code !== 4401) connect();
        };
    })();

    window.events = [];
    window.opened = 0;
    window.source = new EventSource('/events');
    source.onopen = () => opened++;
    source.onmessage = ({ lastEventId, data }) => events.push([+lastEventId, data]);
";

#[tokio::test]
async fn both_come_back_with_a_new_token_and_neither_after_a_logout() {
    let (port, home) = (Port::reserve(), TempDir::new("live"));
    home.write("live_app.py", include_str!("live_app.py"));
    let mut command = installed("uvicorn", &home);
    command.args(["live_app:app", "--port", &port.to_string()]);
    let app = Process::spawn(&mut command, &home.path().join("log"), "KILL");
    let address = port.address();
    let builder = Stack::builder()
        .tls()
        .hosts(&["app.test"])
        .set("VESTIBULE_RELAY_APPS", address)
        .server(&format!(
            "location ~ ^/(events|echo|)$ {{
                auth_request /_vestibule/verify/access-token;
                include vestibule/app.conf;
                set $vestibule_app {address};
                include vestibule/relay.conf;
            }}"
        ));
    let (stack, browser) = tokio::join!(builder.start(), Browser::start());
    app.wait_for_port(address).await;
    stack.add_user(ADA);
    browser.open(&stack.url("/")).await;
    stack.standin.set_token_lifetime(Duration::from_secs(15));
    browser.login(ADA, PASSWORD).await;
    stack.standin.set_token_lifetime(Duration::from_secs(3600));
    browser.script(CLIENT).await;

    let renewed = "sockets[1]?.echoed && events.at(-1)[1] === sockets[1].token";
    until(&browser, renewed).await;
    let log_out = async {
        browser.open(&stack.url("/auth/logout")).await;
        browser.follow("form button").await;
    };
    browser.in_another_tab(log_out).await;

    let sockets = until(&browser, "sockets[1].close && sockets").await;
    let [first, second]: [Value; 2] = serde_json::from_value(sockets).unwrap();
    assert_eq!(first["close"], json!([1012, "token_expiring", true]));
    assert_eq!(second["close"], json!([4401, "session_ended", true]));
    assert_ne!(first["token"], second["token"]);
    for socket in [&first, &second] {
        let extensions = socket["extensions"].as_str().unwrap();
        assert!(extensions.starts_with("permessage-deflate"), "{socket}");
        assert_eq!(socket["echoed"], true);
    }

    // In this state it has given up for good.
    until(&browser, "source.readyState === EventSource.CLOSED").await;
    assert_eq!(browser.script("return opened").await, 2);
    let events = browser.script("return events").await;
    let events: Vec<(usize, Value)> = serde_json::from_value(events).unwrap();
    assert_eq!(events[0].1, first["token"]);
    let ids = events.iter().map(|event| event.0);
    assert!(ids.eq(1..=events.len()), "an event is lost or repeated");
}

/// Waits until this JavaScript expression is truthy, and gives its value.
async fn until(browser: &Browser, expression: &str) -> Value {
    let script = format!("return ({expression}) || null");
    eventually_some(expression, async || {
        Some(browser.script(&script).await).filter(|value| !value.is_null())
    })
    .await
}
