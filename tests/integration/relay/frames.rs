//! Bytes pass unchanged, at the pace of the slower end, and a close never breaks a frame.

use tokio_tungstenite::tungstenite::protocol::{
    CloseFrame,
    frame::{
        Frame,
        coding::{Data, OpCode},
    },
};

use super::*;

const MEGABYTE: usize = 1 << 20;

fn noise(length: usize) -> Vec<u8> {
    let pattern: Vec<u8> = (0..=250).collect();
    let mut bytes = pattern.repeat(length / pattern.len() + 1);
    bytes.truncate(length);
    bytes
}

fn fragment(text: &'static str, kind: Data, is_last: bool) -> Message {
    Message::Frame(Frame::message(text, OpCode::Data(kind), is_last))
}

async fn exchange_every_kind(from: &mut Socket, to: &mut Socket) {
    let mut messages = vec![
        Message::text("grüße"),
        Message::text(""),
        Message::Pong("?".into()),
    ];
    messages.extend([0, 125, 126, 65_535, 65_536, MEGABYTE].map(|it| Message::binary(noise(it))));
    for message in messages {
        let (sent, received) = tokio::join!(from.send(message.clone()), next(to));
        assert!(sent.is_ok() && received.unwrap() == message);
    }
    from.send(fragment("in ", Data::Text, false)).await.unwrap();
    from.send(Message::Ping("between".into())).await.unwrap();
    from.send(fragment("parts", Data::Continue, true))
        .await
        .unwrap();
    assert_eq!(next(to).await.unwrap(), Message::Ping("between".into()));
    assert_eq!(next(to).await.unwrap(), "in parts".into());
    to.flush().await.unwrap();
    assert_eq!(next(from).await.unwrap(), Message::Pong("between".into()));
}

#[tokio::test]
async fn every_kind_of_frame_passes_both_ways_and_so_does_either_sides_close() {
    let site = Site::start().await;
    let cookie = cookie(&site.stack.signed_in(ADA).await);
    let headers = [
        ("cookie", cookie.as_str()),
        ("sec-websocket-protocol", "v1.kernel"),
    ];
    for by_client in [true, false] {
        // The library's client fails unless its subprotocol comes back.
        let Pair { client, app, .. } = site.open_with("/live/", &headers).await;
        site.until_open(1).await;
        let (mut one, mut other) = if by_client {
            (client, app)
        } else {
            (app, client)
        };
        exchange_every_kind(&mut one, &mut other).await;

        let (code, reason) = (4321.into(), "mine".into());
        one.close(Some(CloseFrame { code, reason })).await.unwrap();
        let closes = tokio::join!(async move { close_of(&mut other).await }, async move {
            close_of(&mut one).await
        });
        assert_eq!(closes, ((4321, "mine".into()), (4321, "mine".into())));
        site.until_open(0).await;
    }
    site.assert_closes("client_closed", 1).await;
    site.assert_closes("app_closed", 1).await;
}

/// By hand, since the library cannot compress. Gives the client's connection and the app's.
async fn raw_pair(site: &Site, visitor: &Visitor, greeting: &[u8]) -> (TcpStream, TcpStream) {
    const DEFLATE: &str = "permessage-deflate; client_max_window_bits=12\r\n";
    let handshake = format!(
        "Cookie: {}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Extensions: {DEFLATE}",
        cookie(visitor)
    );
    let (mut client, mut app, seen) = site.ask("GET /live/", &handshake).await;
    assert!(seen.contains(DEFLATE), "{seen}");
    let answer = format!(
        "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\
         Sec-WebSocket-Extensions: {DEFLATE}\r\n"
    );
    write(&mut app, [answer.as_bytes(), greeting].concat()).await;
    let answer = read_until(&mut client, "\r\n\r\n").await;
    assert!(
        answer.starts_with("HTTP/1.1 101") && answer.contains(DEFLATE),
        "{answer}"
    );
    (client, app)
}

async fn assert_reads(stream: &mut TcpStream, expected: &[u8]) {
    let mut bytes = vec![0; expected.len()];
    soon(stream.read_exact(&mut bytes)).await.unwrap();
    assert!(bytes == expected, "other bytes arrived");
}

#[tokio::test]
async fn compressed_frames_pass_as_they_are_and_other_bytes_end_the_connection() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    let hello = [0xc1, 0x07, 0xf2, 0x48, 0xcd, 0xc9, 0xc9, 0x07, 0x00];
    let (mut client, mut app) = raw_pair(&site, &ada, &hello).await;
    assert_reads(&mut client, &hello).await;

    let masked = [&[0xc1, 0x87, 1, 2, 3, 4], &hello[2..]].concat();
    write(&mut client, &masked).await;
    assert_reads(&mut app, &masked).await;

    write(&mut client, [0x83, 0x80, 0, 0, 0, 0]).await;
    assert_eq!(rest(&mut client).await, b"\x88\x0b\x03\xeabad_frame");
    site.assert_closes("bad_frame", 1).await;
}

#[tokio::test]
async fn a_message_of_200_megabytes_waits_for_its_reader() {
    const LENGTH: usize = 200 * MEGABYTE;
    let site = Site::start().await;
    let (client, app) = raw_pair(&site, &site.stack.signed_in(ADA).await, &[]).await;
    let (mut ends, block) = ([client, app], noise(MEGABYTE));
    for mask in [&[0, 0, 0, 0][..], &[]] {
        let [from, to] = &mut ends;
        let length = if mask.is_empty() { 0x7f } else { 0xff };
        let header = [&[0x82, length], &(LENGTH as u64).to_be_bytes()[..], mask].concat();
        let written = std::cell::Cell::new(0);
        let writer = async {
            write(from, &header).await;
            while written.get() < LENGTH {
                write(from, &block).await;
                written.set(written.get() + MEGABYTE);
            }
        };
        let reader = async {
            let_the_relay_look().await;
            // The kernel's buffers hold some megabytes on each of the three hops.
            assert!(written.get() < LENGTH / 2, "{}", written.get());
            assert_reads(to, &header).await;
            for _ in 0..LENGTH / MEGABYTE {
                assert_reads(to, &block).await;
            }
        };
        tokio::join!(writer, reader);
        ends.reverse();
    }
}

#[tokio::test]
async fn a_logout_lets_the_current_message_finish_but_no_other_begin() {
    let site = Site::start().await;
    let ada = site.stack.signed_in(ADA).await;
    let close = b"\x88\x0f\x11\x31session_ended";
    let (mut finished, mut finishing) = raw_pair(&site, &ada, b"\x01\x04ab").await;
    let (mut between_fragments, _silent) = raw_pair(&site, &ada, b"\x01\x02ab").await;
    let (mut inside_a_frame, mut stuck) = raw_pair(&site, &ada, b"\x81\x04ab").await;

    ada.logout().await;
    write(&mut finishing, b"cd\x80\x02ef\x81\x06secret").await;
    write(&mut inside_a_frame, b"\x81\x84\0\0\0\0late").await;

    assert_eq!(
        rest(&mut finished).await,
        [&b"\x01\x04abcd\x80\x02ef"[..], close].concat()
    );
    assert_eq!(
        rest(&mut between_fragments).await,
        [&b"\x01\x02ab"[..], close].concat()
    );
    assert_eq!(rest(&mut inside_a_frame).await, b"\x81\x04ab");
    assert!(rest(&mut stuck).await.starts_with(&[0x88]));
}
