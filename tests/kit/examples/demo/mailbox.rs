//! The page that takes the place of every user's mail program and authenticator app.

use std::collections::BTreeSet;

use askama::Template;
use standin::{FactorKind, Mail, MailKind, Standin, totp_code};

use crate::project::{ROLES, email_of};

#[derive(Template)]
#[template(path = "demo/mailbox.html")]
pub struct MailboxPage {
    /// Email addresses, each with the code that its owner's app shows now.
    codes: Vec<(String, String)>,
    /// Newest first.
    mails: Vec<Mail>,
}

impl MailboxPage {
    pub fn of(standin: &Standin) -> Self {
        let mut mails = standin.mailbox().all();
        mails.reverse();
        let mut emails = BTreeSet::from(ROLES.map(email_of));
        emails.extend(mails.iter().map(|mail| mail.to.clone()));
        let codes = emails
            .into_iter()
            .filter_map(|email| current_code(standin, &email).map(|code| (email, code)))
            .collect();
        Self { codes, mails }
    }
}

/// An app that is only being set up counts too, so that needs no phone either.
fn current_code(standin: &Standin, email: &str) -> Option<String> {
    let factors = standin.find_user(email)?.factors;
    let is_app = |kind: &FactorKind| matches!(kind, FactorKind::Totp);
    let newest = factors.iter().rfind(|factor| is_app(&factor.kind))?;
    Some(totp_code(&newest.secret))
}

fn subject(mail: &Mail) -> &'static str {
    match mail.kind {
        MailKind::Signup => "Confirm your email address",
        MailKind::Invite => "You are invited",
        MailKind::MagicLink => "Sign in",
        MailKind::Recovery => "Reset your password",
        MailKind::EmailChange => "Confirm a new email address",
    }
}
