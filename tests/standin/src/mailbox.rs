//! Mail as tests read it, whether the stand-in or a real server sent it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::watch;

/// Why a mail was sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MailKind {
    /// To confirm a new address.
    Signup,
    /// An invitation.
    Invite,
    /// A sign-in link.
    MagicLink,
    /// A forgotten password.
    Recovery,
    /// To confirm a change of the email address.
    EmailChange,
}

impl MailKind {
    /// The `type` that `/verify` takes.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Signup => "signup",
            Self::Invite => "invite",
            Self::MagicLink => "magiclink",
            Self::Recovery => "recovery",
            Self::EmailChange => "email_change",
        }
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        [
            Self::Signup,
            Self::Invite,
            Self::MagicLink,
            Self::Recovery,
            Self::EmailChange,
        ]
        .into_iter()
        .find(|kind| kind.as_str() == text)
    }
}

/// A mail with a link in it.
#[derive(Clone, Debug)]
pub struct Mail {
    /// The recipient.
    pub to: String,
    /// Why it was sent.
    pub kind: MailKind,
    /// The link. With the default templates it leads to Auth's `GET /verify`.
    pub link: String,
    /// What a template gets as `{{ .TokenHash }}`.
    pub token_hash: String,
    /// The code to type. The stand-in always gives it; a real server only with an edited template.
    pub code: Option<String>,
}

/// All mail received so far. Clones share it.
#[derive(Clone, Default)]
pub struct Mailbox {
    mails: watch::Sender<Vec<Mail>>,
    read: Arc<Mutex<HashMap<String, usize>>>,
}

impl Mailbox {
    /// Every mail, oldest first.
    pub fn all(&self) -> Vec<Mail> {
        self.mails.borrow().clone()
    }

    /// Every mail to one address, oldest first.
    pub fn to(&self, recipient: &str) -> Vec<Mail> {
        self.all()
            .into_iter()
            .filter(|mail| mail.to.eq_ignore_ascii_case(recipient))
            .collect()
    }

    /// Waits for the oldest mail to this address that `next` has not yet returned.
    /// Panics after a minute. Needs a Tokio runtime.
    pub async fn next(&self, recipient: &str) -> Mail {
        let mut deliveries = self.mails.subscribe();
        loop {
            if let Some(mail) = self.take_unread(recipient) {
                return mail;
            }
            let delivered =
                tokio::time::timeout(Duration::from_secs(60), deliveries.changed()).await;
            assert!(
                delivered.is_ok(),
                "no mail reached {recipient} within a minute"
            );
        }
    }

    fn take_unread(&self, recipient: &str) -> Option<Mail> {
        let mut read = self.read.lock();
        let read = read.entry(recipient.to_lowercase()).or_default();
        let mail = self.to(recipient).into_iter().nth(*read)?;
        *read += 1;
        Some(mail)
    }

    pub(crate) fn deliver(&self, mail: Mail) {
        self.mails.send_modify(|mails| mails.push(mail));
    }
}
