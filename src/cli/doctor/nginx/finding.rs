//! What the rules give back.

use std::fmt::Display;

use crate::cli::doctor::Report;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Finding {
    /// As a rule, `file:line`.
    subject: String,
    text: String,
    kind: Kind,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Kind {
    Failure { fix: String },
    Warning { fix: String },
    Unjudged,
    Note,
}

impl Finding {
    pub fn fail(subject: impl Display, text: impl Display, fix: impl Display) -> Self {
        let fix = fix.to_string();
        Self::new(subject, text, Kind::Failure { fix })
    }

    pub fn warn(subject: impl Display, text: impl Display, fix: impl Display) -> Self {
        let fix = fix.to_string();
        Self::new(subject, text, Kind::Warning { fix })
    }

    pub fn unjudged(subject: impl Display, text: impl Display) -> Self {
        Self::new(subject, text, Kind::Unjudged)
    }

    pub fn note(subject: impl Display, text: impl Display) -> Self {
        Self::new(subject, text, Kind::Note)
    }

    fn new(subject: impl Display, text: impl Display, kind: Kind) -> Self {
        let (subject, text) = (subject.to_string(), text.to_string());
        Self {
            subject,
            text,
            kind,
        }
    }

    /// Makes a failure a warning, where the operator may well mean it.
    pub fn only_warn_if(self, may_be_meant: bool) -> Self {
        match self.kind {
            Kind::Failure { fix } if may_be_meant => Self::warn(self.subject, self.text, fix),
            _ => self,
        }
    }

    pub fn tell(&self, report: &mut Report) {
        match &self.kind {
            Kind::Failure { fix } => report.fail(&self.subject, &self.text, fix),
            Kind::Warning { fix } => report.warn(&self.subject, &self.text, fix),
            Kind::Note => report.inform(&self.subject, &self.text),
            Kind::Unjudged => report.skip(&self.subject, &self.text),
        }
    }
}
