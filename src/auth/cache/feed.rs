//! Passes each session that leaves this instance's cache on to the caches of the nginx module.

use tokio::sync::{broadcast, mpsc};

use crate::infra::db::SessionKey;

/// A subscriber that falls further behind has to take every session for revoked.
const BACKLOG: usize = 2048;

pub struct Feed(broadcast::Sender<FeedItem>);

#[derive(Clone)]
pub enum FeedItem {
    /// `None` stands for all sessions.
    Revoked(Option<SessionKey>),
    Barrier(Barrier),
}

/// A subscriber drops this once it has passed on all that came before.
#[derive(Clone)]
pub struct Barrier {
    _held: mpsc::Sender<()>,
}

impl Default for Feed {
    fn default() -> Self {
        Self(broadcast::Sender::new(BACKLOG))
    }
}

impl Feed {
    pub fn subscribe(&self) -> broadcast::Receiver<FeedItem> {
        self.0.subscribe()
    }

    /// Call this after the slot is dropped, so that a look-up which follows the news finds it gone.
    pub(in crate::auth) fn revoke(&self, session: Option<SessionKey>) {
        // Without a subscriber there is nobody to tell.
        let _ = self.0.send(FeedItem::Revoked(session));
    }

    /// Waits until every subscriber has passed on the revocations so far.
    pub async fn delivered(&self) {
        if self.0.receiver_count() > 0 {
            let (_held, mut released) = mpsc::channel(1);
            drop(self.0.send(FeedItem::Barrier(Barrier { _held })));
            released.recv().await;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::pin::pin;

    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn delivery_waits_for_every_subscriber_and_for_nobody_else() {
        let feed = Feed::default();
        assert!(feed.delivered().now_or_never().is_some());

        let (mut first, mut second) = (feed.subscribe(), feed.subscribe());
        let mut delivered = pin!(feed.delivered());
        assert!(delivered.as_mut().now_or_never().is_none());
        drop(first.try_recv().unwrap());
        let held = second.try_recv().unwrap();
        assert!(delivered.as_mut().now_or_never().is_none());
        drop(held);
        assert!(delivered.now_or_never().is_some());
    }
}
