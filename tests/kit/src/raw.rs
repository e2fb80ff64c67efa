//! HTTP as bytes, for requests that a well-behaved client would tidy up or refuse.

use std::net::SocketAddr;

use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use crate::{PATIENCE, Reply};

/// Sends exactly `request` on a new connection and reads one response.
pub async fn raw_request(address: SocketAddr, request: impl AsRef<[u8]>) -> Reply {
    RawConnection::open(address).await.request(request).await
}

/// One connection, for several requests or for one sent in parts. It cannot read an answer to HEAD.
pub struct RawConnection(BufReader<TcpStream>);

impl RawConnection {
    /// Connects.
    pub async fn open(address: SocketAddr) -> Self {
        Self(BufReader::new(
            TcpStream::connect(address).await.expect("connect"),
        ))
    }

    /// Sends exactly `request` and reads one response.
    pub async fn request(&mut self, request: impl AsRef<[u8]>) -> Reply {
        self.send(request).await;
        self.reply().await
    }

    /// Sends exactly `bytes`.
    pub async fn send(&mut self, bytes: impl AsRef<[u8]>) {
        // A server may answer and hang up before it has read everything.
        let sending = tokio::time::timeout(PATIENCE, self.0.write_all(bytes.as_ref()));
        let _ = sending.await.expect("the server reads the request");
    }

    /// Reads one response.
    pub async fn reply(&mut self) -> Reply {
        tokio::time::timeout(PATIENCE, self.read_reply())
            .await
            .expect("a response in time")
    }

    async fn read_reply(&mut self) -> Reply {
        let first = self.line().await;
        let status = first.split(' ').nth(1).and_then(|code| code.parse().ok());
        let status = status.unwrap_or_else(|| panic!("not a status line: {first:?}"));
        let mut reply = Reply {
            was_redirected: false,
            status,
            headers: HeaderMap::new(),
            body: Vec::new(),
        };
        while let Some((name, value)) = self.line().await.split_once(':') {
            reply.headers.append(
                HeaderName::try_from(name).expect("a header name"),
                HeaderValue::from_bytes(value.trim().as_bytes()).expect("a header value"),
            );
        }
        if let Some(length) = reply.header("content-length") {
            reply.body = self.exactly(length.parse().expect("a length")).await;
        } else if reply.header("transfer-encoding") == Some("chunked") {
            reply.body = self.chunks().await;
        } else if !matches!(status, 100..200 | 204 | 304) {
            self.0
                .read_to_end(&mut reply.body)
                .await
                .expect("read a body");
        }
        reply
    }

    async fn chunks(&mut self) -> Vec<u8> {
        let mut body = Vec::new();
        loop {
            let length = usize::from_str_radix(&self.line().await, 16).expect("a chunk's length");
            body.extend(self.exactly(length).await);
            self.line().await;
            if length == 0 {
                return body;
            }
        }
    }

    async fn line(&mut self) -> String {
        let mut line = Vec::new();
        self.0
            .read_until(b'\n', &mut line)
            .await
            .expect("read a line");
        String::from_utf8_lossy(line.trim_ascii_end()).into_owned()
    }

    async fn exactly(&mut self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.0.read_exact(&mut bytes).await.expect("read a body");
        bytes
    }
}
