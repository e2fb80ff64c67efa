//! The row in Postgres that says which of several equal requests does the work.

use std::{convert::Infallible, time::Duration};

use actix_web::web::Data;
use secrecy::zeroize::Zeroizing;
use tokio::time::{Instant, sleep};
use uuid::Uuid;

use super::outcome::StoredResponse;
use crate::{
    domain::{keyring::Purpose, outage::Outage, token::Encrypted},
    web::service::Service,
};

/// How long a repeat gets the first request's answer.
const KEPT_FOR: Duration = Duration::from_secs(10);
/// How long a killed instance holds up a repeat.
const LEASE: Duration = Duration::from_secs(4);
const RENEW_EVERY: Duration = Duration::from_secs(1);
/// Covers a login that waits for Supabase's token bucket, and ends before nginx gives up.
const PATIENCE: Duration = Duration::from_secs(35);
const SHORTEST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

pub struct SubmissionClaim {
    service: Data<Service>,
    /// The browser's form token, the route and the fields. The row's key and its seal both need
    /// all of it, so without the browser's cookie a row neither opens nor confirms a password.
    request: Zeroizing<Vec<u8>>,
    key: Vec<u8>,
    pub holder: Uuid,
}

pub enum Claimed {
    /// This request does the work.
    ByThisRequest,
    /// An equal request has done it.
    ByEarlierRequest(Box<StoredResponse>),
}

impl SubmissionClaim {
    pub fn new(service: Data<Service>, request: Zeroizing<Vec<u8>>) -> Self {
        Self {
            key: service.keyring.tag(Purpose::Submission, &request).collect(),
            holder: Uuid::from_u128(rand::random()),
            service,
            request,
        }
    }

    /// Waits while an equal request is at work. The outcome of `replaces` counts as none.
    pub async fn acquire(&self, mut replaces: Option<Uuid>) -> Result<Claimed, Outage> {
        let Service { db, keyring, .. } = &**self.service;
        let (give_up, mut pause) = (Instant::now() + PATIENCE, SHORTEST_PAUSE);
        while Instant::now() < give_up {
            let row = db
                .claim_submission(&self.key, self.holder, replaces, LEASE)
                .await?;
            if row.holder == self.holder {
                return Ok(Claimed::ByThisRequest);
            }
            if let Some(encrypted) = row.outcome {
                match StoredResponse::decrypt(&encrypted, &self.request, keyring) {
                    Some(outcome) => return Ok(Claimed::ByEarlierRequest(outcome.into())),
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
            let db = &self.service.db;
            if let Err(error) = db
                .keep_submission(&self.key, self.holder, None, LEASE)
                .await
            {
                tracing::warn!(%error, "the claim on a form was not renewed");
            }
        }
    }

    /// Stores the outcome, or without one lets the next request try. It runs in the background, or
    /// an unresponsive Postgres would hold the request up twice.
    pub fn settle(self, outcome: Option<StoredResponse>) {
        let (db, keyring) = (self.service.db.clone(), &self.service.keyring);
        let encrypted = outcome.and_then(|it| it.encrypt(&self.request, keyring).ok());
        let (key, holder) = (self.key, self.holder);
        self.service.background.spawn(async move {
            let settled = match encrypted {
                Some(encrypted) => {
                    db.keep_submission(&key, holder, Some(&encrypted), KEPT_FOR)
                        .await
                }
                None => db.release_submission(&key, holder).await,
            };
            if let Err(error) = settled {
                tracing::warn!(%error, "the claim on a form is left to run out");
            }
        });
    }
}
