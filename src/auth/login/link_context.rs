//! The link context, which shows that a mailed link came in a mail that Vestibule asked for, and to
//! whom that mail went.
//!
//! A mailed link's token is only a hash of the email address and the short code, and names no
//! account. So the URL that Supabase puts into the mail carries the context, encrypted, in its
//! parameter `postmark`. Only the mail's reader has it.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::Logins;
use crate::domain::{email::Email, keyring::Purpose, outage::Outage, token::Encrypted};

/// The longest that hosted Supabase lets a link last.
const LIFETIME: Duration = Duration::from_secs(24 * 60 * 60);

pub(super) struct LinkContext {
    pub to: Email,
    /// The time since the Unix epoch, which tells one mail from the next.
    pub sent_at: Duration,
}

/// The email address, and the seconds and nanoseconds of [`LinkContext::sent_at`].
#[derive(Serialize, Deserialize)]
pub struct LinkContextToken(String, u64, u32);

impl Encrypted for LinkContextToken {
    const PURPOSE: Purpose = Purpose::LinkContext;
    type Binding = str;

    fn is_expired(&self, now: SystemTime) -> bool {
        now >= UNIX_EPOCH + Duration::new(self.1, self.2) + LIFETIME
    }
}

impl Logins {
    /// The context for a mail that is about to be asked for. The visitor who asks must not see it.
    pub fn link_context(&self, to: &Email, now: SystemTime) -> Result<String, Outage> {
        let sent_at = now.duration_since(UNIX_EPOCH).unwrap_or_default();
        let (seconds, nanoseconds) = (sent_at.as_secs(), sent_at.subsec_nanos());
        LinkContextToken(to.as_str().into(), seconds, nanoseconds).to_token("", &self.keyring)
    }

    /// The email address to which the mail with this context went.
    pub fn recipient(&self, link_context: &str, now: SystemTime) -> Option<Email> {
        Some(self.read_link_context(link_context, now)?.to)
    }

    /// `None` if the context is damaged, made up or too old.
    pub(super) fn read_link_context(&self, text: &str, now: SystemTime) -> Option<LinkContext> {
        let LinkContextToken(to, seconds, nanoseconds) =
            LinkContextToken::from_token(text, "", &self.keyring, now)?;
        let (to, sent_at) = (Email::parse(&to)?, Duration::new(seconds, nanoseconds));
        Some(LinkContext { to, sent_at })
    }
}
