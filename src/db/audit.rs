//! Audit rows for events that change nothing else.

use std::net::IpAddr;

use uuid::Uuid;

use super::{Db, Result};

/// Where a request came from.
#[derive(Debug, Clone)]
pub struct Actor {
    pub address: IpAddr,
    pub user_agent: String,
}

pub struct Event<'a> {
    pub name: &'static str,
    pub user_id: Option<Uuid>,
    pub email: Option<&'a str>,
    pub detail: &'a str,
}

impl Db {
    pub async fn record_event(&self, event: Event<'_>, actor: &Actor) -> Result<()> {
        let Event {
            name,
            user_id,
            email,
            detail,
        } = event;
        self.run(
            "select vestibule.record_event($1, $2, $3, $4, $5, $6)",
            &[
                &name,
                &user_id,
                &email,
                &actor.address,
                &actor.user_agent.as_str(),
                &detail,
            ],
        )
        .await
    }
}
