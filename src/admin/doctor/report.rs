//! Findings, printed as they are made.

use std::{fmt::Display, io};

use anyhow::ensure;

use crate::infra::output::progress;

#[derive(Default)]
pub struct Report {
    warnings: usize,
    failures: usize,
    skipped: usize,
}

impl Report {
    pub fn pass(&self, subject: &str, finding: impl Display) {
        line("ok", &format!("{subject}: {finding}"));
    }

    /// Reports a fact that is neither good nor bad.
    pub fn inform(&self, subject: &str, fact: impl Display) {
        line("info", &format!("{subject}: {fact}"));
    }

    /// Reports something that only the operator can judge.
    pub fn skip(&mut self, subject: &str, reason: impl Display) {
        self.skipped += 1;
        line("skip", &format!("{subject}: not judged: {reason}"));
    }

    /// Reports something that works, but probably not as the operator wants.
    pub fn warn(&mut self, subject: &str, finding: impl Display, fix: impl Display) {
        self.warnings += 1;
        line("warn", &format!("{subject}: {finding}"));
        line("", &format!("fix: {fix}"));
    }

    pub fn fail(&mut self, subject: &str, finding: impl Display, fix: impl Display) {
        self.failures += 1;
        line("FAIL", &format!("{subject}: {finding}"));
        line("", &format!("fix: {fix}"));
    }

    pub fn conclude(&self) -> anyhow::Result<()> {
        let mut counts = format!("failures: {}, warnings: {}", self.failures, self.warnings);
        if self.skipped > 0 {
            counts += &format!(", not judged: {}", self.skipped);
        }
        ensure!(self.failures == 0, counts);
        line("done", &counts);
        Ok(())
    }
}

fn line(mark: &str, text: &str) {
    progress(io::stdout(), &format!("{mark:4}  {text}"));
}
