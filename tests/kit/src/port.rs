use std::fmt;
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::ops::Range;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

use tokio::net::TcpSocket;

/// Below the ports that the kernel gives to outgoing connections and to `bind(0)`.
const CANDIDATES: Range<u16> = 20_000..32_000;

/// A loopback TCP port that stays ours while its server is down.
///
/// The UDP port of the same number is the lock, which every process that uses this kit respects.
#[derive(Debug)]
pub struct Port {
    address: SocketAddr,
    lock: Option<UdpSocket>,
}

impl Port {
    /// Reserves any free port. They are taken in turn, since not every server can bind one whose
    /// last connections still linger.
    pub fn reserve() -> Self {
        static TURN: LazyLock<AtomicU32> =
            LazyLock::new(|| u32::from(rand::random::<u16>()).into());
        let next = || TURN.fetch_add(1, Ordering::Relaxed) as usize % CANDIDATES.len();
        (0..1000)
            .find_map(|_| Self::exactly(CANDIDATES.start + next() as u16))
            .expect("a free port on loopback")
    }

    /// Reserves this port, if it is free.
    pub fn exactly(number: u16) -> Option<Self> {
        let address = SocketAddr::from((Ipv4Addr::LOCALHOST, number));
        let lock = UdpSocket::bind(address).ok()?;
        // The probe never listens, so a copy of it in a half-started child blocks nobody.
        let probe = TcpSocket::new_v4().ok()?;
        probe.set_reuseaddr(true).ok()?;
        probe.bind(address).ok()?;
        Some(Self {
            address,
            lock: Some(lock),
        })
    }

    /// Frees the UDP port for a server that speaks QUIC, whose socket is then the lock.
    pub fn for_quic(mut self) -> Self {
        self.lock.take();
        self
    }

    /// `127.0.0.1` with this port.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The port's number.
    pub fn number(&self) -> u16 {
        self.address.port()
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}
