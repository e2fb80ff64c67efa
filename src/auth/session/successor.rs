//! Following a session through step-ups, for the cookies of other hosts.
//!
//! A step-up gives the session a new id, and cannot reach those cookies. So it leaves the new id
//! behind, encrypted under the old one and the browser. A host's cookie that a thief of the session
//! cookie has fetched names another browser, and ends with the old id.

use std::{sync::Arc, time::SystemTime};

use serde::{Deserialize, Serialize};

use super::{Browser, Session, SessionId, Sessions, slot::Succession};
use crate::domain::{keyring::Purpose, outage::Outage, token::Encrypted};

/// An app host's cookie that is more step-ups behind than this is replaced by a new hand-over.
const MOST_STEP_UPS: usize = 16;

#[derive(Serialize, Deserialize)]
pub struct Successor(#[serde(with = "SessionId")] SessionId);

impl Encrypted for Successor {
    const PURPOSE: Purpose = Purpose::Successor;
    type Binding = [u8];
}

fn binding(id: &SessionId, browser: Browser) -> Vec<u8> {
    [id.as_ref(), &browser.to_bytes()].concat()
}

impl Sessions {
    /// The live session that has this id, or had it before this browser's step-ups.
    pub async fn follow(
        self: &Arc<Self>,
        id: &SessionId,
        browser: Browser,
    ) -> Result<Option<(SessionId, Session)>, Outage> {
        let mut id = id.clone();
        for _ in 0..=MOST_STEP_UPS {
            if let Some(session) = self.find(&id).await? {
                return Ok(Some((id, session)));
            }
            // Boxed, so that the future of every request does not carry the rare path.
            match Box::pin(self.cached_successor(&id, browser)).await? {
                Some(successor) => id = successor,
                None => break,
            }
        }
        Ok(None)
    }

    /// This id and those that have replaced it, live or not. Supabase is not asked.
    pub async fn lineage(
        &self,
        id: &SessionId,
        browser: Browser,
    ) -> Result<Vec<SessionId>, Outage> {
        let mut ids = vec![id.clone()];
        while let Some(last) = ids.last().filter(|_| ids.len() <= MOST_STEP_UPS)
            && let Some(successor) = self.successor(last, browser).await?
        {
            ids.push(successor);
        }
        Ok(ids)
    }

    /// Call this before the old id ends, so that a look-up which misses the old id finds the successor.
    pub(super) async fn store_successor(
        &self,
        (old, new): (&SessionId, &SessionId),
        browser: Browser,
        until: SystemTime,
    ) -> Result<(), Outage> {
        let encrypted = Successor(new.clone()).encrypt(&binding(old, browser), &self.keyring)?;
        Ok(self
            .db
            .store_successor(old.key(), &encrypted, until)
            .await?)
    }

    async fn cached_successor(
        &self,
        id: &SessionId,
        browser: Browser,
    ) -> Result<Option<SessionId>, Outage> {
        let slot = self.slot(id);
        let known = slot.state.lock().succession.clone();
        if let Some(known) = known.filter(|known| known.browser == browser) {
            return Ok(known.successor);
        }
        let successor = self.successor(id, browser).await?;
        slot.state.lock().succession = Some(Box::new(Succession {
            browser,
            successor: successor.clone(),
        }));
        Ok(successor)
    }

    async fn successor(
        &self,
        id: &SessionId,
        browser: Browser,
    ) -> Result<Option<SessionId>, Outage> {
        let encrypted = self.db.read_successor(id.key()).await?;
        let decrypt = |it: Vec<u8>| Successor::decrypt(&it, &binding(id, browser), &self.keyring);
        Ok(encrypted.and_then(decrypt).map(|Successor(id)| id))
    }
}
