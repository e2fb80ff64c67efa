//! A connection of its own that only listens.

use std::future::poll_fn;

use base64::{Engine, prelude::BASE64_STANDARD};
use tokio::{sync::mpsc, task::JoinHandle, time::timeout};
use tokio_postgres::{AsyncMessage, Client, Notification};
use uuid::Uuid;

use super::{CONNECT_DEADLINE, Db, DbError, Result, SessionKey};

const CHANNEL: &str = "vestibule";

pub enum Announcement {
    Changed(SessionKey),
    AllChanged,
    /// `reload_user` was called or JWTs were revoked, whether or not the user has a session.
    UserChanged(Uuid),
    AllUsersChanged,
    /// One of this listener's own heartbeats came back.
    Beat(u64),
}

pub struct Listener {
    notifications: mpsc::Receiver<Notification>,
    driver: JoinHandle<()>,
    /// Dropping the client would close the connection.
    client: Client,
}

impl Db {
    /// Listens for changed sessions, and for the heartbeats sent to `name`.
    pub async fn listen(&self, name: u64) -> Result<Listener> {
        let connect = async {
            let (client, mut connection) = self.config.connect(self.tls.clone()).await?;
            let (sender, notifications) = mpsc::channel(1024);
            let driver = tokio::spawn(async move {
                while let Some(Ok(message)) =
                    poll_fn(|context| connection.poll_message(context)).await
                {
                    if let AsyncMessage::Notification(notification) = message
                        && sender.send(notification).await.is_err()
                    {
                        break;
                    }
                }
            });
            let listener = Listener {
                notifications,
                driver,
                client,
            };
            let listen = format!("listen {CHANNEL}; listen {CHANNEL}_{name}");
            listener.client.batch_execute(&listen).await?;
            Ok(listener)
        };
        timeout(CONNECT_DEADLINE, connect)
            .await
            .map_err(|_| DbError::Timeout)?
    }

    /// The heartbeat goes through the pool, since behind a transaction pooler a listener would hear its
    /// own statements and nothing else. It also tells whether Postgres is read-only.
    pub async fn heartbeat(&self, listener: u64, beat: u64) -> Result<bool> {
        let (listener, beat) = (listener.to_string(), beat.to_string());
        let sending = "from vestibule.heartbeat($1, $2)";
        self.ask_if_read_only(sending, &[&listener, &beat]).await
    }
}

impl Listener {
    /// `None` once the connection has closed.
    pub async fn next(&mut self) -> Option<Announcement> {
        loop {
            let notification = self.notifications.recv().await?;
            let notice = match (notification.channel(), notification.payload()) {
                (CHANNEL, "*") => Some(Announcement::AllChanged),
                (CHANNEL, "user *") => Some(Announcement::AllUsersChanged),
                (CHANNEL, text) if let Some(id) = text.strip_prefix("user ") => {
                    id.parse().ok().map(Announcement::UserChanged)
                }
                (CHANNEL, key) => BASE64_STANDARD
                    .decode(key)
                    .ok()
                    .and_then(|key| key.try_into().ok())
                    .map(|key| Announcement::Changed(SessionKey(key))),
                (_, beat) => beat.parse().ok().map(Announcement::Beat),
            };
            if notice.is_some() {
                return notice;
            }
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.driver.abort();
    }
}
