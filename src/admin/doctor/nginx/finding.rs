//! What a rule has found, before it is reported.

use std::fmt::Display;

use crate::admin::doctor::Report;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Finding {
    /// The place of the finding, usually `file:line`.
    subject: String,
    text: String,
    kind: FindingKind,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum FindingKind {
    Failure { fix: String },
    Warning { fix: String },
    Unjudged,
    Note,
}

impl Finding {
    pub fn fail(subject: impl Display, text: impl Display, fix: impl Display) -> Self {
        let fix = fix.to_string();
        Self::new(subject, text, FindingKind::Failure { fix })
    }

    pub fn warn(subject: impl Display, text: impl Display, fix: impl Display) -> Self {
        let fix = fix.to_string();
        Self::new(subject, text, FindingKind::Warning { fix })
    }

    pub fn unjudged(subject: impl Display, text: impl Display) -> Self {
        Self::new(subject, text, FindingKind::Unjudged)
    }

    pub fn note(subject: impl Display, text: impl Display) -> Self {
        Self::new(subject, text, FindingKind::Note)
    }

    fn new(subject: impl Display, text: impl Display, kind: FindingKind) -> Self {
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
            FindingKind::Failure { fix } if may_be_meant => {
                Self::warn(self.subject, self.text, fix)
            }
            _ => self,
        }
    }

    pub fn tell(&self, report: &mut Report) {
        match &self.kind {
            FindingKind::Failure { fix } => report.fail(&self.subject, &self.text, fix),
            FindingKind::Warning { fix } => report.warn(&self.subject, &self.text, fix),
            FindingKind::Note => report.inform(&self.subject, &self.text),
            FindingKind::Unjudged => report.skip(&self.subject, &self.text),
        }
    }
}
