//! The operator's directory of Fluent files.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use super::{Source, parse, parse::Parsed};
use crate::infra::{
    language,
    language::{Catalog, Languages, Locale, Severity},
    text_file,
};

const NAME: &str = "VESTIBULE_LOCALES";

pub struct Locales {
    pub languages: Languages,
    /// What was left out, each with its file and line.
    pub warnings: Vec<String>,
}

impl Locales {
    pub fn read(source: &Source) -> Self {
        let mut reader = CatalogReader {
            source,
            catalogs: Vec::new(),
            warnings: Vec::new(),
        };
        match source.optional(NAME, fluent_files) {
            Some(files) if files.is_empty() => reader
                .warnings
                .push(format!("{NAME} has no file such as nl.ftl")),
            files => files.iter().flatten().for_each(|path| reader.add(path)),
        }
        Self {
            languages: Languages::new(reader.catalogs),
            warnings: reader.warnings,
        }
    }
}

/// Lists the Fluent files. Hidden files are skipped, since editors, macOS and Kubernetes make them.
/// Notepad's `nl.ftl.txt` is listed, so that it is refused later by name.
fn fluent_files(directory: &str) -> Parsed<Vec<PathBuf>> {
    let entries = fs::read_dir(directory).and_then(|it| it.collect::<io::Result<Vec<_>>>());
    let entries =
        entries.map_err(|error| format!("expected a directory of .ftl files: {error}"))?;
    let is_fluent = |entry: &fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().to_lowercase();
        !name.starts_with('.') && name.trim_end_matches(".txt").ends_with(".ftl")
    };
    let fluent = entries.into_iter().filter(is_fluent);
    let mut files: Vec<_> = fluent.map(|it| it.path()).collect();
    files.sort();
    Ok(files)
}

struct CatalogReader<'a> {
    source: &'a Source,
    catalogs: Vec<Catalog>,
    warnings: Vec<String>,
}

impl CatalogReader<'_> {
    fn add(&mut self, path: &Path) {
        let file = path.display();
        let (locale, text) = match self.open(path) {
            Ok(opened) => opened,
            Err(problem) => return self.source.report(&format!("{NAME}: {file}"), problem),
        };
        let findings = language::check(&text);
        let is_broken = findings.iter().any(|it| it.severity == Severity::Error);
        for finding in findings {
            let place = format!("{file} line {}", finding.line);
            match finding.severity {
                Severity::Error => self
                    .source
                    .report(&format!("{NAME}: {place}"), finding.problem),
                Severity::Warning => self.warnings.push(format!("{place}: {}", finding.problem)),
            }
        }
        let usable = if is_broken { "" } else { &text };
        self.catalogs.push(Catalog::new(locale, usable));
    }

    fn open(&self, path: &Path) -> Parsed<(Locale, String)> {
        let name = path.file_stem().unwrap_or_default();
        let locale: Locale = name.to_string_lossy().parse()?;
        if self.catalogs.iter().any(|other| other.locale == locale) {
            return Err(format!(
                "another file is for {locale} too; keep one of them"
            ));
        }
        Ok((locale, text_file::decode(&parse::file(path)?)))
    }
}
