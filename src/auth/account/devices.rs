//! A user's sessions and recent sign-ins. These need only Postgres.

use uuid::Uuid;

use super::{Accounts, CurrentUser};
use crate::{
    domain::outage::Outage,
    infra::db::{Device, DeviceActivity},
};

/// What a user has besides the current session, and so could lose by a change.
#[derive(Clone, Copy)]
pub struct OtherSessions {
    pub has_devices: bool,
    pub has_tokens: bool,
}

impl OtherSessions {
    /// A needless warning is better than a missing one.
    pub const UNKNOWN: Self = Self {
        has_devices: true,
        has_tokens: true,
    };
}

impl Accounts {
    pub async fn devices(&self, user: &CurrentUser) -> Result<Vec<Device>, Outage> {
        let (user_id, own) = (user.identity.user_id, user.session.key());
        Ok(self.db.list_devices(user_id, own).await?)
    }

    pub async fn other_sessions(&self, user: &CurrentUser) -> OtherSessions {
        let lists = tokio::try_join!(self.devices(user), self.personal_tokens(user));
        lists.map_or(OtherSessions::UNKNOWN, |(devices, tokens)| OtherSessions {
            has_devices: devices.iter().any(|device| !device.is_own),
            has_tokens: !tokens.is_empty(),
        })
    }

    pub async fn recent_sign_ins(&self, user: &CurrentUser) -> Result<Vec<DeviceActivity>, Outage> {
        Ok(self.db.list_sign_ins(user.identity.user_id).await?)
    }

    /// Ends the session with the handle `only`, or all of them, but never the current one.
    pub async fn sign_out_others(
        &self,
        user: &CurrentUser,
        only: Option<Uuid>,
    ) -> Result<(), Outage> {
        let (user_id, own) = (user.identity.user_id, user.session.key());
        let ended = self.db.end_other_sessions(user_id, own, only, &user.actor);
        self.sessions.uncache(&ended.await?);
        Ok(())
    }
}
