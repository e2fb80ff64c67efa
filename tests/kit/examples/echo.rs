//! The benchmark's WebSocket app. It does as little as it can, so that it hides none of the relay's cost.
//!
//! `echo ADDRESS BYTES` sends every message back, and reads up to that many bytes at a time.

use std::{env, io};

use futures_util::{SinkExt, StreamExt};
use tokio::net::{TcpSocket, TcpStream};
use tokio_tungstenite::accept_async_with_config;
use tokio_tungstenite::tungstenite::{self, protocol::WebSocketConfig};

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    let argument = |index| env::args().nth(index).expect("echo ADDRESS BYTES");
    let config = WebSocketConfig::default().read_buffer_size(argument(2).parse().expect("a size"));
    let socket = TcpSocket::new_v4()?;
    socket.bind(argument(1).parse().expect("an address"))?;
    let listener = socket.listen(1024)?;
    loop {
        let (stream, _) = listener.accept().await?;
        tokio::spawn(echo(stream, config));
    }
}

async fn echo(stream: TcpStream, config: WebSocketConfig) -> tungstenite::Result<()> {
    stream.set_nodelay(true)?;
    let mut socket = accept_async_with_config(stream, Some(config)).await?;
    while let Some(message) = socket.next().await.transpose()? {
        if message.is_binary() {
            socket.send(message).await?;
        }
    }
    Ok(())
}
