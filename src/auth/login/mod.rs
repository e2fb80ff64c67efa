//! Logging in, as a small state machine. Each login method has a file, which checks its proof and
//! hands the result to `gate`. So no method can skip the second factor, the list of mail domains,
//! the limit on sessions or the audit trail.
//!
//! ```text
//! password ─────────┐
//! passkey ──────────┤
//! partner's JWT ────┤
//! company's SSO ────┤
//! mailed link, code ├─► gate ─┬─► signed in
//! social provider ──┘    ▲    ├─► refused
//!                        │    └─► pending (five minutes, no session)
//!                        └── second factor ──┘
//! ```

mod context;
mod decision;
mod gate;
mod link;
mod link_context;
mod mail_code;
mod mail_request;
mod mail_sending;
mod method;
mod partner;
mod passkey;
mod password;
mod pending;
mod refunds;
mod second_factor;
mod sign_up;
mod sso;
mod state;

use std::sync::Arc;

pub use context::LoginContext;
pub use gate::LoginStep;
pub use link::MailLink;
#[cfg(test)]
pub use link_context::LinkContextToken;
pub use mail_request::MailOutcome;
pub use method::LoginMethod;
pub use pending::{PendingLogin, PendingLoginId};
pub use sign_up::SignUp;

use super::{credentials::Credentials, local_accounts::LocalAccounts, session::Sessions};
use crate::{
    auth::Backends,
    domain::keyring::Keyring,
    infra::{config::FlowSettings, db::Db, limits::Limits, metrics::Metrics, tasks::Background},
};

/// The login flows, with what they depend on.
pub struct Logins {
    db: Db,
    keyring: Arc<Keyring>,
    credentials: Credentials,
    local_accounts: LocalAccounts,
    sessions: Arc<Sessions>,
    limits: Limits,
    metrics: Arc<Metrics>,
    background: Background,
}

impl Logins {
    pub fn new(backends: &Backends, sessions: &Arc<Sessions>, flows: &FlowSettings) -> Self {
        Self {
            db: backends.db.clone(),
            keyring: backends.keyring.clone(),
            credentials: Credentials::new(backends, flows.second_factors),
            local_accounts: LocalAccounts::new(backends),
            sessions: sessions.clone(),
            limits: backends.limits.clone(),
            metrics: backends.metrics.clone(),
            background: backends.background.clone(),
        }
    }
}
