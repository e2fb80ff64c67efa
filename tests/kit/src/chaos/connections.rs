//! The people who keep a WebSocket or an event stream open, and reconnect when it ends.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use futures_util::future::join_all;
use futures_util::{SinkExt, StreamExt};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Response;
use tokio::time::sleep;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::Role;

use super::app::{App, NAME, pace, stamp, under_way};
use super::traffic::{Route, Traffic, USERS, either_http, worker_behind};
use super::{Connection, End, INSTANCES, Kind, Span};
use crate::{Request, Visitor, eventually, random_hex};

const KINDS: [Kind; 3] = [Kind::WebSocket, Kind::WebSocket, Kind::EventStream];
/// For each of those.
const CLIENTS: usize = 12;
/// Longer than any run.
const NO_LIMIT: Duration = Duration::from_secs(u32::MAX as u64);
const RECONNECT_AFTER: Duration = Duration::from_millis(300);

pub struct Connections<'a> {
    traffic: &'a Traffic,
    app: App,
    open: Cell<usize>,
    is_over: Cell<bool>,
    /// Each with its name.
    records: RefCell<Vec<(Connection, String)>>,
}

impl<'a> Connections<'a> {
    pub fn new(traffic: &'a Traffic, app: App) -> Self {
        Self {
            traffic,
            app,
            open: Cell::new(0),
            is_over: Cell::new(false),
            records: RefCell::default(),
        }
    }

    /// Until [`Self::stop_reconnecting`], and then until the last one is closed.
    pub async fn keep_open(&self, seed: u64) {
        let mut seeds = StdRng::seed_from_u64(seed);
        let clients = KINDS.repeat(CLIENTS).into_iter().map(|kind| {
            let mut random = StdRng::from_rng(&mut seeds);
            async move {
                while !self.is_over.get() {
                    let front = random.random_range(0..2 * INSTANCES);
                    let route = (front < self.traffic.fronts.len()).then_some(front);
                    self.connect(kind, self.choose_session(&mut random), route)
                        .await;
                    sleep(RECONNECT_AFTER).await;
                }
            }
        });
        join_all(clients).await;
    }

    /// Waits until so many are open that both kinds are among them.
    pub async fn stop_reconnecting(&self) {
        let are_open = async || self.open.get() > 2 * CLIENTS;
        eventually("most clients have reconnected", are_open).await;
        self.is_over.set(true);
    }

    pub fn into_records(self) -> Vec<Connection> {
        let complete = |(mut connection, name): (Connection, String)| {
            connection.messages.extend(self.app.take_received(&name));
            connection
        };
        self.records.take().into_iter().map(complete).collect()
    }

    /// Mostly one that will be logged out before long; at times any, an ended one too.
    fn choose_session(&self, random: &mut StdRng) -> usize {
        let open = self.traffic.unscripted_that(|it| it.ended_at().is_none());
        let among = match random.random_range(0..10) {
            0 => self.traffic.unscripted_that(|_| true),
            2.. if open.len() > USERS => open[USERS..].to_vec(),
            _ => open,
        };
        among[random.random_range(0..among.len())]
    }

    async fn connect(&self, kind: Kind, session: usize, route: Route) {
        let (clock, name) = (self.traffic.clock, random_hex());
        let request = self.request(kind, session, route).header(NAME, &name);
        let (handshake, response) = clock.time(request.open(NO_LIMIT)).await;
        let headers = response.as_ref().ok().map(Response::headers);
        let instance = route.or_else(|| self.traffic.instance_behind(headers?));
        let worker = headers.and_then(worker_behind);
        let mut messages = Vec::new();
        self.open.update(|count| count + 1);
        let end = match response {
            Ok(response) => self.follow(kind, response, &mut messages).await,
            Err(_) => End::Unanswered,
        };
        self.open.update(|count| count - 1);
        let connection = Connection {
            kind,
            session,
            instance,
            worker,
            handshake,
            messages,
            ended_at: clock.now(),
            end,
        };
        self.records.borrow_mut().push((connection, name));
    }

    async fn follow(&self, kind: Kind, response: Response, messages: &mut Vec<Span>) -> End {
        match (kind, response.status().as_u16()) {
            (Kind::WebSocket, 101) => self.talk(response, messages).await,
            // The empty stream that stands in for a 503. The app's streams name no length.
            (Kind::EventStream, 200) if response.content_length().is_some() => End::Refused(503),
            (Kind::EventStream, 200) => self.listen(response, messages).await,
            (_, status) => End::Refused(status),
        }
    }

    fn request(&self, kind: Kind, session: usize, route: Route) -> Request {
        let mut visitor = Visitor::new(&self.traffic.public_url);
        if let Some(instance) = route {
            visitor = visitor.through(self.traffic.fronts[instance]);
        }
        let request = either_http(visitor.get("/live"));
        let request = request.header("cookie", self.traffic.cookie(session));
        match kind {
            Kind::EventStream => request.header("accept", "text/event-stream"),
            Kind::WebSocket => request
                .header("connection", "Upgrade")
                .header("upgrade", "websocket")
                .header("sec-websocket-version", "13")
                .header("sec-websocket-key", "dGhlIHNhbXBsZSBub25jZQ=="),
        }
    }

    async fn talk(&self, response: Response, messages: &mut Vec<Span>) -> End {
        let Ok(stream) = response.upgrade().await else {
            return End::Cut;
        };
        let mut socket = WebSocketStream::from_raw_socket(stream, Role::Client, None).await;
        let (clock, mut pace) = (self.traffic.clock, pace());
        loop {
            tokio::select! {
                biased;
                message = socket.next() => match message {
                    Some(Ok(Message::Text(text))) => messages.push(under_way(&text, clock)),
                    Some(Ok(Message::Close(Some(close)))) => {
                        // Answers the close.
                        let _ = socket.flush().await;
                        return End::Closed(close.code.into(), close.reason.to_string());
                    }
                    _ => return End::Cut,
                },
                // Reading tells how it ended.
                _ = pace.tick() => drop(socket.send(stamp(clock).into()).await),
            }
        }
    }

    async fn listen(&self, mut response: Response, messages: &mut Vec<Span>) -> End {
        let mut text = String::new();
        loop {
            match response.chunk().await {
                Ok(Some(chunk)) => text.push_str(&String::from_utf8_lossy(&chunk)),
                Ok(None) => return End::Finished,
                Err(_) => return End::Cut,
            }
            while let Some((event, rest)) = text.split_once("\n\n") {
                let stamp = event.trim_start_matches("data: ");
                messages.push(under_way(stamp, self.traffic.clock));
                text = rest.to_owned();
            }
        }
    }
}
