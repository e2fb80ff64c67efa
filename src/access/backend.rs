//! All that the check has to look up. `services.rs` does it for real, and the tests do it in memory.

use std::{sync::Arc, time::SystemTime};

use http::HeaderValue;
use uuid::Uuid;

use super::{credential::Credential, policy::Policy, request::Request};
use crate::{
    auth::session::{Session, SessionId},
    domain::{
        identity::{Identity, IdentityHeaders, Resource},
        outage::Outage,
    },
};

#[allow(
    async_fn_in_trait,
    reason = "a check stays on its worker, so its future need not be Send"
)]
pub trait Backend {
    fn has_member_function(&self) -> bool;

    fn has_quota(&self, name: &str) -> bool;

    /// Reads one kind of credential from the request, and finds out whose it is.
    async fn caller(
        &self,
        credential: Credential,
        policy: &Policy,
        request: &Request,
    ) -> Result<Found, Outage>;

    async fn role_on(&self, resource: &Resource, user: Uuid) -> Result<Option<Arc<str>>, Outage>;

    /// Counts the request against a quota, unless it has a receipt for that.
    async fn count(&self, quota: &str, user: Uuid, request: &Request) -> Result<Count, Outage>;
}

pub enum Found {
    Caller(Caller),
    /// A shared link with something appended. It opens only this, its own URL.
    LinkTo(String),
    /// The request has no such credential, or one that is forged, expired or revoked.
    Nobody,
    /// An outage keeps us from telling whether it is a credential of ours at all. It may well be
    /// the app's own, so a later credential can still admit the request.
    CannotTell(Outage),
}

/// Who sent a request.
pub struct Caller {
    pub headers: Arc<IdentityHeaders>,
    /// The credential is revoked together with this.
    pub depends_on: Dependency,
    /// When the credential expires, if that is sooner than what it depends on.
    pub valid_until: Option<SystemTime>,
}

pub enum Dependency {
    /// The caller's own session, or that of the user who made their link.
    Session(SessionId, Session),
    /// The JWT in the request's `Authorization` header.
    Jwt,
}

impl Caller {
    pub fn identity(&self) -> &Identity {
        &self.headers.identity
    }
}

pub enum Count {
    Within { receipt: Option<HeaderValue> },
    Beyond { retry_after: u64 },
}
