//! The row in Postgres that says which of several equal requests does the work.

use std::{convert::Infallible, time::Duration};

use actix_web::HttpRequest;
use secrecy::zeroize::Zeroizing;
use tokio::time::{Instant, sleep};
use uuid::Uuid;

use super::stored_response::StoredResponse;
use crate::{
    domain::{
        keyring::{Keyring, Purpose},
        outage::Outage,
        token::Encrypted,
    },
    infra::{db::Db, tasks::Background},
    web::State,
};

/// How long a duplicate request gets the first request's response.
const KEPT_FOR: Duration = Duration::from_secs(10);
/// How long the claim of a killed instance blocks a duplicate.
const LEASE: Duration = Duration::from_secs(4);
const RENEW_EVERY: Duration = Duration::from_secs(1);
/// Long enough for a login that waits for Supabase's rate limit, and shorter than nginx's timeout.
const PATIENCE: Duration = Duration::from_secs(35);
const SHORTEST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

pub struct SubmissionClaim {
    db: State<Db>,
    keyring: State<Keyring>,
    background: State<Background>,
    /// The browser's form token, the route and the fields. The row's key and its encryption need
    /// all of it, so without the browser's cookie a row neither opens nor confirms a password.
    request: Zeroizing<Vec<u8>>,
    key: Vec<u8>,
    pub holder: Uuid,
}

impl SubmissionClaim {
    pub fn new(http: &HttpRequest, request: Zeroizing<Vec<u8>>) -> Result<Self, Outage> {
        let keyring = State::<Keyring>::of(http)?;
        Ok(Self {
            key: keyring.tag(Purpose::Submission, &request).collect(),
            holder: Uuid::from_u128(rand::random()),
            db: State::of(http)?,
            background: State::of(http)?,
            keyring,
            request,
        })
    }

    /// Waits while an equal request is at work, and returns its response, unless `replaces` stored that.
    /// `None` means that this request has the claim, and does the work.
    pub async fn acquire(
        &self,
        mut replaces: Option<Uuid>,
    ) -> Result<Option<StoredResponse>, Outage> {
        let Self { db, keyring, .. } = self;
        let (give_up, mut pause) = (Instant::now() + PATIENCE, SHORTEST_PAUSE);
        while Instant::now() < give_up {
            let claim = db.claim_submission(&self.key, self.holder, replaces, LEASE);
            let row = claim.await?;
            if row.holder == self.holder {
                return Ok(None);
            }
            if let Some(encrypted) = row.outcome {
                match StoredResponse::decrypt(&encrypted, &self.request, keyring) {
                    Some(stored) => return Ok(Some(stored)),
                    None => replaces = Some(row.holder),
                }
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
        Err(Outage::internal("a form that was sent twice got no answer"))
    }

    /// Renews the lease for as long as `work` takes.
    pub async fn hold_during<T>(&self, work: impl Future<Output = T>) -> T {
        tokio::select! {
            done = work => done,
            never = self.keep_renewing() => match never {},
        }
    }

    async fn keep_renewing(&self) -> Infallible {
        loop {
            sleep(RENEW_EVERY).await;
            let renewal = self.db.keep_submission(&self.key, self.holder, None, LEASE);
            if let Err(error) = renewal.await {
                tracing::warn!(%error, "the claim on a form was not renewed");
            }
        }
    }

    /// Stores the response, or without one lets the next request try. This runs in the background, or
    /// an unresponsive Postgres would hold the request up twice.
    pub fn settle(self, stored: Option<StoredResponse>) {
        let (db, keyring) = (self.db.clone(), &self.keyring);
        let encrypted = stored.and_then(|it| it.encrypt(&self.request, keyring).ok());
        let (key, holder) = (self.key, self.holder);
        self.background.spawn(async move {
            let settled = match encrypted {
                Some(it) => db.keep_submission(&key, holder, Some(&it), KEPT_FOR).await,
                None => db.release_submission(&key, holder).await,
            };
            if let Err(error) = settled {
                tracing::warn!(%error, "the claim on a form is left to run out");
            }
        });
    }
}
