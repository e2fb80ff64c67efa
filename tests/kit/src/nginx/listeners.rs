//! Changes a site's `listen` lines, so that it speaks HTTP/2 and all its workers get connections.

use std::collections::BTreeSet;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Mutex;

use super::Variant;
use super::text::rewrite;

/// Before 1.25.1, an address of nginx without TLS speaks either HTTP/1.1 or HTTP/2. So HTTP/2 gets
/// this address, with the site's own port.
pub(crate) const PLAIN_HTTP2: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 254);

static HTTP2_PORTS: Mutex<BTreeSet<u16>> = Mutex::new(BTreeSet::new());

/// Whether visitors are to speak HTTP/2 to this port.
pub(crate) fn speaks_http2(port: u16) -> bool {
    HTTP2_PORTS.lock().unwrap().contains(&port)
}

/// Has visitors speak HTTP/2 to a port until it is dropped.
pub(super) struct Http2Port(u16);

impl Drop for Http2Port {
    fn drop(&mut self) {
        HTTP2_PORTS.lock().unwrap().remove(&self.0);
    }
}

/// Changes the TCP listeners on `address`.
pub(super) fn adapt(
    config: &str,
    address: SocketAddr,
    variant: Variant,
) -> (String, Option<Http2Port>) {
    let (ours, mut is_found) = (address.to_string(), false);
    // Without this, one worker takes nearly every connection.
    let spread = if variant.workers > 1 {
        " reuseport"
    } else {
        ""
    };
    let config = rewrite(config, |name, value| {
        let has = |word: &str| value.split_whitespace().any(|part| part == word);
        if name != "listen" || !has(&ours) || has("quic") {
            return None;
        }
        let is_first = !std::mem::replace(&mut is_found, true);
        let spread = if is_first && !has("reuseport") {
            spread
        } else {
            ""
        };
        Some(match (variant.http2 && !has("http2"), has("ssl")) {
            (false, _) => format!("listen {value}{spread};"),
            (true, true) => format!("listen {value}{spread} http2;"),
            (true, false) => {
                let beside = value.replace(&address.ip().to_string(), &PLAIN_HTTP2.to_string());
                format!("listen {value}{spread}; listen {beside}{spread} http2;")
            }
        })
    });
    let port = (variant.http2 && is_found).then(|| {
        HTTP2_PORTS.lock().unwrap().insert(address.port());
        Http2Port(address.port())
    });
    (config, port)
}
