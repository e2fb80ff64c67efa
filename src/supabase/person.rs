//! A user as the admin API shows them.

use std::time::SystemTime;

use serde::{Deserialize, Deserializer, de::Error};
use serde_json::{Value, json};
use time::{OffsetDateTime, format_description::well_known::Rfc3339};
use uuid::Uuid;

use super::{Factor, factor::Listed};

#[derive(Deserialize)]
pub struct Person {
    pub id: Uuid,
    /// Empty if they have none.
    #[serde(default)]
    pub email: String,
    #[serde(default)]
    pub app_metadata: Value,
    #[serde(default)]
    user_metadata: Value,
    #[serde(default)]
    factors: Vec<Listed>,
    #[serde(default, deserialize_with = "moment")]
    pub invited_at: Option<SystemTime>,
    #[serde(default, deserialize_with = "moment")]
    pub email_confirmed_at: Option<SystemTime>,
    #[serde(default, deserialize_with = "moment")]
    pub last_sign_in_at: Option<SystemTime>,
    #[serde(default, deserialize_with = "moment")]
    banned_until: Option<SystemTime>,
}

fn moment<'de, D: Deserializer<'de>>(json: D) -> Result<Option<SystemTime>, D::Error> {
    let parse = |text: String| OffsetDateTime::parse(&text, &Rfc3339).map(SystemTime::from);
    let moment = Option::deserialize(json)?.map(parse);
    moment.transpose().map_err(D::Error::custom)
}

impl Person {
    /// The metadata, where a token has it.
    pub fn claims(&self) -> Value {
        json!({ "app_metadata": self.app_metadata, "user_metadata": self.user_metadata })
    }

    pub fn is_banned(&self, now: SystemTime) -> bool {
        self.banned_until.is_some_and(|until| now < until)
    }

    /// Whether its owner has yet to show up: nobody has confirmed the account or signed in to it.
    pub fn is_unclaimed(&self) -> bool {
        self.email_confirmed_at.is_none() && self.last_sign_in_at.is_none()
    }

    /// Those whose enrolment was finished.
    pub fn factors(&self) -> impl Iterator<Item = &Factor> {
        let known = self.factors.iter().filter_map(Listed::known);
        known.filter(|factor| factor.is_verified())
    }
}
