//! Reading the audit trail.

use std::{net::IpAddr, time::SystemTime};

use uuid::Uuid;

use super::{AdminDb, AuditCursor, UserRef, page::Paginated, users::user_filter};
use crate::infra::db::{Params, Result, row_struct, storable};

#[derive(Clone, Default)]
pub struct AuditFilter {
    pub user: Option<UserRef>,
    pub event: Option<String>,
    pub address: Option<IpAddr>,
    pub since: Option<SystemTime>,
    pub until: Option<SystemTime>,
}

impl AuditFilter {
    /// A filter for every event that concerns one user.
    pub fn about(user: &UserRef) -> Self {
        Self {
            user: Some(user.clone()),
            ..Self::default()
        }
    }
}

row_struct! {
    pub struct AuditRow {
        pub at: SystemTime,
        pub event: String,
        pub user_id: Option<Uuid>,
        pub email: Option<String>,
        pub address: Option<IpAddr>,
        pub user_agent: Option<String>,
        pub detail: Option<String>,
        pub actor: String,
    }
}

impl AuditRow {
    /// The columns of `vestibule audit` and of the console's export.
    pub const COLUMNS: [&str; 8] = [
        "at",
        "event",
        "email",
        "user_id",
        "address",
        "detail",
        "actor",
        "user_agent",
    ];

    /// One cell for each of [`Self::COLUMNS`].
    pub fn into_cells(self) -> [Option<String>; 8] {
        [
            Some(humantime::format_rfc3339_seconds(self.at).to_string()),
            Some(self.event),
            self.email,
            self.user_id.map(|id| id.to_string()),
            self.address.map(|address| address.to_string()),
            self.detail,
            Some(self.actor),
            self.user_agent,
        ]
    }
}

impl AdminDb {
    /// Up to `size` rows that match, newest first.
    pub async fn audit_page(
        &self,
        filter: &AuditFilter,
        after: Option<&AuditCursor>,
        size: u32,
    ) -> Result<Paginated<AuditRow, AuditCursor>> {
        let (user_id, email) = user_filter(filter.user.as_ref());
        let event = filter.event.as_deref().map(storable);
        let params: Params = &[
            &user_id,
            &email,
            &event,
            &filter.address,
            &filter.since,
            &filter.until,
            &after.map(|after| after.at),
            &after.map(|after| after.id),
            &(i64::from(size) + 1),
        ];
        Paginated::read(&self.list("audit_page", params).await?, size)
    }

    /// The names of the events that the trail holds, in order.
    pub async fn audit_events(&self) -> Result<Vec<String>> {
        self.value("select array(select vestibule.audit_events())", &[])
            .await
    }

    pub async fn record_export(&self, filters: &str) -> Result<()> {
        self.call("record_export", &[&storable(filters)]).await
    }
}
