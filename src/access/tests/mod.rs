//! The whole check in process, with its look-ups answered from memory.

mod order;
mod properties;
mod reuse;
mod table;

use std::sync::Arc;

use futures_util::FutureExt;
use uuid::Uuid;

use super::{
    backend::{Backend, Caller, Count, Dependency, Found},
    credential::Credential,
    outcome::Denial,
    *,
};
use crate::{
    domain::{
        identity::{Identity, IdentityHeaders, IdentityKind, Resource, RoleHierarchy},
        outage::Outage,
    },
    infra::{config::Site, metrics::Metrics},
};

/// Terms under which every credential counts.
const ANY_CREDENTIAL: &str = "link,basic,jwt,partner";

/// An outcome, in a form that fits in a table.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Answer {
    /// It passes as the caller.
    Pass,
    /// It passes without an identity.
    Anon,
    SignIn,
    StepUp,
    Deny,
    Down,
    BadTerms,
}

/// What the look-ups find for one credential of a request.
#[derive(Debug, Clone)]
enum Holder {
    Is(Identity),
    CannotTell,
    Unavailable,
}

/// A request to `app.test`, together with what is known about its credentials.
#[derive(Debug, Clone)]
struct Case {
    method: &'static str,
    uri: &'static str,
    headers: Vec<(&'static str, &'static str)>,
    wiring: Wiring,
    credentials: Vec<(Credential, Holder)>,
    resource_role: Option<&'static str>,
}

/// An editor who meets every restricting term in the tests, as `credential` would prove her.
fn editor(credential: Credential) -> Identity {
    let kind = credential.rules().proves[0];
    Identity {
        groups: vec!["staff".into()],
        tenant: Some("acme".into()),
        second_factor: true,
        email_proven: true,
        ..Identity::plain(kind, Uuid::nil(), "ada@corp.test".into(), "editor".into())
    }
}

impl Case {
    fn new(method: &'static str) -> Self {
        Self {
            method,
            uri: "/docs/plan",
            headers: Vec::new(),
            wiring: Wiring::Complete,
            credentials: Vec::new(),
            resource_role: Some("editor"),
        }
    }

    fn with(mut self, credential: Credential, holder: Holder) -> Self {
        self.credentials.push((credential, holder));
        self
    }

    fn by(self, credential: Credential, identity: Identity) -> Self {
        self.with(credential, Holder::Is(identity))
    }

    fn header(mut self, name: &'static str, value: &'static str) -> Self {
        self.headers.push((name, value));
        self
    }

    fn outcome(&self, terms: &str) -> Outcome<'static> {
        thread_local! {
            static SHARED: (Arc<Site>, Arc<Metrics>) = (Site::example().into(), Metrics::new(&Default::default()).into());
        }
        let (site, metrics) = SHARED.with(Clone::clone);
        let rules = SiteRules {
            site,
            hierarchy: RoleHierarchy::new(["viewer", "editor", "admin"].map(String::from).into())
                .unwrap(),
            partner_origins: vec!["https://partner.test".into()],
            access_token_everywhere: false,
            signer: None,
        };
        let mut request = Request {
            method: Some(self.method.as_bytes()),
            uri: Some(self.uri.as_bytes()),
            authority: Some("app.test"),
            location: Location {
                wiring: self.wiring,
                resource_id: Some(b"plan".into()),
                ..Location::default()
            },
            ..Request::default()
        };
        for (name, value) in &self.headers {
            request.headers.add(name, value.as_bytes());
        }
        let policy = match terms {
            "" => Ok(Policy::default()),
            _ => Policy::parse(terms),
        };
        let engine = Engine::new(rules, self, metrics);
        match policy {
            Ok(policy) => engine.check(&policy, &request).now_or_never().unwrap(),
            Err(mistake) => engine.refuse_terms(&mistake, &request),
        }
    }

    fn answer(&self, terms: &str) -> Answer {
        match self.outcome(terms) {
            Outcome::Allowed(Allowed { caller: None, .. }) => Answer::Anon,
            Outcome::Allowed(_) => Answer::Pass,
            Outcome::SignIn(_) | Outcome::Redirect(_) => Answer::SignIn,
            Outcome::StepUp(_) => Answer::StepUp,
            Outcome::Denied(_) | Outcome::ClearCookies(_) => Answer::Deny,
            Outcome::Busy | Outcome::Unavailable(_) => Answer::Down,
            Outcome::Misconfigured => Answer::BadTerms,
        }
    }

    fn allowed(&self, terms: &str) -> Allowed {
        let Outcome::Allowed(allowed) = self.outcome(terms) else {
            panic!("{terms} gives {:?}", self.answer(terms));
        };
        allowed
    }

    /// The reason for the denial, and the term that it names.
    fn denial(&self, terms: &str) -> (DenialReason, String) {
        let Outcome::Denied(Denial { reason, term }) = self.outcome(terms) else {
            panic!("{terms} gives {:?}", self.answer(terms));
        };
        (
            reason,
            term.map(|term| term.to_string()).unwrap_or_default(),
        )
    }
}

/// It has two quotas: `plenty`, which never runs out, and `spent`.
impl Backend for &Case {
    fn has_member_function(&self) -> bool {
        true
    }

    fn has_quota(&self, name: &str) -> bool {
        ["plenty", "spent"].contains(&name)
    }

    async fn caller(
        &self,
        credential: Credential,
        _: &Policy,
        _: &Request<'_>,
    ) -> Result<Found, Outage> {
        let held = self
            .credentials
            .iter()
            .find(|(held, _)| *held == credential);
        match held.map(|(_, holder)| holder) {
            None => Ok(Found::Nobody),
            Some(Holder::Unavailable) => Err(Outage::internal("Postgres is down")),
            Some(Holder::CannotTell) => Ok(Found::CannotTell(Outage::internal("Supabase is down"))),
            Some(Holder::Is(identity)) => Ok(Found::Caller(Caller {
                headers: IdentityHeaders::new(identity.clone(), Some(&"token".into())).into(),
                depends_on: Dependency::Jwt,
                valid_until: None,
            })),
        }
    }

    async fn role_on(&self, _: &Resource, _: Uuid) -> Result<Option<Arc<str>>, Outage> {
        Ok(self.resource_role.map(Arc::from))
    }

    async fn count(&self, quota: &str, _: Uuid, _: &Request<'_>) -> Result<Count, Outage> {
        Ok(match quota {
            "plenty" => Count::Within { receipt: None },
            _ => Count::Beyond { retry_after: 7 },
        })
    }
}
