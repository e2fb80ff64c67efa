//! How a visitor is asked to sign in, or to give a second factor.

use super::{
    credential::{Credential, CredentialPlace},
    policy::Policy,
    request::Request,
};
use crate::infra::config::{RESERVED, Site};

pub enum Prompt {
    /// For a person: the URL of the page that asks.
    Page(String),
    /// For a program: the `WWW-Authenticate` value, if the location accepts a token.
    Challenge(Option<&'static str>),
}

impl Prompt {
    /// On an app host a login begins with a hand-over. `None` if the proxy is not set up for that,
    /// since the browser would be redirected for ever.
    pub(super) fn to_sign_in(policy: &Policy, request: &Request, site: &Site) -> Option<Self> {
        let prompt = Self::new("/login", policy, request, site);
        let (Self::Page(_), Some(origin)) = (&prompt, request.app_origin(site)) else {
            return Some(prompt);
        };
        let uri = request.uri.unwrap_or_default();
        let below_reserved = uri.strip_prefix(RESERVED.as_bytes());
        let fault = if request.named_host(policy).is_none() {
            "the proxy does not name it: make it the first server_name, set $vestibule_server, or use the term host="
        } else if below_reserved.is_some_and(|rest| rest.starts_with(b"/")) {
            "the proxy does not send /_vestibule/ to Vestibule"
        } else {
            let target = request.return_url(site).on(&origin);
            return Some(Self::Page(target.hand_over_at(&origin)));
        };
        let (id, host) = (request.id, origin.host_str());
        tracing::warn!(id, host, fault, "a login cannot be handed over to a host");
        None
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
