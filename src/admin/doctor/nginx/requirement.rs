//! What a block's `auth_request` asks of a visitor.

use std::{borrow::Cow, fmt};

use crate::{
    access::Terms,
    domain::{identity::RoleHierarchy, term_value::alternatives},
};

#[derive(Clone, PartialEq)]
pub enum Requirement {
    Public,
    /// Vestibule is asked. The terms parse, or there are none.
    Login(String),
    /// Vestibule is asked, with terms that nginx puts together for each request.
    Computed,
    /// Vestibule is asked, and answers this about the terms.
    BadTerms(String),
    /// It was meant for Vestibule, and does not get there.
    Mistyped,
    /// Something else is asked.
    Foreign,
}

impl Requirement {
    pub fn asks_vestibule(&self) -> bool {
        matches!(self, Self::Login(_) | Self::Computed | Self::BadTerms(_))
    }

    /// Public is much as `optional`.
    fn terms(&self) -> Option<Terms<'_>> {
        match self {
            Self::Public => Terms::parse("optional").ok(),
            Self::Login(terms) => Some(Terms::parse(terms).unwrap_or_default()),
            _ => None,
        }
    }

    pub fn keeps_strangers_out(&self) -> bool {
        self.asks_vestibule() && self.terms().is_none_or(|terms| !terms.optional)
    }

    /// Whether it asks for more than a login.
    pub fn restricts(&self) -> bool {
        let login = Self::Login(String::new());
        !self.lost_in(&login, |_, _, _| true).is_empty()
    }

    /// What it demands that `other` does not.
    pub fn beyond(&self, other: &Self, hierarchy: &RoleHierarchy) -> Vec<String> {
        self.lost_in(other, |term, held, needed| {
            let meets = |held: &str, needed: &str| match term {
                "role" | "write" | "delete" => hierarchy.reaches(held, needed),
                _ => held == needed,
            };
            alternatives(held).all(|held| alternatives(needed).any(|needed| meets(&held, &needed)))
        })
    }

    /// What it demands that `other` does not even give another value.
    pub fn unmentioned_in(&self, other: &Self) -> Vec<String> {
        self.lost_in(other, |_, _, _| true)
    }

    fn lost_in(&self, other: &Self, covers: impl Fn(&str, &str, &str) -> bool) -> Vec<String> {
        let (Some(ours), Some(mut theirs)) = (self.terms(), other.terms()) else {
            return Vec::new();
        };
        // A role on the site and one on a resource say nothing about each other.
        if ours.on.is_some() != theirs.on.is_some() {
            (theirs.role, theirs.write, theirs.delete) = (None, None, None);
        }
        let valued = [
            ("role", ours.role, &[theirs.role][..]),
            ("write", ours.write, &[theirs.write, theirs.role]),
            (
                "delete",
                ours.delete,
                &[theirs.delete, theirs.write, theirs.role],
            ),
            ("on", ours.on, &[theirs.on]),
            ("group", ours.group, &[theirs.group]),
            ("domain", ours.domain, &[theirs.domain]),
            ("tenant", ours.tenant, &[theirs.tenant]),
            ("limit", ours.limit, &[theirs.limit]),
        ];
        let mut lost = Vec::new();
        for (name, needed, held) in valued {
            let is_lost =
                |needed: &&str| !held.iter().flatten().any(|held| covers(name, held, needed));
            lost.extend(
                needed
                    .filter(is_lost)
                    .map(|value| format!("{name}={value}")),
            );
        }
        if ours.mfa && !theirs.mfa {
            lost.push("mfa".into());
        }
        if lost.is_empty() && theirs.optional && !ours.optional {
            lost.push("the login".into());
        }
        lost
    }

    /// The roles that its terms name.
    pub fn roles(&self) -> impl Iterator<Item = Cow<'_, str>> {
        let lists = self
            .terms()
            .into_iter()
            .flat_map(|terms| [terms.role, terms.write, terms.delete]);
        lists.flatten().flat_map(alternatives)
    }

    pub fn quota(&self) -> Option<&str> {
        self.terms()?.limit
    }

    pub fn resource_kind(&self) -> Option<&str> {
        self.terms()?.on
    }

    pub fn takes_links(&self) -> bool {
        self.terms().is_some_and(|terms| terms.link)
    }

    /// Whether it lets in another origin's preflights, and none of that origin's writes.
    pub fn expects_unnamed_origins(&self) -> bool {
        let expects = |terms: Terms| terms.preflight && terms.origin.is_none();
        self.terms().is_some_and(expects)
    }

    pub fn takes_basic(&self) -> bool {
        self.terms().is_some_and(|terms| terms.basic)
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
