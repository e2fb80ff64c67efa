//! Writing out the files that the binary carries.

use std::{
    fs, io,
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::Context;

use crate::infra::{input, input::SizeLimit};

/// The names and the text of files in one of the repository's directories.
macro_rules! embedded {
    ($directory:literal: $($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../", $directory, "/", $name)))),+]
    };
}

pub const MAIL: &[(&str, &str)] = embedded!("mail":
    "change-email.html", "confirm-sign-up.html", "invite.html", "magic-link.html", "reset-password.html"
);
pub const DEPLOY: &[(&str, &str)] = embedded!("deploy":
    "vestibule.service", "vestibule-console.service", "vestibule-purge.service", "vestibule-purge.timer",
    "crontab", "pg_cron.sql"
);

#[derive(clap::Args)]
pub struct Destination {
    /// The directory to write to; a file there that differs is kept as NAME.old
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
}

impl Destination {
    pub fn write(&self, files: &[(&str, impl AsRef<str>)]) -> anyhow::Result<()> {
        fs::create_dir_all(&self.out)
            .with_context(|| format!("cannot create {}", self.out.display()))?;
        let mut report = String::new();
        for (name, text) in files {
            let path = self.out.join(name);
            report += &replace(&path, text.as_ref())
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(io::stdout().write_all(report.as_bytes())?)
    }
}

/// Writes the file, and returns a line that says what was done.
fn replace(path: &Path, text: &str) -> io::Result<String> {
    let shown = path.display();
    let report = match input::read_file(path, SizeLimit::USUAL) {
        Ok(present) if present == text.as_bytes() => return Ok(format!("Unchanged {shown}\n")),
        Ok(_) => {
            fs::copy(path, path.with_added_extension("old"))?;
            format!("Replaced {shown}, and kept {shown}.old\n")
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => format!("Wrote {shown}\n"),
        Err(error) => return Err(error),
    };
    fs::write(path, text)?;
    Ok(report)
}
