//! First proofs of a mailbox, and the passwords of sign-ups that await one.

use std::time::{Duration, SystemTime};

use uuid::Uuid;

use super::{Actor, Db, Result};
use crate::access::Identity;

impl Db {
    pub async fn keep_sign_up(&self, key: &[u8], sealed: &[u8], span: Duration) -> Result<()> {
        let sql = "select vestibule.keep_sign_up($1, $2, $3)";
        self.run(sql, &[&key, &sealed, &span.as_secs_f64()]).await
    }

    pub async fn read_sign_up(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.value("select vestibule.read_sign_up($1)", &[&key])
            .await
    }

    pub async fn forget_sign_up(&self, key: &[u8]) -> Result<()> {
        self.run("select vestibule.forget_sign_up($1)", &[&key])
            .await
    }

    /// Gives the minute under which the proof counts as unanswered. An empty `account` is anyone's.
    pub async fn begin_mail_proof(&self, account: &[u8]) -> Result<SystemTime> {
        self.value("select vestibule.begin_mail_proof($1)", &[&account])
            .await
    }

    pub async fn end_mail_proof(
        &self,
        minute: SystemTime,
        account: &[u8],
        first_of: Option<Uuid>,
    ) -> Result<()> {
        let sql = "select vestibule.end_mail_proof($1, $2, $3)";
        self.run(sql, &[&minute, &account, &first_of]).await
    }

    /// Zero if the voiding is still due, and infinite if it never was.
    pub async fn seconds_since_voiding_due(
        &self,
        user_id: Uuid,
        accounts: Vec<&[u8]>,
        confirmed_at: Option<SystemTime>,
    ) -> Result<f64> {
        let sql = "select vestibule.seconds_since_voiding_due($1, $2, $3)";
        self.value(sql, &[&user_id, &accounts, &confirmed_at]).await
    }

    /// Also ends the user's sessions and all pending logins but `pending`, and deletes the password
    /// kept under `sign_up`.
    pub async fn record_voiding(
        &self,
        user: &Identity,
        sign_up: Option<&[u8]>,
        pending: Option<&[u8]>,
        detail: &str,
        actor: &Actor,
    ) -> Result<()> {
        self.run(
            "select vestibule.record_voiding($1, $2, $3, $4, $5, $6, $7)",
            &[
                &user.user_id,
                &user.email.as_str(),
                &sign_up,
                &pending,
                &detail,
                &actor.address,
                &actor.user_agent.as_str(),
            ],
        )
        .await
    }
}
