//! All that one worker knows: its cache, its open questions and its watched connections.
//!
//! The caller feeds it bytes and ticks, and carries out its [`Event`]s. `R` is the caller's handle for
//! a request.

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
    rc::Rc,
    time::Duration,
};

use vestibule_common::{
    channel::{
        Answer, BadMessage, Id, Question, Rejection, SiteFacts, Standing, ToModule, ToService,
        decode, encode, take_body,
    },
    ending::Ending,
};

pub use crate::channel::{ChannelFault, upgrade_request};
use crate::{
    Time,
    activity::Activity,
    cache::{Cache, Stamp},
    cache_key::CacheKey,
    channel::{Channel, Retry},
    grant::Grant,
    watches::Watches,
};

/// How often [`Client::tick`] is to be called.
pub const TICK: Duration = Duration::from_millis(250);
/// Above the service's longest wait, which is for a refresh.
const ANSWER_DEADLINE: Duration = Duration::from_secs(10);
const GREETING_DEADLINE: Duration = Duration::from_secs(3);
/// Of open questions. A question outlives a client that hangs up, so nginx's limits do not bound them.
const MOST_BYTES: usize = 32 << 20;
/// What a question takes beside its message, here and in the service.
const QUESTION_BYTES: usize = 1024;

#[derive(Clone)]
pub enum Verdict {
    /// With the receipt of a quota, if one has counted the request.
    Admitted(Rc<Grant>, Box<[u8]>),
    Rejected(Rejection),
}

pub enum Event<R> {
    /// Open a connection to the instance that [`Client::choose_instance`] names.
    Connect,
    /// Send [`upgrade_request`] to the instance with this index, over a second connection, and give
    /// [`Client::probed`] what comes back.
    Probe(usize),
    /// Close the connection. The fault is given if it is news for the log.
    Disconnect(Option<ChannelFault>),
    /// [`Client::site`] is now known, or no instance can be reached.
    Greeted(R),
    Answered(R, Verdict),
    Standing(R, Standing),
}

struct OpenQuestion<R> {
    request: R,
    /// Kept for the next instance, in case this one is lost.
    message: Vec<u8>,
    key: CacheKey,
    stamp: Stamp,
    deadline: Time,
}

pub struct Client<R> {
    channel: Channel,
    site: Option<Rc<SiteFacts>>,
    cache: Cache,
    cache_hits: u64,
    activity: Activity,
    watches: Watches<R>,
    /// When the latest ping that was answered was sent.
    heard_at: Time,
    last_id: Id,
    questions: BTreeMap<Id, OpenQuestion<R>>,
    question_bytes: usize,
    awaiting_greeting: VecDeque<(R, Time)>,
    /// Once a request has waited in vain, public locations do not wait again.
    is_greeting_overdue: bool,
    events: VecDeque<Event<R>>,
}

impl<R: Clone> Client<R> {
    pub fn new(worker: usize) -> Self {
        Self {
            channel: Channel::new(worker),
            site: None,
            cache: Cache::default(),
            cache_hits: 0,
            activity: Activity::default(),
            watches: Watches::default(),
            heard_at: Time::ZERO,
            last_id: 0,
            questions: BTreeMap::new(),
            question_bytes: 0,
            awaiting_greeting: VecDeque::new(),
            is_greeting_overdue: false,
            events: VecDeque::new(),
        }
    }

    /// What the latest greeting said.
    pub fn site(&self) -> Option<Rc<SiteFacts>> {
        self.site.clone()
    }

    pub fn await_greeting(&mut self, request: R, now: Time) {
        match self.is_greeting_overdue {
            true => self.events.push_back(Event::Greeted(request)),
            false => (self.awaiting_greeting).push_back((request, now + GREETING_DEADLINE)),
        }
        self.connect(now);
    }

