//! The examples and the manual's recipes, run in the real programs.
//! `make test-all` installs those.

mod front;
mod live;
mod proxies;
mod pyjwt;
mod recipes;
mod streamlit;

use std::{fs, process::Command};

use kit::{Certificate, TempDir, repository, supervised};

/// A program from the virtual environment, with `home` for all that it writes.
fn installed(name: &str, home: &TempDir) -> Command {
    let program = repository().join("target/venv/bin").join(name);
    assert!(program.is_file(), "{name} is missing: run `make test-all`");
    let mut command = supervised(program);
    command.env("HOME", home.path()).current_dir(home.path());
    command
}

/// A file from `examples/`, with the changes that an operator would make: names, ports and paths.
fn example(name: &str, changes: &[(&str, String)]) -> String {
    let shipped = fs::read_to_string(repository().join("examples").join(name)).unwrap();
    changes.iter().fold(shipped, |text, (from, to)| {
        assert!(text.contains(from), "{name} has no {from}");
        text.replace(from, to)
    })
}

fn certificate_paths(certificate: &Certificate) -> [(&'static str, String); 2] {
    [
        (
            "/etc/letsencrypt/live/app.example.com/fullchain.pem",
            &certificate.certificate,
        ),
        (
            "/etc/letsencrypt/live/app.example.com/privkey.pem",
            &certificate.key,
        ),
    ]
    .map(|(shipped, ours)| (shipped, ours.display().to_string()))
}
