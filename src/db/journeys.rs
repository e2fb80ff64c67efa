//! Pending logins, things that happen once, and step-up.

use std::time::{Duration, SystemTime};

use uuid::Uuid;

use super::{Actor, Db, Result, SessionKey};

pub struct NewPendingLogin<'a> {
    pub key: &'a [u8],
    pub sealed: &'a [u8],
    pub expires_at: SystemTime,
    pub user_id: Uuid,
    pub email: &'a str,
    pub method: &'a str,
}

impl Db {
    pub async fn begin_pending_login(&self, new: NewPendingLogin<'_>, actor: &Actor) -> Result<()> {
        let sql = "select vestibule.begin_pending_login($1, $2, $3, $4, $5, $6, $7, $8)";
        self.run(
            sql,
            &[
                &new.key,
                &new.sealed,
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

    /// True for one caller only.
    pub async fn spend_pending_login(&self, key: &[u8]) -> Result<bool> {
        self.value("select vestibule.spend_pending_login($1)", &[&key])
            .await
    }

    /// False if the key was claimed within `span`.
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

    /// False when the session is gone.
    pub async fn step_up_session(
        &self,
        old: SessionKey,
        new: SessionKey,
        sealed: &[u8],
        actor: &Actor,
    ) -> Result<bool> {
        let sql = "select vestibule.step_up_session($1, $2, $3, $4, $5)";
        self.value(
            sql,
            &[
                &old.bytes(),
                &new.bytes(),
                &sealed,
                &actor.address,
                &actor.user_agent.as_str(),
            ],
        )
        .await
    }
}
