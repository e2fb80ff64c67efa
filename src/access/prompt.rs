//! How a visitor is asked to sign in, or to give a second factor.

use super::{
    credential::{Credential, CredentialPlace},
    host_fault::HostFault,
    policy::Policy,
    request::Request,
};
use crate::infra::config::Site;

pub enum Prompt {
    /// For a person: the URL of the page that asks.
    Page(String),
    /// For a program: the `WWW-Authenticate` value, if the location accepts a token.
    Challenge(Option<&'static str>),
}

impl Prompt {
    /// On an app host a login begins with a hand-over. `None` if the host has a [`HostFault`].
    pub(super) fn to_sign_in(policy: &Policy, request: &Request, site: &Site) -> Option<Self> {
        match (
            Self::new("/login", policy, request, site),
            request.app_origin(site),
        ) {
            (Self::Page(_), _) if HostFault::of(policy, request, site).is_some() => None,
            (Self::Page(_), Some(origin)) => {
                let target = request.return_url(site).on(&origin);
                Some(Self::Page(target.hand_over_at(&origin)))
            }
            (prompt, _) => Some(prompt),
        }
    }

    pub(super) fn to_step_up(policy: &Policy, request: &Request, site: &Site) -> Self {
        Self::new("/mfa", policy, request, site)
    }

    fn new(page: &str, policy: &Policy, request: &Request, site: &Site) -> Self {
        let accepts = |place| Credential::accepted_by(policy).any(|it| it.rules().place == place);
        let (headers, basic) = (&request.headers, r#"Basic realm="Vestibule""#);
        let bearer = accepts(CredentialPlace::Bearer).then_some("Bearer");
        let (is_person, challenge) = match accepts(CredentialPlace::Basic) {
            // Basic stands alone: nginx before 1.23 passes on only one challenge, and registry
            // clients fail at "Bearer".
            true => (headers.is_surely_navigation(), Some(basic)),
            false => (headers.is_navigation(), bearer),
        };
        match is_person {
            true => Self::Page(request.return_url(site).after(&site.url(page))),
            false => Self::Challenge(challenge),
        }
    }
}
