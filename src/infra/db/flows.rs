//! Pending logins, single-use keys, and step-up.

use std::time::{Duration, SystemTime};

use uuid::Uuid;

use super::{Actor, Db, Params, Result, SessionKey};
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
    /// Whether the user had no factor before, so that their other sessions end.
    pub is_first_factor: bool,
}

impl Db {
    pub async fn begin_pending_login(&self, new: NewPendingLogin<'_>, actor: &Actor) -> Result<()> {
        let params: Params = &[
            &new.key,
            &new.encrypted,
            &new.expires_at,
            &new.user_id,
            &new.email,
            &new.method,
            actor,
        ];
        self.call("begin_pending_login", params).await
    }

    pub async fn read_pending_login(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.call("read_pending_login", &[&key]).await
    }

    /// Returns true for only one of several concurrent callers.
    pub async fn claim_pending_login(&self, key: &[u8]) -> Result<bool> {
        self.call("claim_pending_login", &[&key]).await
    }

    /// Returns true for only one of several concurrent callers.
    pub async fn spend_pending_login(&self, key: &[u8]) -> Result<bool> {
        self.call("spend_pending_login", &[&key]).await
    }

    /// Returns false if the key was already claimed within `span`.
    pub async fn claim_once(&self, key: &[u8], span: Duration) -> Result<bool> {
        self.call("claim_once", &[&key, &span]).await
    }

    pub async fn release_once(&self, key: &[u8]) -> Result<()> {
        self.call("release_once", &[&key]).await
    }

    pub async fn abandon_step_up(&self, key: SessionKey, version: i32) -> Result<()> {
        self.call("abandon_step_up", &[&key, &version]).await
    }

    /// The keys of the sessions that changed, or `None` when the session is gone.
    pub async fn store_step_up(
        &self,
        row: &StepUpRow,
        actor: &Actor,
    ) -> Result<Option<Vec<SessionKey>>> {
        let next = row.next.as_ref().map(|(key, it)| (key.bytes(), &it[..]));
        let (next_key, next_encrypted) = next.unzip();
        let params: Params = &[
            &row.key,
            &row.only_version,
            &row.encrypted,
            &next_key,
            &next_encrypted,
            &row.enrolled,
            actor,
            &row.kind.name(),
            &row.is_first_factor,
        ];
        self.call("store_step_up", params).await
    }

    /// Returns false if the session has changed or is gone.
    pub async fn store_next_key(
        &self,
        key: SessionKey,
        version: i32,
        next_key: SessionKey,
        next_encrypted: &[u8],
    ) -> Result<bool> {
        let params: Params = &[&key, &version, &next_key, &next_encrypted];
        self.call("store_next_key", params).await
    }

    /// Returns false if the session has changed or is gone.
    pub async fn reencrypt_session(
        &self,
        key: SessionKey,
        version: i32,
        encrypted: &[u8],
        supabase_session: Option<Uuid>,
    ) -> Result<bool> {
        let params: Params = &[&key, &version, &encrypted, &supabase_session];
        self.call("reseal_session", params).await
    }
}
