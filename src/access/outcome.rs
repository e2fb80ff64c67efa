//! What the check answers.

use http::{HeaderName, HeaderValue};

use super::{
    backend::Caller,
    policy::Policy,
    prompt::Prompt,
    request::Request,
    term::{Term, TermKind},
};
use crate::domain::{
    identity::{Membership, encoded},
    outage::Outage,
};

pub enum Outcome<'a> {
    Allowed(Allowed),
    SignIn(Prompt),
    /// The caller lacks only a second factor.
    StepUp(Prompt),
    Denied(Denial),
    /// A shared link came with something appended, which the app must not see. This is its own URL.
    Redirect(String),
    /// The request may pass once the browser has dropped the app's cookies from before this
    /// generation, which belong to its previous user.
    ClearCookies(&'a str),
    /// The location's terms cannot be carried out. The log says why.
    Misconfigured,
    /// The caller's session waits for its refresh.
    Busy,
    Unavailable(Outage),
}

impl From<Outage> for Outcome<'_> {
    fn from(outage: Outage) -> Self {
        match outage.is_busy {
            true => Self::Busy,
            false => Self::Unavailable(outage),
        }
    }
}

/// What the proxy does to a request that may pass.
#[derive(Default)]
pub struct Allowed {
    /// `None` for a visitor who passes without being signed in.
    pub caller: Option<Caller>,
    /// Under `on=`, the role that the answer depended on.
    pub membership: Option<Box<Membership>>,
    /// `Authorization` holds a token with which the app could act as the user elsewhere.
    pub remove_authorization: bool,
    /// Shows that a quota has counted this request. No client may see it.
    pub receipt: Option<HeaderValue>,
    /// Whether the answer holds for every request with the same key in the nginx module's cache, for
    /// as long as the caller's session stays as it is.
    pub is_reusable: bool,
    pub(super) signed_identity: Option<HeaderValue>,
    pub(super) with_access_token: bool,
}

impl Allowed {
    /// Also without an identity, the app must not get a token of ours.
    pub(super) fn without_identity(request: &Request) -> Self {
        Self {
            remove_authorization: request.headers.holds_our_token(),
            ..Self::default()
        }
    }

    /// The identity headers for the app.
    pub fn headers(&self) -> impl Iterator<Item = (HeaderName, HeaderValue)> {
        const RESOURCE_ROLE: HeaderName = HeaderName::from_static("x-resource-role");
        const SIGNED_IDENTITY: HeaderName = HeaderName::from_static("x-vestibule-identity");

        let role = self.membership.as_ref();
        let role = role.and_then(|it| HeaderValue::from_str(&encoded(&it.role)).ok());
        (self.caller.iter())
            .flat_map(|caller| caller.headers.headers(self.with_access_token))
            .chain(role.map(|role| (RESOURCE_ROLE, role)))
            .chain(self.signed_identity.clone().map(|it| (SIGNED_IDENTITY, it)))
    }
}

/// Why signing in would not help.
#[derive(Debug, PartialEq)]
pub struct Denial {
    /// What the visitor is told.
    pub reason: DenialReason,
    /// The location's term that failed, which is for the operator alone. `None` if the cause is a
    /// term that the location lacks, such as `origin=`.
    pub term: Option<Term>,
}

/// As text, a reason is the value of `X-Vestibule-Denial`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "kebab-case")]
pub enum DenialReason {
    NotAllowed,
    /// The user has no role on the resource.
    NotAMember,
    /// The user's role on the resource is too low.
    RoleTooLow,
    /// The settings or the proxy are not set up for a login at this host.
    HostNotSetUp,
    /// The request writes with the user's cookie, from a page that may not.
    ForeignOrigin,
    /// The request writes, and its token may only read.
    ReadOnly,
    /// The quota is used up for this many seconds.
    #[strum(to_string = "over-quota {retry_after}")]
    OverQuota {
        retry_after: u64,
    },
}

impl DenialReason {
    /// A denial for this reason, by the policy's term of this kind.
    pub(super) fn by(self, kind: TermKind, policy: &Policy) -> Denial {
        let term = policy.get(kind).cloned();
        Denial { reason: self, term }
    }
}
