//! What a block's `auth_request` or `vestibule` line asks of a visitor.

use std::{borrow::Cow, fmt};

use crate::{
    access::{Policy, Term, TermKind, Wiring},
    domain::identity::RoleHierarchy,
};

/// The terms that name a role. Each also applies to the requests of those after it.
const ROLE_TERMS: [TermKind; 3] = [TermKind::Role, TermKind::Write, TermKind::Delete];

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Requirement {
    Public,
    /// Vestibule is asked. The terms parse, or there are none.
    Login(String),
    /// Vestibule is asked, with terms that nginx puts together for each request.
    Computed,
    /// Vestibule is asked, and answers this about the terms.
    BadTerms(String),
    /// The `auth_request` was meant for Vestibule, and does not get there.
    Mistyped,
    /// Something else is asked.
    Foreign,
}

impl Requirement {
    /// What a list such as `role=admin,mfa` requires.
    pub fn of_terms(list: &str, wiring: Wiring) -> Self {
        match Policy::parse(list).and_then(|policy| policy.works_with(wiring)) {
            Ok(()) => Self::Login(list.to_owned()),
            Err(term) => Self::BadTerms(term.to_string()),
        }
    }

    pub fn asks_vestibule(&self) -> bool {
        matches!(self, Self::Login(_) | Self::Computed | Self::BadTerms(_))
    }

    /// A public location is much like one with the term `optional`.
    fn policy(&self) -> Option<Policy> {
        match self {
            Self::Public => Policy::parse("optional").ok(),
            Self::Login(terms) => Some(Policy::parse(terms).unwrap_or_default()),
            Self::Computed | Self::BadTerms(_) | Self::Mistyped | Self::Foreign => None,
        }
    }

    pub fn has(&self, kind: TermKind) -> bool {
        self.policy().is_some_and(|policy| policy.has(kind))
    }

    pub fn value(&self, kind: TermKind) -> Option<String> {
        self.policy()?.value(kind).map(String::from)
    }

    pub fn keeps_strangers_out(&self) -> bool {
        self.asks_vestibule() && !self.has(TermKind::Optional)
    }

    /// Whether this asks for more than a login.
    pub fn restricts(&self) -> bool {
        !self.unmentioned_in(&Self::Login(String::new())).is_empty()
    }

    /// The terms of this requirement that `other` lacks, or has with a laxer value.
    pub fn beyond(&self, other: &Self, hierarchy: &RoleHierarchy) -> Vec<String> {
        self.lost_in(other, |held, needed| {
            let meets = |held: &str, value: &str| match ROLE_TERMS.contains(&needed.kind()) {
                true => hierarchy.reaches(held, value),
                false => held == value,
            };
            (held.alternatives())
                .all(|held| needed.alternatives().any(|value| meets(&held, &value)))
        })
    }

    /// The terms of this requirement that `other` lacks altogether, whatever their values.
    pub fn unmentioned_in(&self, other: &Self) -> Vec<String> {
        self.lost_in(other, |_, _| true)
    }

    fn lost_in(&self, other: &Self, covers: impl Fn(&Term, &Term) -> bool) -> Vec<String> {
        #[cfg(test)]
        super::work::count(1);
        if self == other {
            return Vec::new();
        }
        let (Some(ours), Some(theirs)) = (self.policy(), other.policy()) else {
            return Vec::new();
        };
        // A role on the site and one on a resource say nothing about each other.
        let same_roles = ours.has(TermKind::On) == theirs.has(TermKind::On);
        let reach = |term: &Term| ROLE_TERMS.iter().position(|&kind| kind == term.kind());
        let stands_for = |held: &Term, needed: &Term| match (reach(held), reach(needed)) {
            (Some(held), Some(needed)) => same_roles && held <= needed,
            _ => held.kind() == needed.kind(),
        };
        let is_kept = |needed: &Term| {
            (theirs.terms().iter()).any(|held| stands_for(held, needed) && covers(held, needed))
        };
        let mut lost: Vec<_> = (ours.terms().iter())
            .filter(|term| term.kind().restricts() && !is_kept(term))
            .map(Term::to_string)
            .collect();
        if lost.is_empty() && theirs.has(TermKind::Optional) && !ours.has(TermKind::Optional) {
            lost.push("the login".into());
        }
        lost
    }

    /// The roles that the terms name.
    pub fn roles(&self) -> Vec<String> {
        let policy = self.policy().unwrap_or_default();
        let terms = ROLE_TERMS.iter().filter_map(|&kind| policy.get(kind));
        (terms.flat_map(Term::alternatives).map(Cow::into_owned)).collect()
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Public => f.write_str("public"),
            Self::Login(terms) if terms.is_empty() => f.write_str("signed in"),
            Self::Login(terms) if self.keeps_strangers_out() => write!(f, "signed in, {terms}"),
            Self::Login(terms) => write!(f, "public, {terms}"),
            Self::Computed => f.write_str("terms that depend on the request"),
            Self::BadTerms(_) | Self::Mistyped => f.write_str("a broken check"),
            Self::Foreign => f.write_str("a check that is not Vestibule's"),
        }
    }
}
