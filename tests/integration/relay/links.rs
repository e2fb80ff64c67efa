//! An event stream that was opened with a link.

use serde_json::json;

use super::*;

#[tokio::test]
async fn a_stream_ends_with_its_link_or_its_makers_session_and_takes_no_permit_of_theirs() {
    let builder = Stack::builder()
        .set("VESTIBULE_RELAY_SESSION_CONNECTIONS", "1")
        .set("VESTIBULE_RELAY_USER_CONNECTIONS", "1");
    let site = Site::with(builder).await;
    let ada = site.stack.signed_in(ADA).await;
    let open = async |seconds: u32| {
        let body = json!({ "url": "/shared/", "expires_in": seconds });
        let made = ada.post("/auth/links").json(&body).await.expect(200).json();
        let uri = made["url"].as_str().unwrap();
        let line = uri.replace(&site.stack.url(""), "GET ");
        let (mut client, mut app, _) = site.ask(&line, "Accept: text/event-stream\r\n").await;
        let head = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n";
        write(&mut app, format!("{head}data: first\n\n")).await;
        read_until(&mut client, "data: first\n\n").await;
        (client, app)
    };

    let (_client, mut app) = open(3).await;
    assert_eq!(rest(&mut app).await, b"");
    site.until_open(0).await;

    let (_client, mut app) = open(3600).await;
    let _her_own = site.open(&ada).await;
    site.until_open(2).await;
    ada.logout().await;
    assert_eq!(rest(&mut app).await, b"");
}
