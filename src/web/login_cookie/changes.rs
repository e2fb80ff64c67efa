//! Recording what a request does to the login cookie, so that a duplicate request can do the same.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{LoginCookie, PENDING_LOGIN};
use crate::{auth::login::PendingLoginId, domain::outage::Outage};

/// What one request did to the cookie. A removed entry is null.
#[derive(Serialize, Deserialize)]
pub struct Changes(Map<String, Value>);

impl Changes {
    /// The pending login that the request began.
    pub fn pending_login(&self) -> Option<PendingLoginId> {
        serde_json::from_value(self.0.get(PENDING_LOGIN.0)?.clone()).ok()
    }
}

impl LoginCookie {
    pub fn snapshot(&self) -> Map<String, Value> {
        self.0.entries().clone()
    }

    pub fn changes_since(&self, earlier: &Map<String, Value>) -> Changes {
        let now = self.snapshot();
        let keys = earlier.keys().chain(now.keys());
        let changed = keys.filter(|&key| earlier.get(key) != now.get(key));
        let entry = |key: &String| (key.clone(), now.get(key).cloned().unwrap_or_default());
        Changes(changed.map(entry).collect())
    }

    pub fn apply(&self, changes: Changes) -> Result<(), Outage> {
        for (key, value) in changes.0 {
            match value {
                Value::Null if !self.0.contains_key(&key) => {}
                Value::Null => _ = self.0.remove(&key),
                value => self.0.insert(key, value).map_err(Outage::internal)?,
            }
        }
        Ok(())
    }
}
