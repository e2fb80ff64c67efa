//! Things that may happen only once within a span of time.

use std::{collections::BTreeSet, time::Duration};

use secrecy::{ExposeSecret, SecretString};
use uuid::Uuid;

use super::Limits;
use crate::domain::{email::Email, keyring::Purpose, outage::Outage};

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
    /// Mailing a link to this user, within Supabase's minimum interval between two mails.
    LinkTo(&'a Email),
    /// Sending the mails that change this user's email address, within the same interval.
    EmailChange(Uuid),
    /// Using a partner's JWT, which is known by the SHA-256 of its signed part.
    PartnerJwt(&'a [u8; 32]),
}

impl Limits {
    /// True for the first caller only, until the span is over or the claim is released.
    pub async fn claim(&self, what: SingleUse<'_>) -> Result<bool, Outage> {
        let span = match what {
            SingleUse::TotpCode { .. } => TOTP_REPLAY_WINDOW,
            SingleUse::LinkTo(_) | SingleUse::EmailChange(_) => self.flows.mail_interval,
            SingleUse::PartnerJwt(_) => JWT_REPLAY_WINDOW,
        };
        for key in self.keys_of(what) {
            if !self.db.claim_once(&key, span).await? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub async fn release(&self, what: SingleUse<'_>) -> Result<(), Outage> {
        for key in self.keys_of(what) {
            self.db.release_once(&key).await?;
        }
        Ok(())
    }

    /// The keys are keyed hashes, since a short code could be recovered from a plain hash. There is
    /// one for each accepted secret, so that a claim outlasts a rotation of `VESTIBULE_SECRET`.
    fn keys_of(&self, what: SingleUse<'_>) -> BTreeSet<Vec<u8>> {
        let name = match what {
            SingleUse::TotpCode { user_id, code } => {
                format!("totp\0{user_id}\0{}", code.expose_secret())
            }
            SingleUse::LinkTo(email) => format!("link\0{}", email.as_str()),
            SingleUse::EmailChange(user_id) => format!("email change\0{user_id}"),
            // A digest needs no key to hide it, so this claim is the same under any secret.
            SingleUse::PartnerJwt(digest) => return [[b"jwt", &digest[..]].concat()].into(),
        };
        self.keyring.tags(Purpose::OnceOnly, name.as_bytes())
    }
}
