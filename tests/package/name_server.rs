//! A name server to which every name is 127.0.0.1.

use std::{
    net::{Ipv4Addr, UdpSocket},
    thread,
};

const HEADER: usize = 12;
const TYPE_A: [u8; 2] = [0, 1];
/// The question's name, type A, class IN, a minute to live, and four bytes of address.
const RECORD: [u8; 16] = [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 60, 0, 4, 127, 0, 0, 1];

/// Gives its address. `resolv.conf` cannot name a port, so it takes a loopback address of its own.
pub fn start() -> Ipv4Addr {
    let [_, _, high, low] = std::process::id().to_be_bytes();
    let address = Ipv4Addr::new(127, 53, high, low);
    let socket = UdpSocket::bind((address, 53)).unwrap();
    thread::spawn(move || {
        let mut query = [0; 512];
        while let Ok((length, client)) = socket.recv_from(&mut query) {
            let _ = socket.send_to(&answer(&query[..length]), client);
        }
    });
    address
}

fn answer(query: &[u8]) -> Vec<u8> {
    let question = &query[HEADER..];
    let name = question.iter().position(|&byte| byte == 0).unwrap() + 1;
    let records: &[_] = match question[name..].starts_with(&TYPE_A) {
        true => &[RECORD],
        false => &[],
    };
    let flags_and_counts = [0x81, 0x80, 0, 1, 0, records.len() as u8, 0, 0, 0, 0];
    let (id, question) = (&query[..2], &question[..name + 4]);
    [id, &flags_and_counts, question, records.as_flattened()].concat()
}
