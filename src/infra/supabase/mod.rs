//! The Supabase Auth client.

mod account;
mod call;
mod caller;
mod captcha;
mod captcha_token;
mod email_change;
mod error;
mod error_code;
mod error_table;
mod factor;
mod grant;
mod history;
mod mail;
mod mfa;
mod passkeys;
mod password_rules;
mod pkce;
mod project;
mod route;
mod sso;

use std::time::Duration;

pub use account::unknowable_password;
pub use call::{Call, read_body};
pub use caller::CallContext;
pub use captcha_token::CaptchaToken;
pub use email_change::EmailChangeProof;
pub use error::SupabaseError;
pub use error_code::ErrorCode;
pub use factor::Factor;
pub use grant::{Grant, Schedule, Tokens, User, unverified_claims};
pub use history::LinkedIdentity;
pub use mail::{LinkToken, MailKind, MailRequest};
pub use mfa::{Challenge, ChallengeAnswer, Enrolment, IssuedChallenge, NewFactor};
pub use passkeys::{Passkey, PasskeyAnswer, PasskeyChallenge, PasskeyName};
pub use pkce::{PkceCode, PkceVerifier};
pub use project::{Project, fresh_for};
use reqwest::Client;
pub use route::{AdminRoute, Route};

use super::{config::SupabaseSettings, http_client, limits::Limits, tasks::Memo};
use crate::domain::outage::Outage;

/// The time limit for a whole call. The refresh lease is longer.
pub const DEADLINE: Duration = Duration::from_secs(5);

pub type Result<T> = std::result::Result<T, SupabaseError>;

pub struct Supabase {
    http: Client,
    pub settings: SupabaseSettings,
    /// `None` for `doctor`, whose few calls are not counted.
    limits: Option<Limits>,
    project: Memo<std::result::Result<Project, Outage>>,
    last_project: parking_lot::Mutex<Option<Project>>,
    reachable: Memo<bool>,
}

impl Supabase {
    pub fn new(
        settings: SupabaseSettings,
        limits: Option<Limits>,
    ) -> std::result::Result<Self, reqwest::Error> {
        let needs_tls = !settings.auth_url.starts_with("http:");
        Ok(Self {
            http: http_client::builder(DEADLINE, needs_tls).build()?,
            settings,
            limits,
            project: Memo::default(),
            last_project: parking_lot::Mutex::default(),
            reachable: Memo::default(),
        })
    }
}
