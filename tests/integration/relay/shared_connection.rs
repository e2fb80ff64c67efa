//! Long answers to a [`Visitor`], which share one connection when it speaks HTTP/2.

use reqwest::Response;

use super::*;

/// An answer whose first part has arrived, and the app's end of it.
async fn begin(site: &Site, visitor: &Visitor, path: &str, kind: &str) -> (Response, TcpStream) {
    let app = async {
        let mut app = site.accept().await;
        read_until(&mut app, "\r\n\r\n").await;
        let head = format!("HTTP/1.1 200 OK\r\nContent-Type: {kind}\r\nX-Accel-Buffering: no");
        write(&mut app, format!("{head}\r\n\r\ndata: first\n\n")).await;
        app
    };
    let request = visitor.get(path).header("accept", kind);
    let (response, app) = tokio::join!(request.open(PATIENCE), app);
    let mut response = response.unwrap();
    assert_eq!(response.chunk().await.unwrap().unwrap(), "data: first\n\n");
    (response, app)
}

#[tokio::test]
async fn a_logout_ends_a_stream_cuts_a_download_and_spares_another_users_answers() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    // A copy shares the connection, as two users do behind a proxy.
    let bob = ada.copy();
    for (name, value) in site.stack.signed_in(BOB).await.cookies() {
        bob.set_cookie(&name, &value);
    }
    let kinds = [("/live/", "text/event-stream"), ("/all/", "video/mp4")];
    let [events, film] = kinds;
    let (stream, mut streaming) = begin(&site, &ada, events.0, events.1).await;
    let (download, mut sending) = begin(&site, &ada, film.0, film.1).await;
    let mut spared = Vec::new();
    for (path, kind) in kinds {
        spared.push(begin(&site, &bob, path, kind).await);
    }

    ada.logout().await;

    assert_eq!(stream.text().await.unwrap(), "");
    let cut = download.bytes().await.unwrap_err();
    assert!(!cut.is_timeout(), "{cut}");
    assert_eq!(rest(&mut streaming).await, b"");
    assert_eq!(rest(&mut sending).await, b"");
    for (response, mut app) in spared {
        write(&mut app, "data: last\n\n").await;
        drop(app);
        assert_eq!(response.text().await.unwrap(), "data: last\n\n");
    }
}

#[tokio::test]
async fn a_client_that_gives_up_one_answer_keeps_the_other() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    let (given_up, mut its_app) = begin(&site, &ada, "/live/", "text/event-stream").await;
    let (mut kept, mut app) = begin(&site, &ada, "/live/", "text/event-stream").await;

    drop(given_up);

    assert_eq!(rest(&mut its_app).await, b"");
    write(&mut app, "data: next\n\n").await;
    assert_eq!(kept.chunk().await.unwrap().unwrap(), "data: next\n\n");
    ada.logout().await;
    assert_eq!(kept.text().await.unwrap(), "");
}
