//! What counts as one client.

use std::net::{IpAddr, Ipv6Addr};

/// An IPv4 address itself, and the /64 of an IPv6 address, since a client commonly has all of one.
pub fn network_of(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}
