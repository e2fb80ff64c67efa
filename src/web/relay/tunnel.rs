//! A WebSocket from its handshake to its close.

use std::{
    cell::Cell,
    future::poll_fn,
    rc::Rc,
    task::{Context, Poll, ready},
};

use tokio::{
    io::{AsyncWriteExt, copy, sink},
    time::timeout,
};
use vestibule_common::ending::{CLOSE_PATIENCE, GOING_AWAY, ROUTINE_CLOSE_PATIENCE};

use super::{
    Ending, Guard,
    app::Stream,
    frames::{Until, close_frame},
    pump::{Pump, PumpStop},
};

pub struct Tunnel {
    client: Stream,
    app: Stream,
    to_app: Pump,
    to_client: Pump,
    activity: Rc<Cell<bool>>,
}

impl Tunnel {
    /// `greeting` is what the app sent right behind its answer to the handshake.
    pub async fn run(client: Stream, app: Stream, greeting: Vec<u8>, mut guard: Guard) {
        let Some(to_client) = Pump::beginning_with(&{ greeting }) else {
            return guard.record(Ending::BadFrame);
        };
        let mut tunnel = Self {
            client,
            app,
            to_app: Pump::default(),
            to_client,
            activity: Rc::clone(&guard.activity),
        };
        guard.expect_reconnect();
        let (Ok(ending) | Err(ending)) = guard.over(tunnel.carry()).await;
        guard.record(ending);
        // Boxed, so that an idle connection does not carry it.
        Box::pin(tunnel.close(ending, guard)).await;
    }

    /// Copies both directions until one side ends.
    async fn carry(&mut self) -> Ending {
        let mut first_to_close = None;
        poll_fn(|context| {
            let client = self.poll_to_app(context, Until::End);
            let app = self.poll_to_client(context, Until::End);
            first_to_close = first_to_close
                .or(self.to_app.frames.has_close.then_some(Ending::ClientClosed))
                .or(self.to_client.frames.has_close.then_some(Ending::AppClosed));
            match (client, app) {
                (Poll::Ready(PumpStop::BadFrame), _) | (_, Poll::Ready(PumpStop::BadFrame)) => {
                    Poll::Ready(Ending::BadFrame)
                }
                (Poll::Ready(_), _) => Poll::Ready(first_to_close.unwrap_or(Ending::ClientClosed)),
                (_, Poll::Ready(_)) => Poll::Ready(first_to_close.unwrap_or(Ending::AppClosed)),
                (Poll::Pending, Poll::Pending) => Poll::Pending,
            }
        })
        .await
    }

    async fn close(mut self, mut ending: Ending, mut guard: Guard) {
        if ending.is_routine()
            && let Err(graver) = guard.over(self.close_without_loss(ending)).await
        {
            ending = graver;
        }
        let mut from_client = self.to_app.fork();
        if let Some(code) = ending.close_code() {
            self.close_at_once(code, ending).await;
        }
        let app = async {
            flush(&mut self.to_app, &mut self.app).await;
            hang_up(&mut self.app).await;
        };
        let client = async {
            flush(&mut self.to_client, &mut self.client).await;
            // nginx closes the client's connection with ours, so wait for the answer to the close.
            if ending.close_code().is_some() {
                let answer = poll_fn(|context| {
                    from_client.poll(context, &mut self.client, &mut sink(), Until::AfterClose)
                });
                let _ = timeout(CLOSE_PATIENCE, answer).await;
            }
            hang_up(&mut self.client).await;
        };
        tokio::join!(app, client);
    }

    /// What the client sends before it answers our close still reaches the app, and so does that answer.
    async fn close_without_loss(&mut self, ending: Ending) {
        let messages = poll_fn(|context| {
            let is_sending = self.poll_to_app(context, Until::End).is_pending()
                && !self.to_app.frames.is_at(Until::BetweenMessages);
            ready!(self.poll_to_client(context, Until::BetweenMessages));
            if is_sending {
                Poll::Pending
            } else {
                Poll::Ready(())
            }
        });
        let _ = timeout(ROUTINE_CLOSE_PATIENCE, messages).await;
        if let Some(code) = ending.close_code()
            && self.to_client.frames.is_at(Until::BetweenMessages)
        {
            self.to_client
                .queue_close(&close_frame(code, ending.reason(), None));
            let answer = poll_fn(|context| {
                let _ = self.to_client.poll_unwritten(context, &mut self.client);
                self.poll_to_app(context, Until::AfterClose)
            });
            let _ = timeout(ROUTINE_CLOSE_PATIENCE, answer).await;
        }
    }

    /// Nothing more of the client's reaches the app. The client gets the rest of the message that
    /// it is receiving, or at least of that frame, since a close frame cannot stand inside another.
    async fn close_at_once(&mut self, code: u16, ending: Ending) {
        if ending != Ending::BadFrame {
            for until in [Until::BetweenMessages, Until::BetweenFrames] {
                let rest = poll_fn(|context| match self.to_client.frames.is_at(until) {
                    true => Poll::Ready(PumpStop::There),
                    false => self.poll_to_client(context, until),
                });
                let _ = timeout(CLOSE_PATIENCE, rest).await;
            }
        }
        let (reason, mask) = (ending.reason(), Some(rand::random()));
        self.to_client.queue_close(&close_frame(code, reason, None));
        self.to_app
            .queue_close(&close_frame(GOING_AWAY, reason, mask));
    }

    fn poll_to_app(&mut self, context: &mut Context, until: Until) -> Poll<PumpStop> {
        let (from, to) = (&mut self.client, &mut self.app);
        let stopped = self.to_app.poll(context, from, to, until);
        if std::mem::take(&mut self.to_app.frames.saw_data) {
            self.activity.set(true);
        }
        stopped
    }

    fn poll_to_client(&mut self, context: &mut Context, until: Until) -> Poll<PumpStop> {
        self.to_client
            .poll(context, &mut self.app, &mut self.client, until)
    }
}

async fn flush(pump: &mut Pump, to: &mut Stream) {
    let rest = poll_fn(|context| pump.poll_unwritten(context, to));
    let _ = timeout(CLOSE_PATIENCE, rest).await;
}

/// Lets the peer finish. Closing with its bytes unread would reset the connection, and the peer
/// could lose the close frame.
async fn hang_up(peer: &mut Stream) {
    let _ = peer.shutdown().await;
    let _ = timeout(CLOSE_PATIENCE, copy(peer, &mut sink())).await;
}
