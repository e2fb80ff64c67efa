//! A listener between nginx and an app, which shows what the app was sent in any protocol.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

type Record = Arc<Mutex<Vec<u8>>>;

pub struct Tap {
    pub address: SocketAddr,
    record: Record,
}

impl Tap {
    /// Passes connections on to `app` until the test ends.
    pub async fn before(app: SocketAddr) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let tap = Self {
            address: listener.local_addr().unwrap(),
            record: Record::default(),
        };
        let record = tap.record.clone();
        tokio::spawn(async move {
            while let Ok((nginx, _)) = listener.accept().await {
                tokio::spawn(pass_on(nginx, app, record.clone()));
            }
        });
        tap
    }

    /// All that nginx has sent.
    pub fn record(&self) -> String {
        String::from_utf8_lossy(&self.record.lock().unwrap()).into_owned()
    }
}

async fn pass_on(mut nginx: TcpStream, app: SocketAddr, record: Record) -> io::Result<()> {
    let mut app = TcpStream::connect(app).await?;
    let ((mut from_nginx, mut to_nginx), (mut from_app, mut to_app)) = (nginx.split(), app.split());
    let requests = async {
        let mut buffer = Vec::with_capacity(64 * 1024);
        while from_nginx.read_buf(&mut buffer).await? > 0 {
            record.lock().unwrap().extend(&buffer);
            to_app.write_all(&buffer).await?;
            buffer.clear();
        }
        to_app.shutdown().await
    };
    let answers = async {
        let copied = tokio::io::copy(&mut from_app, &mut to_nginx).await;
        to_nginx.shutdown().await.and(copied.map(drop))
    };
    let (requests, answers) = tokio::join!(requests, answers);
    requests.and(answers)
}
