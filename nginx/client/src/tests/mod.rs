//! The client, against a service whose every message the test sends.

mod cache;
mod channel;
mod websocket;

use std::time::Duration;

use vestibule_common::channel::{
    Admission, Answer, Id, Question, Reuse, SessionTag, ToModule, ToService, decode, encode,
    take_body,
};

use crate::{
    Time,
    client::{ChannelFault, Client, Event, TICK, Verdict},
    routing::default_site,
};

const SECOND: Duration = Duration::from_secs(1);

/// A request is known by its session.
struct Worker {
    client: Client<SessionTag>,
    now: Time,
    /// Whether the service owes a heartbeat.
    is_pinged: bool,
    questions: Vec<(Id, SessionTag)>,
    /// Its other messages, as text.
    said: Vec<String>,
}

impl Worker {
    fn new() -> Self {
        Self {
            client: Client::new(0),
            now: 100 * SECOND,
            is_pinged: false,
            questions: Vec::new(),
            said: Vec::new(),
        }
    }

    fn connected() -> Self {
        let mut worker = Self::new();
        worker.accept();
        worker.beat();
        worker
    }

    fn accept(&mut self) {
        self.client.tick(self.now, false);
        assert!(self.client.output().starts_with(b"GET /module "));
        self.client.output().clear();
        assert!(
            self.client
                .receive(b"HTTP/1.1 101 Switching Protocols\r\n\r\n", self.now)
        );
        self.hear(&ToModule::Greeting(default_site()));
    }

    fn lose(&mut self) {
        self.client.lose(ChannelFault::Silent, self.now);
        (self.is_pinged, self.questions) = (false, Vec::new());
    }

    fn hear(&mut self, message: &ToModule) {
        assert!(self.client.receive(&encode(message).unwrap(), self.now));
        self.read_output();
    }

    fn read_output(&mut self) {
        if self.client.output().starts_with(b"GET") {
            return;
        }
        let output = std::mem::take(self.client.output());
        let mut rest = &output[..];
        while let Some(body) = take_body(&mut rest).unwrap() {
            match decode(body).unwrap() {
                ToService::Ask(id, question) => {
                    let session = str::from_utf8(question.authority).unwrap().parse().unwrap();
                    self.questions.push((id, session));
                }
                ToService::Ping { .. } => self.is_pinged = true,
                ToService::Used { ago, .. } => self.said.push(format!("used {ago:?} ago")),
                ToService::Watch { id, .. } => self.said.push(format!("watch {id}")),
                ToService::Unwatch(id) => self.said.push(format!("unwatch {id}")),
            }
        }
    }

    fn beat(&mut self) {
        if std::mem::take(&mut self.is_pinged) {
            self.hear(&ToModule::Heartbeat(4 * SECOND));
        }
    }

    fn tick(&mut self) {
        self.now += TICK;
        self.client.tick(self.now, false);
        self.read_output();
    }

    /// Lets time pass while the service answers each ping.
    fn wait(&mut self, time: Duration) {
        for _ in 0..time.as_millis() / TICK.as_millis() {
            self.tick();
            self.beat();
        }
    }

    fn check(&mut self, session: SessionTag) -> Option<Verdict> {
        let authority = session.to_string();
        let question = Question {
            authority: authority.as_bytes(),
            ..Question::default()
        };
        let verdict = self.client.check(question, || session, self.now);
        self.read_output();
        verdict
    }

    /// Admits the oldest open question, for ten seconds.
    fn admit(&mut self, name: &[u8]) {
        let (id, session) = self.questions.remove(0);
        let admission = Admission {
            headers: vec![("x-user-email", name)],
            ticket: b"ticket",
            activity_lag: 10 * SECOND,
            reuse: Some(Reuse {
                session,
                lasts: 10 * SECOND,
            }),
            ..Admission::default()
        };
        self.hear(&ToModule::Answer(id, Answer::Admit(admission)));
    }

    /// The events for requests, as text.
    fn events(&mut self) -> Vec<String> {
        let events = std::iter::from_fn(|| self.client.next_event());
        let text = |event| match event {
            Event::Connect | Event::Disconnect(_) => None,
            Event::Probe(index) => Some(format!("probe {index}")),
            Event::Greeted(request) => Some(format!("{request} greeted")),
            Event::Answered(request, Verdict::Admitted(..)) => Some(format!("{request} admitted")),
            Event::Answered(request, Verdict::Rejected(why)) => Some(format!("{request} {why:?}")),
            Event::Standing(request, standing) => Some(format!("{request} {standing:?}")),
        };
        events.filter_map(text).collect()
    }
}