    /// Gives the verdict if it is known. Otherwise the service is asked, and an event brings it.
    pub fn check(
        &mut self,
        question: Question,
        request: impl FnOnce() -> R,
        now: Time,
    ) -> Option<Verdict> {
        let key = CacheKey::of(&question);
        if let Some(grant) = self.cache.get(&key, now) {
            self.cache_hits += 1;
            self.activity.note(&grant, now);
            return Some(Verdict::Admitted(grant, Box::default()));
        }
        if self.question_bytes > MOST_BYTES {
            return Some(Verdict::Rejected(Rejection::Unavailable));
        }
        let id = self.next_id();
        let Ok(message) = encode(&ToService::Ask(id, question)) else {
            return Some(Verdict::Rejected(Rejection::TooLarge));
        };
        match self.channel.is_up() {
            true => self.channel.output.extend(&message),
            false => self.connect(now),
        }
        self.question_bytes += QUESTION_BYTES + message.len();
        let question = OpenQuestion {
            request: request(),
            message,
            key,
            stamp: self.cache.stamp(now),
            deadline: now + ANSWER_DEADLINE,
        };
        self.questions.insert(id, question);
        None
    }

    /// Events will bring the standing of this request's answer, until [`Self::unwatch`]. `None` for a
    /// visitor without an identity, who has no session that could end.
    pub fn watch(
        &mut self,
        request: R,
        grant: Rc<Grant>,
        reconnects: bool,
        now: Time,
    ) -> Option<Id> {
        let id = (!grant.ticket().is_empty()).then(|| self.next_id())?;
        self.watches.add(id, request, grant, reconnects, now);
        if reconnects {
            self.announce_watches(id, now);
        }
        Some(id)
    }

    pub fn unwatch(&mut self, id: Id) {
        if self.watches.remove(id) {
            self.channel.send(&ToService::Unwatch(id));
        }
    }

    /// The client of a watched WebSocket has sent data.
    pub fn note_activity(&mut self, watch: Id, now: Time) {
        if let Some((_, grant)) = self.watches.get(watch) {
            self.activity.note(grant, now);
        }
    }

    pub fn tick(&mut self, now: Time, is_exiting: bool) {
        if self.channel.is_silent(now) {
            self.lose(ChannelFault::Silent, now);
        }
        // An open question would be asked twice.
        if self.questions.is_empty() && self.channel.go_back() {
            self.close(None, now);
        }
        self.connect(now);
        self.events
            .extend(self.channel.take_due_probe(now).map(Event::Probe));
        if self.channel.is_ping_due(now) {
            self.channel.ping(mem::take(&mut self.cache_hits), now);
        }
        self.cache.sweep(now);
        if self.channel.is_up() {
            (self.activity).report(now, is_exiting, |it| self.channel.send(it));
        }
        self.announce_watches(0, now);
        if self.channel.has_missed_a_ping(now) {
            for id in self.watches.overdue(self.heard_at, now) {
                self.tell(id, Standing::Ends(Ending::Outage));
                self.unwatch(id);
            }
        }
        self.is_greeting_overdue |= self.awaiting_greeting.front().is_some_and(|it| it.1 <= now);
        self.give_up(|deadline| deadline <= now);
    }

    /// Whether a worker that is told to exit should stay.
    pub fn is_busy(&self) -> bool {
        let has_output = self.channel.is_up() && !self.channel.output.is_empty();
        has_output || !self.questions.is_empty() || !self.awaiting_greeting.is_empty()
    }

    pub fn has_work(&self) -> bool {
        !self.events.is_empty() || !self.channel.output.is_empty()
    }

    pub fn next_event(&mut self) -> Option<Event<R>> {
        self.events.pop_front()
    }

    /// The index of the instance to try, in a list whose backups come last.
    pub fn choose_instance(&mut self, primaries: usize, backups: usize) -> Option<usize> {
        self.channel.choose(primaries, backups)
    }

    /// The bytes to write. The caller removes those that it has written.
    pub fn output(&mut self) -> &mut Vec<u8> {
        &mut self.channel.output
    }

    /// Gives false if the connection is given up.
    pub fn receive(&mut self, bytes: &[u8], now: Time) -> bool {
        self.channel.input.extend(bytes);
        let taken = self.take_messages(now);
        taken.map_err(|fault| self.lose(fault, now)).is_ok()
    }

    /// The connection has failed or closed. Revocations may be missed from now on.
    pub fn lose(&mut self, fault: ChannelFault, now: Time) {
        let news = self.channel.is_news(&fault).then_some(fault);
        self.close(news, now);
    }

    pub fn probed(&mut self, answer: &[u8]) {
        self.channel.probed(answer);
    }

