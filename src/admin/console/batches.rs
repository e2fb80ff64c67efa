//! Lists that are being invited. A long one takes far longer than nginx waits, so it runs in the
//! background, and a page reports on it. Only the audit trail outlasts the process.

use std::{collections::VecDeque, sync::Arc};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::words;
use crate::{
    admin::actions::{Invitation, InvitationOutcome, Inviter},
    domain::email::Email,
};

/// How many reports are kept once their lists are done.
const KEPT: usize = 50;

#[derive(Default)]
pub struct Batches(Mutex<VecDeque<Arc<Batch>>>);

pub struct Batch {
    /// The preview page chooses the id, so that a double click there starts only one batch.
    pub id: Uuid,
    admin: Uuid,
    pub invitation: Invitation,
    pub emails: Vec<Email>,
    /// The outcomes so far, each with its reason if it is a failure.
    outcomes: Mutex<Vec<(InvitationOutcome, Option<String>)>>,
    /// Cancelling this stops the batch after the invitation that is under way.
    pub stop: CancellationToken,
    pub done: CancellationToken,
}

impl Batches {
    /// Starts a batch, or returns this admin's batch with the same id if that has started already.
    pub fn start(&self, id: Uuid, admin: Uuid, emails: Vec<Email>, inviter: Inviter) -> Arc<Batch> {
        let mut all = self.0.lock();
        if let Some(same) = all.iter().find(|it| it.id == id && it.admin == admin) {
            return Arc::clone(same);
        }
        let batch = Arc::new(Batch {
            id,
            admin,
            invitation: inviter.invitation.clone(),
            emails,
            outcomes: Mutex::default(),
            stop: CancellationToken::new(),
            done: CancellationToken::new(),
        });
        all.push_front(Arc::clone(&batch));
        let mut places = 0..KEPT;
        all.retain(|it| !it.done.is_cancelled() || places.next().is_some());
        actix_web::rt::spawn(Arc::clone(&batch).run(inviter));
        batch
    }

    /// This admin's batches, the latest first.
    pub fn of(&self, admin: Uuid) -> Vec<Arc<Batch>> {
        let all = self.0.lock();
        all.iter().filter(|it| it.admin == admin).cloned().collect()
    }
}

impl Batch {
    async fn run(self: Arc<Self>, mut inviter: Inviter) {
        let _done = self.done.clone().drop_guard();
        for email in self.emails.iter().take_while(|_| !self.stop.is_cancelled()) {
            let (outcome, error) = inviter.invite(email).await;
            if let Some(error) = &error {
                tracing::warn!(%error, %outcome, "an invitation met a problem");
            }
            let reason = error.as_ref().map(words::reason);
            self.outcomes.lock().push((outcome, reason));
        }
    }

    /// What has become of each email address so far.
    pub fn report(&self) -> Vec<(&Email, (InvitationOutcome, Option<String>))> {
        let untried = std::iter::repeat((InvitationOutcome::NotTried, None));
        let outcomes = self.outcomes.lock().clone().into_iter().chain(untried);
        self.emails.iter().zip(outcomes).collect()
    }
}
