//! Mailed tokens, and the limits on sending them.

use std::time::SystemTime;

use aws_lc_rs::digest;
use data_encoding::HEXLOWER;
use url::Url;
use uuid::Uuid;

use super::pkce::{CodeChallenge, Flow};
use crate::http::{Outcome, Request, invalid, refusal, unexpected};
use crate::world::World;
use crate::{Mail, MailKind, random};

/// A user has one token in each slot, so a new mail replaces the last of its slot.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Slot {
    Confirmation,
    Recovery,
    NewEmail,
    PresentEmail,
}

impl From<MailKind> for Slot {
    fn from(kind: MailKind) -> Self {
        match kind {
            MailKind::Signup | MailKind::Invite => Self::Confirmation,
            MailKind::MagicLink | MailKind::Recovery => Self::Recovery,
            MailKind::EmailChange => Self::NewEmail,
        }
    }
}

pub struct MailToken {
    /// `None` once spent; the time of sending still limits the next mail.
    pub hash: Option<String>,
    pub sent_at: SystemTime,
}

/// A mail that is yet to be sent.
pub struct Letter {
    pub user: Uuid,
    pub kind: MailKind,
    pub challenge: Option<CodeChallenge>,
    pub redirect_to: Url,
}

impl Letter {
    pub fn send(self, world: &mut World) -> Outcome<()> {
        if self
            .challenge
            .as_ref()
            .is_some_and(CodeChallenge::has_unknown_method)
        {
            return Err(unexpected());
        }
        // The flow starts even if the mail is then refused, except in a sign-up.
        let allowed = check_limits(world, self.user, self.kind);
        if self.challenge.is_some() && (allowed.is_ok() || self.kind != MailKind::Signup) {
            let flow = Flow::new(flow_method(self.kind), self.challenge.clone(), world.now());
            world.flows.push(Flow {
                user: Some(self.user),
                ..flow
            });
        }
        allowed?;
        let mail = self.write(world);
        world.mailbox.deliver(mail);
        Ok(())
    }

    /// Makes and stores the token, without sending anything.
    pub fn write(self, world: &mut World) -> Mail {
        let (user, now) = (world.user_mut(self.user), Some(SystemTime::now()));
        match self.kind {
            MailKind::Signup => user.confirmation_sent_at = now,
            MailKind::Invite => (user.confirmation_sent_at, user.invited_at) = (now, now),
            MailKind::MagicLink | MailKind::Recovery => user.recovery_sent_at = now,
            MailKind::EmailChange => {}
        }
        let to = user.email.clone();
        let code = random::text(b"0123456789", 6);
        let prefix = if self.challenge.is_some() {
            "pkce_"
        } else {
            ""
        };
        let token_hash = format!("{prefix}{}", token_hash(&to, &code));
        let token = MailToken {
            hash: Some(token_hash.clone()),
            sent_at: world.now(),
        };
        world
            .mail_tokens
            .insert((self.user, self.kind.into()), token);
        let link = link(world, self.kind, &token_hash, &self.redirect_to);
        Mail {
            to,
            kind: self.kind,
            link,
            token_hash,
            code: Some(code),
        }
    }
}

/// The link of the unedited templates.
pub fn link(world: &World, kind: MailKind, token_hash: &str, redirect_to: &Url) -> String {
    let query = [
        ("token", token_hash),
        ("type", kind.as_str()),
        ("redirect_to", redirect_to.as_str()),
    ];
    let link = Url::parse_with_params(&format!("{}/verify", world.auth_url()), query);
    link.expect("a URL").into()
}

pub fn check_limits(world: &mut World, user: Uuid, kind: MailKind) -> Outcome<()> {
    let (now, options) = (world.now(), &world.options);
    let last = world.mail_tokens.get(&(user, kind.into()));
    let next = last.map(|last| last.sent_at + options.mail_interval);
    let message = match next.filter(|next| kind != MailKind::Invite && now < *next) {
        Some(next) => {
            let seconds = next.duration_since(now).unwrap_or_default().as_secs();
            format!("For security purposes, you can only request this after {seconds} seconds.")
        }
        None if world.limits.admit_mail(options, now) => return Ok(()),
        None => "Email rate limit exceeded".into(),
    };
    Err(refusal(429, "over_email_send_rate_limit", message))
}

pub fn flow_method(kind: MailKind) -> &'static str {
    match kind {
        MailKind::Signup => "email/signup",
        other => other.as_str(),
    }
}

/// The link form of a mailed code. A PKCE flow puts `pkce_` before it.
pub fn token_hash(email: &str, code: &str) -> String {
    HEXLOWER.encode(digest::digest(&digest::SHA224, format!("{email}{code}").as_bytes()).as_ref())
}

/// The `email` of the body, checked and in lower case.
pub fn address(request: &Request) -> Outcome<String> {
    let email = request.field("email")?;
    let made_of = |text: &str, extra: &[u8]| {
        !text.is_empty()
            && text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || extra.contains(&byte))
    };
    let well_formed = email.split_once('@').is_some_and(|(name, domain)| {
        made_of(name, b".!#$%&'*+/=?^_`{|}~-")
            && domain.split('.').all(|label| made_of(label, b"-"))
    });
    if !well_formed || email.len() > 255 {
        return Err(invalid("The email address is not valid"));
    }
    Ok(email.to_lowercase())
}