    fn close(&mut self, news: Option<ChannelFault>, now: Time) {
        self.events.push_back(Event::Disconnect(news));
        self.cache.revoke(None);
        let in_doubt = |request| Event::Standing(request, Standing::InDoubt);
        self.events.extend(self.watches.orphan().map(in_doubt));
        match self.channel.lose(now) {
            Retry::Now => self.connect(now),
            Retry::AtTheNextTick => {}
            Retry::GiveUp => self.give_up(|_| true),
        }
    }

    fn take_messages(&mut self, now: Time) -> Result<(), ChannelFault> {
        if !self.channel.finish_upgrade()? {
            return Ok(());
        }
        let mut input = mem::take(&mut self.channel.input);
        let mut rest = input.as_slice();
        while let Some(body) = take_body(&mut rest)? {
            self.handle(decode(body)?, now)?;
        }
        input.drain(..input.len() - rest.len());
        self.channel.input = input;
        Ok(())
    }

    fn handle(&mut self, message: ToModule, now: Time) -> Result<(), BadMessage> {
        match (message, self.channel.is_up()) {
            (ToModule::Greeting(site), false) => self.greet(site, now),
            (ToModule::Greeting(_), true) | (_, false) => return Err(BadMessage),
            (ToModule::Answer(id, answer), true) => self.answer(id, answer),
            (ToModule::Revoked(session), true) => self.cache.revoke(session),
            (ToModule::Heartbeat(vouches_for), true) => {
                self.heard_at = self.channel.heard()?;
                self.cache.trust(self.heard_at, vouches_for);
            }
            (ToModule::Standing(id, standing), true) => self.tell(id, standing),
        }
        Ok(())
    }

    fn greet(&mut self, site: SiteFacts, now: Time) {
        self.site = Some(Rc::new(site));
        self.channel.greeted(now);
        self.channel.ping(mem::take(&mut self.cache_hits), now);
        for question in self.questions.values_mut() {
            question.stamp = self.cache.stamp(now);
            self.channel.output.extend(&question.message);
        }
        self.announce_watches(0, now);
        let waiting = self.awaiting_greeting.drain(..);
        (self.events).extend(waiting.map(|(request, _)| Event::Greeted(request)));
    }

    fn answer(&mut self, id: Id, answer: Answer) {
        // An answer may come after its question's deadline.
        let Some(question) = self.take_question(id) else {
            return;
        };
        let verdict = match answer {
            Answer::Refuse(rejection) => Verdict::Rejected(rejection),
            Answer::Admit(admission) => {
                match Grant::new(&admission, question.stamp.at).map(Rc::new) {
                    Ok(grant) => {
                        if let Some(reuse) = admission.reuse {
                            (self.cache).insert(
                                question.key,
                                Rc::clone(&grant),
                                reuse,
                                question.stamp,
                            );
                        }
                        Verdict::Admitted(grant, admission.receipt.into())
                    }
                    Err(BadMessage) => Verdict::Rejected(Rejection::Misconfigured),
                }
            }
        };
        (self.events).push_back(Event::Answered(question.request, verdict));
    }

    fn take_question(&mut self, id: Id) -> Option<OpenQuestion<R>> {
        let question = self.questions.remove(&id)?;
        self.question_bytes -= QUESTION_BYTES + question.message.len();
        Some(question)
    }

    fn tell(&mut self, watch: Id, standing: Standing) {
        if let Some((request, _)) = self.watches.get(watch) {
            (self.events).push_back(Event::Standing(request.clone(), standing));
        }
    }

    /// Ends the waits whose deadline `is_over`. The oldest come first.
    fn give_up(&mut self, is_over: impl Fn(Time) -> bool) {
        while let Some((&id, oldest)) = self.questions.first_key_value()
            && is_over(oldest.deadline)
        {
            self.answer(id, Answer::Refuse(Rejection::Unavailable));
        }
        while let Some((request, _)) = self.awaiting_greeting.pop_front_if(|it| is_over(it.1)) {
            self.events.push_back(Event::Greeted(request));
        }
    }

    fn announce_watches(&mut self, first: Id, now: Time) {
        if self.channel.is_up() {
            self.watches
                .announce(first, now, |it| self.channel.send(it));
        }
    }

    fn connect(&mut self, now: Time) {
        if self.channel.begin(now) {
            self.events.push_back(Event::Connect);
        }
    }

    fn next_id(&mut self) -> Id {
        self.last_id += 1;
        self.last_id
    }

    #[cfg(test)]
    pub fn cached_bytes(&self) -> usize {
        self.cache.bytes()
    }
}
