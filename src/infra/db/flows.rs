//! Pending logins, single-use keys, and step-up.

use std::time::{Duration, SystemTime};

use uuid::Uuid;

use super::{Actor, Db, Result, SessionKey};
use crate::domain::factor_kind::FactorKind;

pub struct NewPendingLogin<'a> {
    pub key: &'a [u8],
    pub encrypted: &'a [u8],
    pub expires_at: SystemTime,
    pub user_id: Uuid,
    pub email: &'a str,
    pub method: &'a str,
}

pub struct StepUpRow {
    pub key: SessionKey,
    /// Nothing is stored if the session has another version by now.
    pub only_version: Option<i32>,
    pub encrypted: Vec<u8>,
    /// The key and the contents under the new id, if the browser is to be given one.
    pub next: Option<(SessionKey, Vec<u8>)>,
    pub kind: FactorKind,
    /// Whether this answer completed the enrolment of a new factor.
    pub enrolled: bool,
}

impl Db {
    pub async fn begin_pending_login(&self, new: NewPendingLogin<'_>, actor: &Actor) -> Result<()> {
        let sql = "select vestibule.begin_pending_login($1, $2, $3, $4, $5, $6, $7, $8)";
        self.run(
            sql,
            &[
                &new.key,
                &new.encrypted,
                &new.expires_at,
                &new.user_id,
                &new.email,
                &new.method,
                &actor.address,
                &actor.user_agent.as_str(),
            ],
        )
        .await
    }

    pub async fn read_pending_login(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.value("select vestibule.read_pending_login($1)", &[&key])
            .await
    }

    /// Returns true for only one of several concurrent callers.
    pub async fn claim_pending_login(&self, key: &[u8]) -> Result<bool> {
        self.value("select vestibule.claim_pending_login($1)", &[&key])
            .await
    }

    /// Returns true for only one of several concurrent callers.
    pub async fn spend_pending_login(&self, key: &[u8]) -> Result<bool> {
        self.value("select vestibule.spend_pending_login($1)", &[&key])
            .await
    }

    /// Returns false if the key was already claimed within `span`.
    pub async fn claim_once(&self, key: &[u8], span: Duration) -> Result<bool> {
        self.value(
            "select vestibule.claim_once($1, $2)",
            &[&key, &span.as_secs_f64()],
        )
        .await
    }

    pub async fn release_once(&self, key: &[u8]) -> Result<()> {
        self.run("select vestibule.release_once($1)", &[&key]).await
    }

    pub async fn abandon_step_up(&self, key: SessionKey, version: i32) -> Result<()> {
        self.run(
            "select vestibule.abandon_step_up($1, $2)",
            &[&key.bytes(), &version],
        )
        .await
    }

    /// The keys of the sessions that changed, or `None` when the session is gone.
    pub async fn store_step_up(
        &self,
        row: &StepUpRow,
        actor: &Actor,
    ) -> Result<Option<Vec<SessionKey>>> {
        let next = row.next.as_ref();
        let (next_key, next_encrypted) = next
            .map(|(key, encrypted)| (key.bytes(), &encrypted[..]))
            .unzip();
        let keys: Option<Vec<Vec<u8>>> = self
            .value(
                "select vestibule.store_step_up($1, $2, $3, $4, $5, $6, $7, $8, $9)",
                &[
                    &row.key.bytes(),
                    &row.only_version,
                    &&row.encrypted[..],
                    &next_key,
                    &next_encrypted,
                    &row.enrolled,
                    &actor.address,
                    &actor.user_agent.as_str(),
                    &row.kind.name(),
                ],
            )
            .await?;
        Ok(keys.map(|keys| {
            keys.iter()
                .filter_map(|key| SessionKey::from_bytes(key))
                .collect()
        }))
    }

    /// Returns false if the session has changed or is gone.
    pub async fn store_next_key(
        &self,
        key: SessionKey,
        version: i32,
        next_key: SessionKey,
        next_encrypted: &[u8],
    ) -> Result<bool> {
        let sql = "select vestibule.store_next_key($1, $2, $3, $4)";
        self.value(
            sql,
            &[&key.bytes(), &version, &next_key.bytes(), &next_encrypted],
        )
        .await
    }

    /// Returns false if the session has changed or is gone.
    pub async fn reencrypt_session(
        &self,
        key: SessionKey,
        version: i32,
        encrypted: &[u8],
        supabase_session: Option<Uuid>,
    ) -> Result<bool> {
        let sql = "select vestibule.reseal_session($1, $2, $3, $4)";
        self.value(
            sql,
            &[&key.bytes(), &version, &encrypted, &supabase_session],
        )
        .await
    }
}
