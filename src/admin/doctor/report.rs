//! Findings, printed as they are made.

use std::{cell::Cell, fmt::Display, io};

use anyhow::ensure;

use crate::infra::output::progress;

#[derive(Default)]
pub struct Report {
    warnings: Cell<usize>,
    failures: Cell<usize>,
    skipped: Cell<usize>,
}

impl Report {
    pub fn about<'a>(&'a self, subject: &'a str) -> Topic<'a> {
        let report = self;
        Topic { report, subject }
    }

    pub fn conclude(&self) -> anyhow::Result<()> {
        let (failures, warnings) = (self.failures.get(), self.warnings.get());
        let mut counts = format!("failures: {failures}, warnings: {warnings}");
        if self.skipped.get() > 0 {
            counts += &format!(", not judged: {}", self.skipped.get());
        }
        ensure!(failures == 0, counts);
        line("done", &counts);
        Ok(())
    }
}

/// The part of a report that is about one subject, with which each of its findings begins.
#[derive(Clone, Copy)]
pub struct Topic<'a> {
    report: &'a Report,
    subject: &'a str,
}

impl Topic<'_> {
    pub fn pass(self, finding: impl Display) {
        line("ok", &format!("{}: {finding}", self.subject));
    }

    /// Reports a fact that is neither good nor bad.
    pub fn inform(self, fact: impl Display) {
        line("info", &format!("{}: {fact}", self.subject));
    }

    /// Reports something that only the operator can judge.
    pub fn skip(self, reason: impl Display) {
        self.report.skipped.update(|count| count + 1);
        line("skip", &format!("{}: not judged: {reason}", self.subject));
    }

    /// Reports something that works, but probably not as the operator wants.
    pub fn warn(self, finding: impl Display, fix: impl Display) {
        self.report.warnings.update(|count| count + 1);
        line("warn", &format!("{}: {finding}", self.subject));
        line("", &format!("fix: {fix}"));
    }

    pub fn fail(self, finding: impl Display, fix: impl Display) {
        self.report.failures.update(|count| count + 1);
        line("FAIL", &format!("{}: {finding}", self.subject));
        line("", &format!("fix: {fix}"));
    }
}

fn line(mark: &str, text: &str) {
    progress(io::stdout(), &format!("{mark:4}  {text}"));
}
