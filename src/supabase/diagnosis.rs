//! A closer look at the project than serving needs, for `doctor`.

use reqwest::{Method, StatusCode};
use serde::Deserialize;

use super::{Result, Supabase};

pub enum Diagnosis {
    Answers(Offer),
    KeyRefused,
    /// Something answers, but not as Supabase Auth does.
    NotAuth,
    Failing(StatusCode),
}

/// The ways into the project.
#[derive(Deserialize)]
pub struct Offer {
    pub disable_signup: bool,
    pub mailer_autoconfirm: bool,
    pub external: Providers,
}

#[derive(Deserialize)]
pub struct Providers {
    pub email: bool,
}

impl Supabase {
    pub async fn diagnose(&self) -> Result<Diagnosis> {
        let response = self.request(Method::GET, "/settings", None).send().await?;
        Ok(match response.status().as_u16() {
            200 => serde_json::from_slice(&response.bytes().await?)
                .map_or(Diagnosis::NotAuth, Diagnosis::Answers),
            401 | 403 => Diagnosis::KeyRefused,
            402 | 429 | 500.. => Diagnosis::Failing(response.status()),
            _ => Diagnosis::NotAuth,
        })
    }
}
