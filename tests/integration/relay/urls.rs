//! The URLs that go to an app behind `relay.conf`, and those that come back.

use super::*;

/// The headers of a request that goes straight to the app, and of one that is relayed.
fn both_ways(visitor: &Visitor) -> [String; 2] {
    let straight = format!("Cookie: {}\r\n", cookie(visitor));
    let relayed = format!("{straight}Accept: text/event-stream\r\n");
    [straight, relayed]
}

#[tokio::test]
async fn the_app_gets_a_url_with_raw_letters_as_it_does_without_the_relay() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    let ways = both_ways(&ada);
    for (sent, expected) in [
        ("/live/events?q=Zoë", "/live/events?q=Zoë"),
        ("/live/Zoë", "/live/Zoë"),
        ("/live//a%2Fb%20%3F/ë?q=%26?", "/live//a%2Fb%20%3F/ë?q=%26?"),
        ("/stripped/a%20%3Fb/ë?q=Zoë", "/inner/a%20%3Fb/%C3%AB?q=Zoë"),
    ] {
        for headers in &ways {
            let (mut client, mut app, head) = site.ask(&format!("GET {sent}"), headers).await;
            let line = format!("GET {expected} HTTP/1.1\r\n");
            assert!(head.starts_with(&line), "{sent}: {head}");
            assert!(!head.to_lowercase().contains("ticket"), "{head}");
            write(&mut app, "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n").await;
            assert!(read_until(&mut client, "\r\n").await.contains(" 200 "));
        }
    }

    let [_, relayed] = &ways;
    let (mut client, _app, head) = site.ask("GET /live/<`>?q={\"a\":1}", relayed).await;
    // The relay's HTTP client encodes these.
    let line = kit::by_wiring(
        "GET /live/%3C%60%3E?q={%22a%22:1} ",
        "GET /live/<`>?q={\"a\":1} ",
    );
    assert!(head.starts_with(line), "{head}");
    ada.logout().await;
    assert!(read_until(&mut client, "\r\n").await.contains(" 401 "));
}

#[tokio::test]
async fn a_line_break_in_such_a_url_adds_no_header() {
    let site = Site::with(Stack::builder().includes()).await;
    let [_, relayed] = both_ways(&site.stack.signed_in(ADA).await);
    let mut refused = site.send("GET /live/ë%0D%0AX-A:%20b", &relayed).await;
    assert!(read_until(&mut refused, "\r\n").await.contains(" 400 "));
}

#[tokio::test]
async fn an_apps_redirect_to_its_own_address_leads_to_the_site() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    let own = site.app.local_addr().unwrap();
    for headers in both_ways(&ada) {
        let (mut client, mut app, _) = site.ask("GET /live/", &headers).await;
        let redirects = format!("Location: http://{own}/a\r\nRefresh: 1; url=http://{own}/b");
        let answer = format!("HTTP/1.1 302 Found\r\n{redirects}\r\nContent-Length: 0\r\n\r\n");
        write(&mut app, answer).await;
        let head = read_until(&mut client, "\r\n\r\n").await;
        assert!(head.contains(&site.stack.url("/a\r\n")), "{head}");
        assert!(head.contains("1; url=/b\r\n"), "{head}");
    }
}

#[tokio::test]
async fn an_app_on_port_80_names_its_own_address_without_the_port() {
    // No test may listen on port 80, so the location's last line sends the request elsewhere.
    let port = kit::Port::reserve();
    let app = format!(
        "upstream inner {{ server {0}; }}
        server {{ listen {0}; return 302 http://inner/a; }}",
        port.address()
    );
    let location = "location /live/ {
        auth_request off;
        include vestibule/app.conf; set $vestibule_app inner:80; include vestibule/relay.conf;
        set $vst_route inner;
    }";
    let stack = Stack::builder()
        .includes()
        .http(&app)
        .server(location)
        .start()
        .await;
    let reply = stack.visitor().get("/live/").await.expect(302);
    assert_eq!(reply.location(), stack.url("/a"));
}
