//! The client's IP address, through any number of trusted proxies.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use actix_web::{HttpRequest, http::header::X_FORWARDED_FOR};
use ipnet::IpNet;

/// Only a Unix socket has no peer IP address, and whoever reaches that is the proxy.
pub fn is_from_proxy(request: &HttpRequest, trusted: &[IpNet]) -> bool {
    request
        .peer_addr()
        .is_none_or(|peer| is_trusted(peer.ip(), trusted))
}

pub fn client_address(request: &HttpRequest, trusted: &[IpNet]) -> IpAddr {
    let peer = request
        .peer_addr()
        .map_or(Ipv4Addr::LOCALHOST.into(), |peer| peer.ip().to_canonical());
    if !is_from_proxy(request, trusted) {
        return peer;
    }
    let headers = request.headers().get_all(X_FORWARDED_FOR);
    let headers: Vec<_> = headers.map(|value| value.as_bytes()).collect();
    forwarded_client(&headers.join(&b','), trusted).unwrap_or(peer)
}

/// Each proxy appends its own peer, so the list is true from the right up to the first stranger.
fn forwarded_client(list: &[u8], trusted: &[IpNet]) -> Option<IpAddr> {
    let mut client = None;
    for hop in list.rsplit(|&byte| byte == b',').map_while(parse_hop) {
        client = Some(hop);
        if !is_trusted(hop, trusted) {
            break;
        }
    }
    client
}

fn parse_hop(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    let address = hop
        .trim_matches(['[', ']'])
        .parse()
        .or_else(|_| hop.parse().map(|with_port: SocketAddr| with_port.ip()));
    address.ok().map(|address| address.to_canonical())
}

fn is_trusted(address: IpAddr, trusted: &[IpNet]) -> bool {
    trusted
        .iter()
        .any(|network| network.contains(&address.to_canonical()))
}

#[cfg(test)]
mod tests {
    use actix_web::{http::header::HeaderValue, test::TestRequest};
    use proptest::{collection::vec, prelude::*};

    use super::*;

    fn proxies() -> Vec<IpNet> {
        vec!["10.0.0.0/8".parse().unwrap()]
    }

    fn stranger() -> impl Strategy<Value = IpAddr> {
        any::<IpAddr>().prop_filter("a proxy", |&address| !is_trusted(address, &proxies()))
    }

    fn seen(peer: IpAddr, list: &[u8]) -> IpAddr {
        let request = TestRequest::default().peer_addr((peer, 1).into());
        let request =
            request.insert_header((X_FORWARDED_FOR, HeaderValue::from_bytes(list).unwrap()));
        client_address(&request.to_http_request(), &proxies())
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn nothing_that_a_client_sends_changes_its_address(
            client in stranger(),
            with_port: bool,
            made_up in vec(prop_oneof![0x20..0x7F_u8, 0x80..=0xFF_u8], 0..40),
            claimed: IpAddr,
            further_proxies in 0..4_usize,
        ) {
            let hop = if with_port { SocketAddr::from((client, 4711)).to_string() } else { client.to_string() };
            let appended = format!(", {claimed}, {hop}{}", ", 10.0.0.2".repeat(further_proxies));
            let mapped_proxy = "::ffff:10.0.0.1".parse().unwrap();
            prop_assert_eq!(seen(mapped_proxy, &[&made_up, appended.as_bytes()].concat()), client.to_canonical());
        }

        #[test]
        fn a_peer_that_is_no_proxy_is_the_client(peer in stranger(), claimed: IpAddr) {
            prop_assert_eq!(seen(peer, claimed.to_string().as_bytes()), peer.to_canonical());
        }
    }
}
