//! In any order of questions, answers, revocations, heartbeats, lost connections and stray bytes, the
//! cache admits nobody whom it should not, and each question ends exactly once.

#![no_main]

use std::{collections::BTreeSet, mem, time::Duration};

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use vestibule_client::{
    Time,
    client::{ChannelFault, Client, Event, Verdict},
    routing::default_site,
};
use vestibule_common::channel::{
    Admission, Answer, Id, Question, Rejection, Reuse, ToModule, ToService, decode, encode,
    take_body,
};

const SECOND: Duration = Duration::from_secs(1);
const SESSIONS: u8 = 3;

#[derive(Debug, Arbitrary)]
enum Step<'a> {
    Request(u8),
    Accept,
    Admit { question: u8, seconds: u8 },
    Refuse { question: u8 },
    Revoke(Option<u8>),
    Heartbeat { seconds: u8 },
    Lose,
    Wait { tenths: u8 },
    Garbage(&'a [u8]),
}

/// A question as the service has read it.
#[derive(Clone, Copy)]
struct Asked {
    id: Id,
    session: u8,
    at: Time,
    /// Counts the steps, since several take no time.
    turn: usize,
}

/// All that the service knows about one worker.
#[derive(Default)]
struct Service {
    now: Time,
    turn: usize,
    is_upgrading: bool,
    is_up: bool,
    /// The connection has carried garbage, which may have been a message that we know nothing of.
    is_tainted: bool,
    pinged_at: Option<Time>,
    trusted_until: Time,
    open: Vec<Asked>,
    /// Each admission, with its end.
    admitted: Vec<(Asked, Time)>,
    revoked_in_turn: [usize; SESSIONS as usize],
    waiting: BTreeSet<usize>,
}

type Worker = Client<(usize, u8)>;

impl Service {
    fn take(&mut self, step: Step, worker: &mut Worker) {
        match step {
            Step::Request(session) => self.request(session % SESSIONS, worker),
            Step::Accept if mem::take(&mut self.is_upgrading) => {
                assert!(worker.receive(b"HTTP/1.1 101 \r\n\r\n", self.now));
                self.is_up = true;
                self.send(&ToModule::Greeting(default_site()), worker);
            }
            Step::Admit { question, seconds } if usize::from(question) < self.open.len() => {
                let asked = self.open.remove(question.into());
                let (session, lasts) = (asked.session.into(), SECOND * seconds.into());
                (self.admitted).push((asked, asked.at + lasts.min(60 * SECOND)));
                let name = [b'a' + asked.session];
                let admission = Admission {
                    headers: vec![("x-user-email", &name)],
                    reuse: Some(Reuse { session, lasts }),
                    ..Admission::default()
                };
                self.send(
                    &ToModule::Answer(asked.id, Answer::Admit(admission)),
                    worker,
                );
            }
            Step::Refuse { question } if usize::from(question) < self.open.len() => {
                let (id, why) = (self.open.remove(question.into()).id, Rejection::TooLarge);
                self.send(&ToModule::Answer(id, Answer::Refuse(why)), worker);
            }
            Step::Revoke(session) if self.is_up => {
                let session = session.map(|it| it % SESSIONS);
                match session {
                    Some(one) => self.revoked_in_turn[usize::from(one)] = self.turn,
                    None => self.revoked_in_turn.fill(self.turn),
                }
                self.send(&ToModule::Revoked(session.map(u64::from)), worker);
            }
            Step::Heartbeat { seconds } => {
                if let Some(at) = self.pinged_at.take() {
                    self.trusted_until = at + SECOND * seconds.min(4).into();
                    self.send(&ToModule::Heartbeat(SECOND * seconds.into()), worker);
                }
            }
            Step::Lose if self.is_up || self.is_upgrading => {
                worker.lose(ChannelFault::Silent, self.now);
            }
            Step::Wait { tenths } => {
                self.now += SECOND / 10 * tenths.into();
                worker.tick(self.now, false);
            }
            Step::Garbage(bytes) if self.is_up || self.is_upgrading => {
                (self.is_tainted, self.is_upgrading) = (true, false);
                worker.receive(bytes, self.now);
            }
            _ => {}
        }
    }

    fn request(&mut self, session: u8, worker: &mut Worker) {
        let (name, turn) = ([b'a' + session], self.turn);
        let mut question = Question::default();
        question.headers.add("authorization", &name);
        let Some(verdict) = worker.check(question, || (turn, session), self.now) else {
            self.waiting.insert(turn);
            return;
        };
        let is_justified = |(asked, end): &(Asked, Time)| {
            asked.session == session
                && asked.turn > self.revoked_in_turn[usize::from(session)]
                && self.now < self.trusted_until.min(*end)
        };
        assert!(self.is_tainted || self.admitted.iter().any(is_justified));
        self.assert_own(session, &verdict);
    }

    fn assert_own(&self, session: u8, verdict: &Verdict) {
        if let (Verdict::Admitted(grant, _), false) = (verdict, self.is_tainted) {
            assert_eq!(grant.username(), [b'a' + session]);
        }
    }

    /// In pieces, as a socket may deliver it.
    fn send(&self, message: &ToModule, worker: &mut Worker) {
        let bytes = encode(message).expect("a short message");
        let mut pieces = bytes.chunks(1 + self.turn % 16);
        assert!(pieces.all(|it| worker.receive(it, self.now)) || self.is_tainted);
    }

    /// Does what nginx's side does after each event.
    fn listen(&mut self, worker: &mut Worker) {
        while let Some(event) = worker.next_event() {
            match event {
                Event::Connect => {
                    worker.choose_instance(2, 0);
                    worker.output().clear();
                    self.is_upgrading = true;
                }
                Event::Disconnect(_) => {
                    (self.is_up, self.is_upgrading, self.is_tainted) = (false, false, false);
                    (self.open, self.admitted, self.pinged_at) = Default::default();
                }
                Event::Answered((turn, session), verdict) => {
                    assert!(self.waiting.remove(&turn));
                    self.assert_own(session, &verdict);
                }
                Event::Probe(_) => worker.probed(b"HTTP/1.1 101"),
                Event::Greeted(_) | Event::Standing(..) => unreachable!("nobody waits for these"),
            }
        }
        let output = mem::take(worker.output());
        let mut rest = output.as_slice();
        while let Some(body) = take_body(&mut rest).expect("a length") {
            match decode(body).expect("a message") {
                ToService::Ask(id, question) => self.open.push(Asked {
                    id,
                    session: question.headers.authorization.expect("a name")[0] - b'a',
                    at: self.now,
                    turn: self.turn,
                }),
                ToService::Ping { .. } => self.pinged_at = Some(self.now),
                _ => {}
            }
        }
    }
}

fuzz_target!(|steps: Vec<Step>| {
    let (mut service, mut worker) = (Service::default(), Worker::new(0));
    for step in steps.into_iter().chain([Step::Wait { tenths: 100 }]) {
        service.turn += 1;
        service.take(step, &mut worker);
        service.listen(&mut worker);
    }
    assert!(service.waiting.is_empty());
});
