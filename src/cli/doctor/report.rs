//! Findings, printed as they are made.

use std::{fmt::Display, io};

use anyhow::ensure;

use crate::cli::output::progress;

#[derive(Default)]
pub struct Report {
    warnings: usize,
    failures: usize,
}

impl Report {
    pub fn pass(&self, subject: &str, finding: impl Display) {
        line("ok", &format!("{subject}: {finding}"));
    }

    /// It works, but probably not as the operator wants.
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

    pub fn conclude(self) -> anyhow::Result<()> {
        let Self { warnings, failures } = self;
        ensure!(failures == 0, "failures: {failures}, warnings: {warnings}");
        line("done", &format!("failures: 0, warnings: {warnings}"));
        Ok(())
    }
}

fn line(mark: &str, text: &str) {
    progress(io::stdout(), &format!("{mark:4}  {text}"));
}
