//! A request without a `Host` header, as every one over HTTP/3 is, keeps its port.

use kit::{Browser, Cli, Port, Stack, StackBuilder, TempDir, raw_request};
use serde_json::json;

use super::{WIKI, location, sites};
use crate::login::{ADA, PASSWORD, signed_in, with_ada};

/// To nginx's variables, HTTP/1.0 with the host in its request line looks just like HTTP/3.
#[tokio::test]
async fn the_hand_over_links_and_the_app_get_the_port_without_a_host_header() {
    let builder = Stack::builder().hosts(&["login.corp.test"]);
    let builder = builder.app_hosts(&[WIKI]);
    let (stack, ada) = signed_in(builder.server(&location("files", "link"))).await;
    let get = async |url: &str| {
        let request = format!("GET {url} HTTP/1.0\r\nAccept: text/html\r\n\r\n");
        raw_request(stack.nginx.address(), request).await
    };
    let wiki = stack.url_on(WIKI, "");

    let begin = get(&format!("{wiki}/")).await.expect(303);
    let hand_over = format!("{wiki}/_vestibule/login?");
    assert!(begin.location().starts_with(&hand_over), "{begin:?}");

    let target = json!({ "url": format!("{wiki}/files/echo") });
    let link = ada.post("/auth/links").json(&target).await.json();
    let seen = get(link["url"].as_str().unwrap()).await.expect(200).echo();
    for name in ["host", "x-forwarded-host"] {
        assert_eq!(seen.header(name), wiki.strip_prefix("http://"));
    }
}

/// The `Host` that a public location's app gets for a request without one.
async fn host_seen(builder: StackBuilder) -> Option<String> {
    let stack = builder.location("auth_request off;").start().await;
    let request = format!("GET {} HTTP/1.0\r\n\r\n", stack.url("/echo"));
    let seen = raw_request(stack.nginx.address(), request).await.echo();
    seen.header("host").map(str::to_owned)
}

#[tokio::test]
async fn the_files_for_a_site_without_ports_take_nginxs_own_for_a_mapped_one() {
    for (allowed, has_port) in [("wiki.test,a.test:443", false), ("wiki.test:8443", true)] {
        let files = TempDir::new("nginx");
        let write = Cli::new(["nginx", "--out", "."])
            .in_directory(files.path())
            .set("VESTIBULE_PUBLIC_URL", "https://login.test")
            .set("VESTIBULE_ALLOWED_HOSTS", allowed);
        write.run().await.expect_success();
        let host = host_seen(Stack::builder().nginx_files(files.path())).await;
        assert_eq!(host.unwrap().contains(':'), has_port, "{allowed}");
    }
}

#[tokio::test]
async fn a_server_whose_port_is_mapped_can_leave_it_out() {
    let builder = Stack::builder().server("set $vestibule_host $host;");
    assert_eq!(host_seen(builder).await.unwrap(), "127.0.0.1");
}

#[tokio::test]
#[ignore = "needs an nginx with HTTP/3: name it in NGINX, and run the tests with --ignored"]
async fn a_browser_signs_in_and_out_over_http_3() {
    let quic = "listen 127.0.0.1:{port} quic; add_header X-Protocol $server_protocol always;";
    let port = Port::reserve().for_quic();
    let number = port.number();
    let builder = sites().port(port).server(quic);
    let stack = with_ada(builder.server(&location("files", "link"))).await;
    let browser = Browser::over_quic(&stack.nginx.key_fingerprint()).await;
    let page = stack.url_on(WIKI, "/a?b=c");

    browser.open(&page).await;
    browser.login(ADA, PASSWORD).await;
    assert_eq!(browser.url().await, page);
    let script = "return (async () => {
        const made = await fetch('/_vestibule/links', {
            method: 'POST',
            headers: { 'Content-Type': 'application/json' },
            body: JSON.stringify({ url: '/files/echo' }),
        });
        const { url } = await made.json();
        const held = await fetch(url + '&fbclid=1', { credentials: 'omit' });
        const { host } = Object.fromEntries((await held.json()).headers);
        return [held.headers.get('X-Protocol'), new URL(url).host, host];
    })()";
    let host = format!("{WIKI}:{number}");
    assert_eq!(
        browser.script(script).await,
        json!(["HTTP/3.0", host, host])
    );

    browser.open(&stack.url_on(WIKI, "/auth/logout")).await;
    browser.follow("form button").await;
    browser.open(&page).await;
    assert!(browser.url().await.starts_with(&stack.url("/auth/login")));
}
