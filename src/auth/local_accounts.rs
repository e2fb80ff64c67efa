//! Local accounts, for the day Supabase is down or for a site without it.

use std::sync::Arc;

use argon2::{
    Argon2,
    password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;
use uuid::Uuid;

use crate::{
    auth::Backends,
    domain::{
        email::Email,
        identity::{Identity, IdentityKind},
        keyring::{Keyring, Purpose, expose_for_encryption},
        outage::Outage,
        token::Encrypted,
    },
    infra::db::Db,
};

/// Each hash takes 19 MiB and a core.
const PARALLEL_HASHES: usize = 2;

/// A local account as it is stored, encrypted for its email address.
#[derive(Serialize, Deserialize)]
pub struct Record {
    pub id: Uuid,
    pub role: String,
    #[serde(default)]
    pub groups: Vec<String>,
    #[serde(serialize_with = "expose_for_encryption")]
    pub password_hash: SecretString,
}

impl Encrypted for Record {
    const PURPOSE: Purpose = Purpose::LocalAccount;
    type Binding = str;
}

/// Makes an Argon2id hash in the PHC format. This blocks its thread.
pub fn hash(password: &SecretString) -> Result<SecretString, Outage> {
    let hash = Argon2::default().hash_password(password.expose_secret().as_bytes());
    Ok(hash.map_err(Outage::internal)?.to_string().into())
}

pub enum LocalCheck {
    NoSuchAccount,
    WrongPassword,
    Right(Box<CheckedAccount>),
}

/// An account as it was when its password was found right.
pub struct CheckedAccount {
    pub identity: Identity,
    encrypted: Vec<u8>,
}

pub struct LocalAccounts {
    db: Db,
    keyring: Arc<Keyring>,
    hashing: Hashing,
}

impl LocalAccounts {
    pub fn new(backends: &Backends) -> Self {
        Self {
            db: backends.db.clone(),
            keyring: backends.keyring.clone(),
            hashing: Hashing::new(),
        }
    }

    pub async fn check(
        &self,
        email: &Email,
        password: &SecretString,
    ) -> Result<LocalCheck, Outage> {
        let Some(encrypted) = self.db.read_local_account(email.as_str()).await? else {
            return Ok(LocalCheck::NoSuchAccount);
        };
        let Some(record) = Record::decrypt(&encrypted, email.as_str(), &self.keyring) else {
            tracing::warn!(email = ?email.as_str(), "a local account opens under none of the secrets");
            return Ok(LocalCheck::NoSuchAccount);
        };
        let (password, hash) = (password.clone(), record.password_hash);
        let right = self.hashing.run(move || {
            let password = password.expose_secret().as_bytes();
            PasswordHash::new(hash.expose_secret())
                .is_ok_and(|hash| Argon2::default().verify_password(password, &hash).is_ok())
        });
        if !right.await? {
            return Ok(LocalCheck::WrongPassword);
        }
        let email = email.as_str().into();
        let identity = Identity {
            groups: record.groups,
            ..Identity::plain(IdentityKind::LocalSession, record.id, email, record.role)
        };
        Ok(LocalCheck::Right(Box::new(CheckedAccount {
            identity,
            encrypted,
        })))
    }

    pub async fn has_changed(&self, account: &CheckedAccount) -> Result<bool, Outage> {
        let now = self.db.read_local_account(&account.identity.email).await?;
        Ok(now.as_ref() != Some(&account.encrypted))
    }
}

/// Runs at most [`PARALLEL_HASHES`] hashes at once, off the threads that serve requests.
struct Hashing(Arc<Semaphore>);

impl Hashing {
    fn new() -> Self {
        Self(Semaphore::new(PARALLEL_HASHES).into())
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Outage> {
        let permit = Arc::clone(&self.0).acquire_owned().await;
        let permit = permit.map_err(Outage::internal)?;
        let task = tokio::task::spawn_blocking(move || {
            let _held = permit;
            work()
        });
        task.await.map_err(Outage::internal)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_hash_keeps_its_permit_when_its_caller_hangs_up() {
        let (hashing, finish) = (Hashing::new(), Arc::new(Barrier::new(PARALLEL_HASHES + 1)));
        for _ in 0..PARALLEL_HASHES {
            let finish = Arc::clone(&finish);
            assert!(hashing.run(move || finish.wait()).now_or_never().is_none());
        }
        let free_permits = hashing.0.available_permits();
        finish.wait();
        assert_eq!(free_permits, 0);
        assert!(hashing.run(|| true).await.unwrap());
    }
}
