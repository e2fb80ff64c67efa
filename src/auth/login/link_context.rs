//! What shows that a link came in a mail that Vestibule asked for, and to whom it went.
//!
//! A link's token is only a hash of the email address and the short code, and names no account. So
//! the URL that Supabase puts into the mail carries a postmark, which only the mail's reader has.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

use super::Logins;
use crate::domain::{email::Email, keyring::Purpose, outage::Outage};

/// The longest that hosted Supabase lets a link last.
const LIFETIME: Duration = Duration::from_secs(24 * 60 * 60);

pub(super) struct LinkContext {
    pub to: Email,
    /// Since the epoch. It tells one mail from the next.
    pub sent_at: Duration,
}

impl Logins {
    /// For the URL in a mail that is about to be asked for. The visitor who asks must not see it.
    pub fn postmark(&self, to: &Email, now: SystemTime) -> Result<String, Outage> {
        let sent_at = now.duration_since(UNIX_EPOCH).unwrap_or_default();
        // A stored format.
        let contents = (to.as_str(), sent_at.as_secs(), sent_at.subsec_nanos());
        let encrypted = self
            .parts
            .keyring
            .encrypt(Purpose::LinkContext, &[], &contents)?;
        Ok(BASE64_URL_SAFE_NO_PAD.encode(encrypted))
    }

    /// `None` for one that is damaged, made up or too old.
    pub(super) fn read_link_context(&self, text: &str, now: SystemTime) -> Option<LinkContext> {
        let encrypted = BASE64_URL_SAFE_NO_PAD.decode(text).ok()?;
        let (to, seconds, nanoseconds): (String, _, _) =
            self.parts
                .keyring
                .open(Purpose::LinkContext, &[], &encrypted)?;
        let (to, sent_at) = (Email::parse(&to)?, Duration::new(seconds, nanoseconds));
        (now < UNIX_EPOCH + sent_at + LIFETIME).then_some(LinkContext { to, sent_at })
    }
}
