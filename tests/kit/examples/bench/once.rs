//! Sends each request exactly once, which wrk cannot.

use std::io;
use std::net::SocketAddr;
use std::time::Instant;

use futures_util::{StreamExt, stream};
use kit::PATIENCE;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

/// The default of `keepalive_requests`, after which nginx closes a connection.
const MOST_ON_A_CONNECTION: usize = 1000;

/// The milliseconds that each request took, for those that got a 200.
pub async fn send(address: SocketAddr, requests: &[&str], connections: usize) -> Vec<f64> {
    let share = requests.len().div_ceil(connections);
    let shares = stream::iter(requests.chunks(share.clamp(1, MOST_ON_A_CONNECTION)));
    let delays = shares.map(async |share| in_turn(address, share).await.unwrap_or_default());
    delays.buffer_unordered(connections).concat().await
}

/// An answer with a body, which the app never gives, fails the whole connection.
async fn in_turn(address: SocketAddr, requests: &[&str]) -> io::Result<Vec<f64>> {
    let mut stream = TcpStream::connect(address).await?;
    stream.set_nodelay(true)?;
    let (mut answer, mut delays) = (Vec::with_capacity(4096), Vec::new());
    for request in requests {
        let sent_at = Instant::now();
        stream.write_all(request.as_bytes()).await?;
        answer.clear();
        while !answer.ends_with(b"\r\n\r\n") {
            let read = timeout(PATIENCE, stream.read_buf(&mut answer)).await??;
            let status = answer.get(..13);
            if read == 0 || status.is_some_and(|status| status != b"HTTP/1.1 200 ") {
                return Err(io::ErrorKind::InvalidData.into());
            }
        }
        delays.push(sent_at.elapsed().as_secs_f64() * 1e3);
    }
    Ok(delays)
}
