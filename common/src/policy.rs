//! What a location requires: its terms.

use smallvec::SmallVec;

use crate::term::{Term, TermKind, Wiring};

/// Terms that make sense together, each kind at most once. The default requires only a login.
///
/// A policy is parsed for every request, so the usual few terms are stored inline.
#[derive(Debug, Default)]
pub struct Policy(SmallVec<[Term; 5]>);

/// A mistake in the proxy's configuration. The location then admits nobody.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadTerm {
    #[error("unknown or malformed term {0:?}")]
    Unknown(String),
    #[error("repeated term {0:?}")]
    Repeated(String),
    #[error("the term \"optional\" stands beside one that restricts")]
    OptionalRestricted,
    #[error(
        "the term \"read-by-post\" says that nothing writes here, but write= or delete= is beside it"
    )]
    ReadsBesideWrites,
    #[error("terms go in the path, not in a query")]
    InQuery,
    #[error("the quota {0:?} is not in VESTIBULE_QUOTAS")]
    UnknownQuota(String),
    #[error("the term \"{0}\" needs Vestibule's nginx files; write them with `vestibule nginx`")]
    NeedsOurFiles(TermKind),
    #[error("the term \"{0}\" needs {1}")]
    NeedsSetting(TermKind, &'static str),
}

impl Policy {
    /// Reads a list such as `role=admin,mfa`.
    pub fn parse(list: &str) -> Result<Self, BadTerm> {
        use TermKind::{Delete, Optional, ReadByPost, Write};

        let mut policy = Self::default();
        for text in list.split(',') {
            let term = Term::parse(text).ok_or_else(|| BadTerm::Unknown(text.into()))?;
            if policy.has(term.kind()) {
                return Err(BadTerm::Repeated(text.into()));
            }
            policy.0.push(term);
        }
        if policy.has(Optional) && policy.kinds().any(TermKind::restricts) {
            return Err(BadTerm::OptionalRestricted);
        }
        // Read-only tokens would pass for those writes.
        if policy.has(ReadByPost) && (policy.has(Write) || policy.has(Delete)) {
            return Err(BadTerm::ReadsBesideWrites);
        }
        Ok(policy)
    }

    /// Refuses a term that a proxy with this wiring cannot carry out.
    pub fn works_with(&self, wiring: Wiring) -> Result<(), BadTerm> {
        let unmet = self.kinds().find(|kind| kind.needs() > wiring);
        unmet.map_or(Ok(()), |kind| Err(BadTerm::NeedsOurFiles(kind)))
    }

    pub fn terms(&self) -> &[Term] {
        &self.0
    }

    pub fn get(&self, kind: TermKind) -> Option<&Term> {
        self.0.iter().find(|term| term.kind() == kind)
    }

    pub fn has(&self, kind: TermKind) -> bool {
        self.get(kind).is_some()
    }

    pub fn value(&self, kind: TermKind) -> Option<&str> {
        self.get(kind).map(Term::value)
    }

    fn kinds(&self) -> impl Iterator<Item = TermKind> {
        self.0.iter().map(Term::kind)
    }
}
