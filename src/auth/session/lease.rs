//! Reading and changing a session's encrypted contents for the user's own account. A change holds the
//! refresh lease, so that neither it nor a refresh overwrites the other.

use std::{sync::Arc, time::Duration};

use tokio::time::{Instant, sleep};
use uuid::Uuid;

use super::{Contents, SessionId, Sessions};
use crate::{
    domain::{
        outage::{Outage, Part},
        refusal::Refusal,
        token::Encrypted,
    },
    infra::{
        clock,
        db::{Claim, SessionRow, Statement},
        supabase,
        supabase::{Grant, Tokens},
    },
};

/// The lease covers a step-up: the challenge, its answer and reading the project's settings.
const LEASE: Duration = supabase::DEADLINE.saturating_mul(4);
const PATIENCE: Duration = Duration::from_secs(10);
const POLL_EVERY: Duration = Duration::from_millis(100);

/// The exclusive right to change a session's tokens. Nobody else refreshes it meanwhile.
pub struct Lease {
    pub(super) id: SessionId,
    pub(super) row: SessionRow,
    pub(super) contents: Contents,
    /// How many holders in a row may have had new tokens from Supabase, and stored none.
    pub(super) failures: u32,
}

impl Lease {
    pub fn tokens(&self) -> Option<&Tokens> {
        self.contents.tokens.as_ref()
    }
}

impl Sessions {
    /// Reads the session from Postgres, since the cache keeps only what the app is given. Supabase is not called.
    pub async fn contents_of(&self, id: &SessionId) -> Result<Option<Contents>, Outage> {
        let row = self.row_of(id).await?;
        Ok(row.and_then(|row| Contents::open(&row.encrypted, id, &self.keyring)))
    }

    /// Records that the user has just proved who they are.
    pub async fn note_proof(&self, id: &SessionId) -> Result<(), Refusal> {
        let now = clock::now();
        self.amend(id, None, |contents| contents.proved_at = Some(now))
            .await
    }

    /// Puts a newer Supabase session of the same user behind this session, and ends the earlier one.
    pub async fn adopt(self: &Arc<Self>, id: &SessionId, grant: &Grant) -> Result<(), Refusal> {
        let swap = |own: &mut Contents| (own.tokens.replace(grant.tokens.clone()), own.address);
        if let (Some(earlier), address) = self.amend(id, grant.supabase_session(), swap).await? {
            self.log_out_at_supabase(earlier, address);
        }
        Ok(())
    }

    async fn amend<T>(
        &self,
        id: &SessionId,
        supabase_session: Option<Uuid>,
        change: impl Fn(&mut Contents) -> T,
    ) -> Result<T, Refusal> {
        let change = &change;
        self.with_lease(id, |mut lease| async move {
            let (db, version) = (&self.db, lease.row.version);
            let outcome = change(&mut lease.contents);
            let encrypted = lease.contents.encrypt(id, &self.keyring)?;
            let stored = db.reencrypt_session(id.key(), version, &encrypted, supabase_session);
            Ok(stored.await?.then_some(outcome))
        })
        .await
        .inspect(|_| self.uncache(&[id.key()]))
    }

    /// Runs `write` under the lease. A change to the user cancels the lease: `write` then gives
    /// `None`, and runs again under a new one.
    pub(super) async fn with_lease<T, F>(
        &self,
        id: &SessionId,
        write: impl Fn(Lease) -> F,
    ) -> Result<T, Refusal>
    where
        F: Future<Output = Result<Option<T>, Outage>>,
    {
        for _ in 0..4 {
            let lease = self.take_lease(id).await?;
            if let Some(outcome) = write(lease).await? {
                return Ok(outcome);
            }
        }
        Err(Outage::internal("the session keeps changing").into())
    }

    /// Takes the lease, after waiting for a refresh that is under way.
    pub(super) async fn take_lease(&self, id: &SessionId) -> Result<Lease, Refusal> {
        let give_up = Instant::now() + PATIENCE;
        while Instant::now() < give_up {
            let row = self.row_of(id).await?.ok_or(Refusal::SignInAgain)?;
            let claim = self.db.claim_refresh(id.key(), row.version, LEASE);
            if let Claim::Claimed { failures, .. } = claim.await? {
                let contents = Contents::open(&row.encrypted, id, &self.keyring);
                return Ok(Lease {
                    id: id.clone(),
                    contents: contents.ok_or(Refusal::SignInAgain)?,
                    row,
                    failures,
                });
            }
            sleep(POLL_EVERY).await;
        }
        let cause = "a change to a session timed out waiting for a refresh";
        Err(Outage::new(Part::Supabase, cause).into())
    }

    async fn row_of(&self, id: &SessionId) -> Result<Option<SessionRow>, Outage> {
        let (db, now) = (&self.db, Some(clock::now()));
        Ok(db.read_session(id.key(), now, Statement::Unnamed).await?)
    }
}
