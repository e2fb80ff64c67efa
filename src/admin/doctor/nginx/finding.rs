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

    pub fn module_not_loaded(subject: impl Display) -> Self {
        Self::fail(
            subject,
            "nginx does not know the `vestibule` directive, since it does not load the module",
            "install the module's package, or write `load_module PATH/ngx_http_vestibule_module.so;` at the top of nginx.conf",
        )
    }

    fn new(subject: impl Display, text: impl Display, kind: FindingKind) -> Self {
        Self {
            subject: subject.to_string(),
            text: text.to_string(),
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

    pub fn tell(&self, report: &Report) {
        let topic = report.about(&self.subject);
        match &self.kind {
            FindingKind::Failure { fix } => topic.fail(&self.text, fix),
            FindingKind::Warning { fix } => topic.warn(&self.text, fix),
            FindingKind::Note => topic.inform(&self.text),
            FindingKind::Unjudged => topic.skip(&self.text),
        }
    }
}
