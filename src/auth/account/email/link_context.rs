//! The link context of a change of email address. Supabase's links and codes do not say which
//! change they confirm, so this travels with them.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{
    auth::account::Accounts,
    domain::{email::Email, keyring::Purpose, token::Encrypted},
};

/// The longest that hosted Supabase lets a link last.
pub(super) const LIFETIME: Duration = Duration::from_hours(24);

/// A change that was asked for here. It proves nothing.
#[derive(Serialize, Deserialize)]
pub struct EmailChange {
    pub user_id: Uuid,
    /// Empty if the user had no email address.
    pub from: String,
    pub to: String,
    pub(super) asked_at: SystemTime,
}

impl Encrypted for EmailChange {
    const PURPOSE: Purpose = Purpose::EmailChange;
    type Binding = str;

    fn is_expired(&self, now: SystemTime) -> bool {
        now >= self.asked_at + LIFETIME
    }
}

impl EmailChange {
    /// The email addresses that may have got a mail.
    pub fn addresses(&self) -> Vec<Email> {
        let both = [&self.to, &self.from].map(|email| Email::parse(email));
        both.into_iter().flatten().collect()
    }
}

impl Accounts {
    /// `None` if the link context is damaged, made up or too old.
    pub fn email_change(&self, link_context: &str, now: SystemTime) -> Option<EmailChange> {
        EmailChange::from_token(link_context, "", &self.keyring, now)
    }
}
