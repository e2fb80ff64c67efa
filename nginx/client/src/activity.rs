//! Activity that the service has not seen: requests that the cache admitted, and WebSocket messages.

use std::rc::Rc;

use vestibule_common::channel::ToService;

use crate::{Time, grant::Grant};

/// The grants with a use to report.
#[derive(Default)]
pub struct Activity(Vec<Rc<Grant>>);

impl Activity {
    pub fn note(&mut self, grant: &Rc<Grant>, now: Time) {
        if grant.used_at.replace(Some(now)).is_none() {
            self.0.push(Rc::clone(grant));
        }
    }

    /// Reports each grant at most once in its lag. One that nothing else holds is reported at once,
    /// so that this list does not undo the cache's bound.
    pub fn report(&mut self, now: Time, is_last_chance: bool, mut send: impl FnMut(&ToService)) {
        let is_due = |grant: &mut Rc<Grant>| {
            is_last_chance
                || Rc::strong_count(grant) == 1
                || now.saturating_sub(grant.reported_at.get()) >= grant.activity_lag
        };
        for grant in self.0.extract_if(.., is_due) {
            grant.reported_at.set(now);
            let ago = now.saturating_sub(grant.used_at.take().unwrap_or(now));
            let ticket = grant.ticket();
            send(&ToService::Used { ticket, ago });
        }
    }
}
