//! Things that may happen only once within a span of time.

use std::{collections::BTreeSet, time::Duration};

use secrecy::{ExposeSecret, SecretString};
use uuid::Uuid;

use super::Limits;
use crate::{
    domain::{email::Email, keyring::Purpose, outage::Outage},
    infra::{
        config::Rate,
        db::{RateLimit, Statement},
    },
};

/// Supabase accepts a TOTP code for 90 seconds.
const TOTP_REPLAY_WINDOW: Duration = Duration::from_secs(120);
/// Well beyond the life of a partner's JWT, whichever clock is off.
const JWT_REPLAY_WINDOW: Duration = Duration::from_mins(30);

#[derive(Clone, Copy)]
pub enum SingleUse<'a> {
    TotpCode {
        user_id: Uuid,
        code: &'a SecretString,
    },
    /// Asking for a mail to this address, within Supabase's minimum interval between two mails on
    /// any of these timers.
    MailTo(&'a Email, &'static [&'static str]),
    /// Sending the mails that change this user's email address, within the same interval.
    EmailChange(Uuid),
    /// Using a partner's JWT, which is known by the SHA-256 of its signed part.
    PartnerJwt(&'a [u8; 32]),
}

impl Limits {
    /// True for the first caller only, until the span is over or the claim is released.
    pub async fn claim(&self, what: SingleUse<'_>) -> Result<bool, Outage> {
        for key in self.keys_of(what) {
            if !self.db.claim_once(&key, self.span_of(what)).await? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// In place of `claim`, where a refusal is to say how long the span still lasts. This is a
    /// quota of one, which unlike a count of attempts records no lock-out.
    pub async fn claim_or_wait(&self, what: SingleUse<'_>) -> Result<Option<Duration>, Outage> {
        let (keys, once) = (self.keys_of(what), Rate::new(1, self.span_of(what)));
        let limit_of = |key: &Vec<u8>| RateLimit::keyed(key.clone(), once);
        let limits: Vec<_> = keys.iter().map(limit_of).collect();
        for (claimed, limit) in limits.iter().enumerate() {
            if let (0, wait) = self.db.spend_quota(limit, 1, Statement::Unnamed).await? {
                for key in keys.iter().take(claimed) {
                    self.db.release_once(key).await?;
                }
                // The other keys are only read, or two callers could each take one from the other.
                return Ok(self.db.time_until_room(&limits).await?.max(Some(wait)));
            }
        }
        Ok(None)
    }

    pub async fn release(&self, what: SingleUse<'_>) -> Result<(), Outage> {
        for key in self.keys_of(what) {
            self.db.release_once(&key).await?;
        }
        Ok(())
    }

    fn span_of(&self, what: SingleUse<'_>) -> Duration {
        match what {
            SingleUse::TotpCode { .. } => TOTP_REPLAY_WINDOW,
            SingleUse::MailTo(..) | SingleUse::EmailChange(_) => self.flows.mail_interval,
            SingleUse::PartnerJwt(_) => JWT_REPLAY_WINDOW,
        }
    }

    /// The keys are keyed hashes, since a short code could be recovered from a plain hash. There is
    /// one for each accepted secret, so that a claim outlasts a rotation of `VESTIBULE_SECRET`.
    fn keys_of(&self, what: SingleUse<'_>) -> BTreeSet<Vec<u8>> {
        let keys = |name: String| self.keyring.tags(Purpose::OnceOnly, name.as_bytes());
        let name = match what {
            SingleUse::TotpCode { user_id, code } => {
                format!("totp\0{user_id}\0{}", code.expose_secret())
            }
            SingleUse::MailTo(email, timers) => {
                let names = timers.iter().map(|it| format!("{it}\0{}", email.as_str()));
                return names.flat_map(keys).collect();
            }
            SingleUse::EmailChange(user_id) => format!("email change\0{user_id}"),
            // A digest needs no key to hide it, so this claim is the same under any secret.
            SingleUse::PartnerJwt(digest) => return [[b"jwt", &digest[..]].concat()].into(),
        };
        keys(name)
    }
}
