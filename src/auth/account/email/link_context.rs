//! Which change a mail is about. Supabase's links and codes do not say, so it travels with them.

use std::time::{Duration, SystemTime};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{
    auth::account::Accounts,
    domain::{email::Email, keyring::Purpose, outage::Outage},
};

/// The longest that hosted Supabase lets a link last.
const LIFETIME: Duration = Duration::from_hours(24);

/// A change that was asked for here. It proves nothing, and is a stored format.
#[derive(Serialize, Deserialize)]
pub struct EmailChange {
    pub user_id: Uuid,
    /// Empty if the user had no email address.
    pub from: String,
    pub to: String,
    pub(super) asked_at: SystemTime,
}

impl EmailChange {
    /// Those that may have got a mail.
    pub fn addresses(&self) -> Vec<Email> {
        [&self.to, &self.from]
            .into_iter()
            .filter_map(|email| Email::parse(email))
            .collect()
    }
}

impl Accounts {
    pub(super) fn postmark(&self, change: &EmailChange) -> Result<String, Outage> {
        let encrypted = self.keyring.encrypt(Purpose::EmailChange, &[], change)?;
        Ok(BASE64_URL_SAFE_NO_PAD.encode(encrypted))
    }

    /// `None` for a postmark that is damaged, made up or too old.
    pub fn email_change(&self, postmark: &str, now: SystemTime) -> Option<EmailChange> {
        let encrypted = BASE64_URL_SAFE_NO_PAD.decode(postmark).ok()?;
        let change: EmailChange = self.keyring.open(Purpose::EmailChange, &[], &encrypted)?;
        (now < change.asked_at + LIFETIME).then_some(change)
    }
}
