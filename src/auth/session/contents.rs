//! A session in its two forms: all that is encrypted in Postgres, and the part kept in memory.

use std::{
    net::IpAddr,
    sync::Arc,
    time::{Duration, SystemTime},
};

use serde::{Deserialize, Serialize};

use super::SessionId;
use crate::{
    domain::{
        identity::{Identity, IdentityHeaders, IdentityKind, PartnerUser},
        keyring::{Keyring, Purpose},
        token::Encrypted,
    },
    infra::{
        config::PartnerSettings,
        db::SessionRow,
        supabase::{Schedule, Tokens},
    },
};

#[derive(Serialize, Deserialize)]
pub struct Contents {
    pub identity: Identity,
    /// Local accounts and API tokens have none.
    pub tokens: Option<Tokens>,
    pub expires_at: SystemTime,
    /// The IP address of the login. Supabase counts the session's refreshes under it.
    pub address: Option<IpAddr>,
    /// Whether "remember me" applies. Absent if 0.1.0 stored the session: see `legacy`.
    pub remembered: Option<bool>,
    /// When the user last proved who they are. A refresh or a step-up does not move it. Absent if
    /// 0.1.0 stored the session: see `legacy`.
    pub proved_at: Option<SystemTime>,
}

impl Encrypted for Contents {
    const PURPOSE: Purpose = Purpose::Session;
    type Binding = SessionId;
}

impl Contents {
    /// A partner's user gets the role in today's settings, and has no session if they name another issuer.
    pub(super) fn with_partner_settings(
        mut self,
        partner: Option<&PartnerSettings>,
    ) -> Option<Self> {
        if self.identity.kind == IdentityKind::Partner {
            let issuer = PartnerUser::of(&self.identity)?.issuer;
            let partner = partner.filter(|partner| partner.issuer == issuer)?;
            self.identity.role.clone_from(&partner.role);
        }
        Some(self)
    }

    pub fn open(encrypted: &[u8], id: &SessionId, keyring: &Keyring) -> Option<Self> {
        let contents = Self::decrypt(encrypted, id, keyring);
        if contents.is_none() {
            tracing::warn!(
                "a session opens under none of the secrets; check VESTIBULE_ACCEPTED_SECRETS"
            );
        }
        contents
    }
}

/// A session under a new id, which the browser has yet to be given.
pub struct IssuedSession {
    pub id: SessionId,
    pub identity: Identity,
    /// How long the cookie lasts, if it outlives the browser.
    pub remembered_for: Option<Duration>,
}

/// What a request needs. The refresh token stays in Postgres.
#[derive(Clone)]
pub struct Session {
    pub headers: Arc<IdentityHeaders>,
    pub expires_at: SystemTime,
    pub(super) version: i32,
    /// When the session's Supabase token is to be refreshed, if it has one.
    pub schedule: Option<Schedule>,
    outdated: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Refresh {
    NotDue,
    /// The session passes while it is refreshed.
    Due,
    /// The session does not pass until it is refreshed.
    Overdue,
}

impl Session {
    pub(super) fn new(contents: Contents, row: &SessionRow) -> Self {
        let access_token = contents.tokens.as_ref().map(|tokens| &tokens.access);
        Self {
            headers: Arc::new(IdentityHeaders::new(contents.identity, access_token)),
            expires_at: contents.expires_at,
            version: row.version,
            schedule: contents.tokens.map(|tokens| tokens.schedule),
            outdated: row.outdated,
        }
    }

    pub fn identity(&self) -> &Identity {
        &self.headers.identity
    }

    pub(super) fn refresh(&self, now: SystemTime) -> Refresh {
        match self.schedule {
            Some(schedule) if self.outdated || now >= schedule.usable_until => Refresh::Overdue,
            Some(schedule) if now >= schedule.refresh_at => Refresh::Due,
            _ => Refresh::NotDue,
        }
    }
}
