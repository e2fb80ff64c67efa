//! Limits that hold across instances: on guessing, and on our use of Supabase's token bucket.

use std::{
    net::{IpAddr, Ipv6Addr},
    time::{Duration, SystemTime},
};

use crate::{
    config::{LimitSettings, Rate, SupabaseSettings},
    db::{Actor, Bucket, Db, Spending},
    email::Email,
    outage::Outage,
};

/// Supabase's bucket holds 30 tokens. Logins leave the last five for refreshes.
const LOGIN_BURST: i32 = 25;
/// A login waits this long for its turn, so that a class that arrives at once gets in.
const LOGIN_PATIENCE: Duration = Duration::from_secs(25);
/// Refreshes never wait, but they push logins back by no more than this.
const REFRESH_DEBT: Duration = Duration::from_secs(60);

pub enum Denied {
    TooMany { retry_after: Duration },
    Outage(Outage),
}

impl From<crate::db::Error> for Denied {
    fn from(error: crate::db::Error) -> Self {
        Self::Outage(error.into())
    }
}

/// A guess that is counted as wrong in advance, so that parallel guesses cannot overshoot.
pub struct Guess {
    buckets: Vec<Bucket>,
    stamp: SystemTime,
}

#[derive(Clone)]
pub struct Limits {
    db: Db,
    pub settings: LimitSettings,
    bucket_per_client: bool,
}

impl Limits {
    pub fn new(db: Db, settings: LimitSettings, supabase: Option<&SupabaseSettings>) -> Self {
        Self {
            db,
            settings,
            bucket_per_client: supabase.is_some_and(|supabase| supabase.believes_forwarding),
        }
    }

    /// Counts a guess at the `secret` (such as "password") of the account `email`.
    pub async fn guess(
        &self,
        secret: &'static str,
        email: &Email,
        actor: &Actor,
    ) -> Result<Guess, Denied> {
        let network = network_of(actor.address).to_string();
        let buckets = vec![
            Bucket::new(
                &["guess", secret, email.as_str(), &network],
                self.settings.failures,
            ),
            Bucket::new(
                &["guess", secret, email.as_str()],
                self.settings.account_failures,
            ),
            self.guesses_from(actor),
        ];
        self.count(buckets, secret, email.for_audit(), actor).await
    }

    /// Counts a guess at a short code of `owner`'s. A million codes need a lower ceiling than passwords.
    pub async fn guess_code(
        &self,
        kind: &'static str,
        owner: &str,
        ceiling: Rate,
        email: Option<&str>,
        actor: &Actor,
    ) -> Result<Guess, Denied> {
        let buckets = vec![
            Bucket::new(&["guess", kind, owner], ceiling),
            self.guesses_from(actor),
        ];
        self.count(buckets, kind, email, actor).await
    }

    /// Counts a guess at a link, which names no account.
    pub async fn guess_link(&self, actor: &Actor) -> Result<Guess, Denied> {
        self.count(vec![self.guesses_from(actor)], "link", None, actor)
            .await
    }

    /// Counts one in every bucket, or in none. `purpose` and `email` describe a lock-out.
    pub async fn count(
        &self,
        buckets: Vec<Bucket>,
        purpose: &str,
        email: Option<&str>,
        actor: &Actor,
    ) -> Result<Guess, Denied> {
        match self
            .db
            .spend_attempt(&buckets, purpose, email, actor)
            .await?
        {
            Spending::Counted(stamp) => Ok(Guess { buckets, stamp }),
            Spending::Refused { retry_after } => Err(Denied::TooMany { retry_after }),
        }
    }

    fn guesses_from(&self, actor: &Actor) -> Bucket {
        let network = network_of(actor.address).to_string();
        Bucket::new(&["guesses from", &network], self.settings.address_failures)
    }

    /// For a guess that was right, or that nobody judged. A refund that is lost costs one attempt.
    pub async fn refund(&self, guess: Guess) {
        if let Err(error) = self.db.refund_attempt(&guess.buckets, guess.stamp).await {
            tracing::warn!(%error, "an attempt could not be refunded");
        }
    }

    /// Waits until a login can call Supabase's token endpoint without starving refreshes.
    pub async fn await_login_turn(&self, client: IpAddr) -> Result<(), Denied> {
        let Some(bucket) = self.token_bucket(Some(client)) else {
            return Ok(());
        };
        let wait = self
            .db
            .book_turn(&bucket, LOGIN_BURST, LOGIN_PATIENCE)
            .await?;
        if wait > LOGIN_PATIENCE {
            return Err(Denied::TooMany {
                retry_after: wait - LOGIN_PATIENCE,
            });
        }
        tokio::time::sleep(wait).await;
        Ok(())
    }

    pub async fn count_refresh(&self, client: Option<IpAddr>) -> Result<(), Outage> {
        if let Some(bucket) = self.token_bucket(client) {
            self.db
                .book_turn(&bucket, LOGIN_BURST, REFRESH_DEBT)
                .await?;
        }
        Ok(())
    }

    fn token_bucket(&self, client: Option<IpAddr>) -> Option<Bucket> {
        let client = client
            .filter(|_| self.bucket_per_client)
            .map(|client| client.to_string());
        Some(Bucket::new(
            &["supabase tokens", &client.unwrap_or_default()],
            self.settings.supabase_tokens?,
        ))
    }
}

/// What counts as one address. An IPv6 client commonly has a whole /64 to choose from.
pub fn network_of(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}
