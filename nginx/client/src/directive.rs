//! `vestibule on | off | TERM…`, and how a location inherits it.

use vestibule_common::policy::{BadTerm, Policy};

#[derive(Debug, Clone, PartialEq)]
pub enum Directive {
    Off,
    /// Keeps the terms of the blocks around it.
    On,
    /// Separated by commas.
    Terms(String),
}

impl Directive {
    pub fn parse(words: &[&str]) -> Result<Self, BadTerm> {
        match words {
            ["off"] => Ok(Self::Off),
            ["on"] => Ok(Self::On),
            terms => {
                let list = terms.join(",");
                Policy::parse(&list).map(|_| Self::Terms(list))
            }
        }
    }
}

/// What holds in a block.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Protection {
    is_on: bool,
    terms: String,
}

impl Protection {
    /// What holds in a block inside this one.
    pub fn inside(&self, directive: Option<&Directive>) -> Self {
        let (is_on, terms) = match directive {
            None => (self.is_on, &self.terms),
            Some(Directive::Off) => (false, &self.terms),
            Some(Directive::On) => (true, &self.terms),
            Some(Directive::Terms(terms)) => (true, terms),
        };
        let terms = terms.clone();
        Self { is_on, terms }
    }

    /// `None` in a public block, and empty where a login is enough.
    pub fn terms(&self) -> Option<&str> {
        self.is_on.then_some(&self.terms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_replace_inherited_ones_and_on_keeps_them() {
        for (blocks, expected) in [
            (&[""][..], None),
            (&["on", ""], Some("")),
            (&["role=admin mfa", "on"], Some("role=admin,mfa")),
            (&["role=admin", "token"], Some("token")),
            (&["role=admin", "off", ""], None),
            (&["role=admin", "off", "on"], Some("role=admin")),
        ] {
            let innermost = blocks.iter().fold(Protection::default(), |outer, line| {
                let words: Vec<_> = line.split_whitespace().collect();
                outer.inside(Directive::parse(&words).ok().as_ref())
            });
            assert_eq!(innermost.terms(), expected, "{blocks:?}");
        }
    }

    #[test]
    fn a_mistake_is_no_directive() {
        for line in [
            "",
            "On",
            "off mfa",
            "on mfa",
            "rol=a",
            "mfa mfa",
            "role=$a",
            "optional mfa",
        ] {
            let words: Vec<_> = line.split(' ').collect();
            assert!(Directive::parse(&words).is_err(), "{line}");
        }
    }
}
