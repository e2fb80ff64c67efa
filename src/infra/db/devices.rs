//! A user's own sessions and sign-ins. A query that changes sessions returns their keys.

use std::{net::IpAddr, time::SystemTime};

use tokio_postgres::Row;
use uuid::Uuid;

use super::{Actor, AuditEvent, Db, FromRow, Params, Result, SessionKey};
use crate::domain::{factor_kind::FactorKind, identity::Identity};

/// When a browser was used, and from which IP address.
pub struct DeviceActivity {
    pub at: SystemTime,
    pub address: Option<IpAddr>,
    pub user_agent: String,
}

pub struct Device {
    pub handle: Uuid,
    /// Whether this is the device that made the request.
    pub is_own: bool,
    pub last_seen_at: SystemTime,
    /// The IP address of the login. The device may have moved since.
    pub address: Option<IpAddr>,
    pub user_agent: String,
}

impl FromRow for DeviceActivity {
    fn from_row(row: &Row) -> Result<Self> {
        let user_agent: Option<String> = row.try_get("user_agent")?;
        Ok(Self {
            at: row.try_get("at")?,
            address: row.try_get("address")?,
            user_agent: user_agent.unwrap_or_default(),
        })
    }
}

impl FromRow for Device {
    fn from_row(row: &Row) -> Result<Self> {
        let activity = DeviceActivity::from_row(row)?;
        Ok(Self {
            handle: row.try_get("handle")?,
            is_own: row.try_get("is_own")?,
            last_seen_at: activity.at,
            address: activity.address,
            user_agent: activity.user_agent,
        })
    }
}

impl Db {
    pub async fn list_devices(&self, user_id: Uuid, own: SessionKey) -> Result<Vec<Device>> {
        self.list("list_devices", &[&user_id, &own]).await
    }

    pub async fn list_sign_ins(&self, user_id: Uuid) -> Result<Vec<DeviceActivity>> {
        self.list("list_sign_ins", &[&user_id]).await
    }

    pub async fn end_other_sessions(
        &self,
        user_id: Uuid,
        keep: SessionKey,
        only: Option<Uuid>,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let params: Params = &[&user_id, &keep, &only, &"by the user", actor];
        self.call("end_other_sessions", params).await
    }

    pub async fn end_for_first_factor(
        &self,
        user_id: Uuid,
        keep: SessionKey,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        self.call("end_for_first_factor", &[&user_id, &keep, actor])
            .await
    }

    pub async fn reload_sessions(&self, user_id: Uuid) -> Result<Vec<SessionKey>> {
        self.call("reload_sessions", &[&user_id]).await
    }

    pub async fn record_password_change(
        &self,
        user_id: Uuid,
        email: &str,
        keep: SessionKey,
        detail: &str,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let params: Params = &[&user_id, &email, &keep, &detail, actor];
        self.call("record_password_change", params).await
    }

    /// Returns true if the user has lately removed a passkey, which may be this one.
    pub async fn record_passkey(&self, key: SessionKey, credential: &str) -> Result<bool> {
        self.call("record_passkey", &[&key, &credential]).await
    }

    /// Also returns whether the user has no other session or personal token left.
    pub async fn record_passkey_removal(
        &self,
        user: &Identity,
        keep: SessionKey,
        passkey: Uuid,
        remaining: &[String],
        actor: &Actor,
    ) -> Result<(Vec<SessionKey>, bool)> {
        let Identity { user_id, email, .. } = user;
        let params: Params = &[user_id, email, &keep, &passkey, &remaining, actor];
        let row: Row = self.call("record_passkey_removal", params).await?;
        Ok((row.try_get("keys")?, row.try_get("is_alone")?))
    }

    pub async fn record_factor_change(
        &self,
        event: AuditEvent,
        kind: FactorKind,
        user_id: Uuid,
        email: &str,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let params: Params = &[&event.name(), &user_id, &email, actor, &kind.name()];
        self.call("record_factor_change", params).await
    }
}
