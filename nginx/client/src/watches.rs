//! The answers that are still being sent, each of which has to end with its session.

use std::{collections::BTreeMap, rc::Rc};

use vestibule_common::channel::{Id, ToService};

use crate::{Time, channel::RESTART_TIME, client::TICK, grant::Grant};

struct Watch<R> {
    request: R,
    grant: Rc<Grant>,
    reconnects: bool,
    began_at: Time,
    is_announced: bool,
}

pub struct Watches<R>(BTreeMap<Id, Watch<R>>);

impl<R> Default for Watches<R> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<R: Clone> Watches<R> {
    pub fn add(&mut self, id: Id, request: R, grant: Rc<Grant>, reconnects: bool, now: Time) {
        let watch = Watch {
            request,
            grant,
            reconnects,
            began_at: now,
            is_announced: false,
        };
        self.0.insert(id, watch);
    }

    /// Gives whether the service knows of the watch.
    pub fn remove(&mut self, id: Id) -> bool {
        self.0.remove(&id).is_some_and(|watch| watch.is_announced)
    }

    pub fn get(&self, id: Id) -> Option<(&R, &Rc<Grant>)> {
        self.0.get(&id).map(|watch| (&watch.request, &watch.grant))
    }

    /// Tells the service of the watches from `first` on. Most answers are over within a tick, so it
    /// hears of a younger one only if that is a WebSocket or an event stream.
    pub fn announce(&mut self, first: Id, now: Time, mut send: impl FnMut(&ToService)) {
        for (&id, watch) in self.0.range_mut(first..) {
            if !watch.is_announced && (watch.reconnects || now >= watch.began_at + TICK) {
                watch.is_announced = true;
                let (ticket, reconnects) = (watch.grant.ticket(), watch.reconnects);
                send(&ToService::Watch {
                    id,
                    ticket,
                    reconnects,
                });
            }
        }
    }

    /// Gives the requests that the lost instance watched, and has them announced to the next.
    pub fn orphan(&mut self) -> impl Iterator<Item = R> {
        let take = |watch: &mut Watch<R>| {
            std::mem::take(&mut watch.is_announced).then(|| watch.request.clone())
        };
        self.0.values_mut().filter_map(take)
    }

    /// The watches that no instance has vouched for in time. `heard_at` is the latest answered ping.
    pub fn overdue(&self, heard_at: Time, now: Time) -> Vec<Id> {
        let is_overdue = |since: Time| now >= since + RESTART_TIME;
        // The oldest come first.
        let watches = self
            .0
            .iter()
            .take_while(|(_, it)| is_overdue(it.began_at.max(heard_at)));
        watches.map(|(&id, _)| id).collect()
    }
}
