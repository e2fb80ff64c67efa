//! A user's own sessions and sign-ins. A query that changes sessions returns their keys.

use std::{net::IpAddr, time::SystemTime};

use tokio_postgres::Row;
use uuid::Uuid;

use super::{Actor, AuditEvent, Db, Param, Result, SessionKey};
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
    pub last_seen: DeviceActivity,
}

fn activity(row: &Row) -> Result<DeviceActivity> {
    Ok(DeviceActivity {
        at: row.try_get("at")?,
        address: row.try_get("address")?,
        user_agent: row
            .try_get::<_, Option<_>>("user_agent")?
            .unwrap_or_default(),
    })
}

impl Db {
    pub async fn list_devices(&self, user_id: Uuid, own: SessionKey) -> Result<Vec<Device>> {
        let sql = "select * from vestibule.list_devices($1, $2)";
        let device = |row: &Row| {
            Ok(Device {
                handle: row.try_get("handle")?,
                is_own: row.try_get("is_own")?,
                last_seen: activity(row)?,
            })
        };
        self.rows(sql, &[&user_id, &own.bytes()])
            .await?
            .iter()
            .map(device)
            .collect()
    }

    pub async fn list_sign_ins(&self, user_id: Uuid) -> Result<Vec<DeviceActivity>> {
        let sql = "select * from vestibule.list_sign_ins($1)";
        self.rows(sql, &[&user_id])
            .await?
            .iter()
            .map(activity)
            .collect()
    }

    pub async fn end_other_sessions(
        &self,
        user_id: Uuid,
        keep: SessionKey,
        only: Option<Uuid>,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let sql = "select vestibule.end_other_sessions($1, $2, $3, 'by the user', $4, $5)";
        self.keys(
            sql,
            &[
                &user_id,
                &keep.bytes(),
                &only,
                &actor.address,
                &actor.user_agent.as_str(),
            ],
        )
        .await
    }

    pub async fn reload_sessions(&self, user_id: Uuid) -> Result<Vec<SessionKey>> {
        self.keys("select vestibule.reload_sessions($1)", &[&user_id])
            .await
    }

    pub async fn record_password_change(
        &self,
        user_id: Uuid,
        email: &str,
        keep: SessionKey,
        detail: &str,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let sql = "select vestibule.record_password_change($1, $2, $3, $4, $5, $6)";
        self.keys(
            sql,
            &[
                &user_id,
                &email,
                &keep.bytes(),
                &detail,
                &actor.address,
                &actor.user_agent.as_str(),
            ],
        )
        .await
    }

    /// Returns true if the user has lately removed a passkey, which may be this one.
    pub async fn record_passkey(&self, key: SessionKey, credential: &str) -> Result<bool> {
        let sql = "select vestibule.record_passkey($1, $2)";
        self.value(sql, &[&key.bytes(), &credential]).await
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
        let sql = "select * from vestibule.record_passkey_removal($1, $2, $3, $4, $5, $6, $7)";
        let row = self
            .row(
                sql,
                &[
                    &user.user_id,
                    &user.email.as_str(),
                    &keep.bytes(),
                    &passkey,
                    &remaining,
                    &actor.address,
                    &actor.user_agent.as_str(),
                ],
            )
            .await?;
        let keys: Vec<&[u8]> = row.try_get("keys")?;
        let keys = keys.into_iter().filter_map(SessionKey::from_bytes);
        Ok((keys.collect(), row.try_get("is_alone")?))
    }

    pub async fn record_factor_change(
        &self,
        event: AuditEvent,
        kind: FactorKind,
        user_id: Uuid,
        email: &str,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let sql = "select vestibule.record_factor_change($1, $2, $3, $4, $5, $6)";
        self.keys(
            sql,
            &[
                &event.name(),
                &user_id,
                &email,
                &actor.address,
                &actor.user_agent.as_str(),
                &kind.name(),
            ],
        )
        .await
    }

    pub(super) async fn keys(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<SessionKey>> {
        let keys: Vec<Vec<u8>> = self.value(sql, params).await?;
        Ok(keys
            .iter()
            .filter_map(|key| SessionKey::from_bytes(key))
            .collect())
    }
}
