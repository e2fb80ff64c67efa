//! Where the configuration comes from: nginx itself, a file, or standard input.

use std::{
    collections::HashSet,
    fmt::Display,
    io,
    path::{Path, PathBuf},
    process::{Command, ExitStatus, Stdio},
};

use super::finding::Finding;
use crate::infra::{input, input::SizeLimit, text_file};

/// Only root's PATH has the `sbin` directories.
const PROGRAMS: [&str; 5] = [
    "nginx",
    "/usr/sbin/nginx",
    "/usr/local/sbin/nginx",
    "/usr/local/nginx/sbin/nginx",
    "openresty",
];
const AS_ROOT: &str = "run `sudo nginx -T | vestibule doctor --nginx -`";

pub struct Input {
    pub path: PathBuf,
    pub text: String,
    /// The files of an `nginx -T` dump. If there are any, the disk is not read.
    pub dump: Vec<(PathBuf, String)>,
}

impl Input {
    pub fn from_file(path: &Path) -> Result<Self, Finding> {
        let (path, bytes) = match path.to_str() {
            Some("-") => (
                Path::new("stdin"),
                input::read(io::stdin(), SizeLimit::NGINX),
            ),
            _ => (path, input::read_file(path, SizeLimit::NGINX)),
        };
        let bytes = bytes.map_err(|error| unreadable(path, &error))?;
        Ok(Self::new(path, &bytes))
    }

    pub fn from_nginx() -> Result<Self, Finding> {
        let path = Path::new("nginx -T");
        match PROGRAMS.into_iter().find_map(dump_of) {
            Some(Ok((status, output))) if status.success() => Ok(Self::new(path, &output)),
            Some(Ok((_, output))) => Err(refusal(&text(&output))),
            Some(Err(error)) => Err(unreadable(path, &error)),
            None => Err(Finding::fail(
                "nginx",
                "it is neither on the PATH nor in /usr/sbin",
                "run `nginx -T` where nginx is, and hand that to `vestibule doctor --nginx -`",
            )),
        }
    }

    fn new(path: &Path, bytes: &[u8]) -> Self {
        // PowerShell saves a dump with a byte-order mark, which nginx would refuse in its own files.
        let dump = split_dump(&text_file::decode_verbatim(bytes));
        let (path, text) = dump
            .first()
            .cloned()
            .unwrap_or_else(|| (path.into(), text(bytes)));
        Self { path, text, dump }
    }
}

/// nginx takes any bytes, and only ASCII has a meaning to it.
pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

/// How `program -T` ended, and its messages and its dump as one text. `None` if it cannot be started.
fn dump_of(program: &str) -> Option<io::Result<(ExitStatus, Vec<u8>)>> {
    let (reader, writer) = io::pipe().ok()?;
    let mut child = Command::new(program)
        .arg("-T")
        .stdin(Stdio::null())
        .stderr(writer.try_clone().ok()?)
        .stdout(writer)
        .spawn()
        .ok()?;
    // This closes the pipe, so a program that has more to say is not left waiting.
    let output = input::read(reader, SizeLimit::NGINX);
    Some(child.wait().and_then(|status| Ok((status, output?))))
}

fn unreadable(path: &Path, error: &io::Error) -> Finding {
    if error.kind() == io::ErrorKind::FileTooLarge {
        return too_large(path.display(), error);
    }
    let fix = format!("name a file that you may read, or {AS_ROOT}");
    Finding::fail(path.display(), error, fix)
}

/// The finding for a configuration that is past one of our limits.
pub fn too_large(subject: impl Display, problem: impl Display) -> Finding {
    let fix = "check one site file at a time, with `vestibule doctor --nginx FILE`";
    Finding::fail(subject, problem, fix)
}

/// nginx's own message may quote a secret, so only its place is passed on.
fn refusal(output: &str) -> Finding {
    let error = output.lines().find(|line| line.contains("[emerg]"));
    if error.unwrap_or(output).contains("Permission denied") {
        return Finding::fail("nginx", "`nginx -T` needs root here", AS_ROOT);
    }
    let place = error
        .and_then(|line| line.rsplit_once(" in "))
        .map(|(_, place)| place)
        .filter(|place| {
            let line = place.rsplit_once(':').map(|(_, line)| line.parse::<u32>());
            matches!(line, Some(Ok(_)))
        });
    let place = place.unwrap_or("nginx");
    if error.is_some_and(|line| line.contains("unknown directive \"vestibule")) {
        return Finding::module_not_loaded(place);
    }
    Finding::fail(
        place,
        "nginx rejects its configuration",
        "run `nginx -t`, which says why",
    )
}

/// Nothing, unless the text is a dump. nginx's messages and comments may stand before the first file.
fn split_dump(text: &str) -> Vec<(PathBuf, String)> {
    let is_preamble = |line: &str| {
        line.trim().is_empty()
            || line.starts_with("nginx: ")
            || line.starts_with(|c: char| c == '#' || c.is_ascii_digit())
    };
    let mut files: Vec<(PathBuf, String)> = Vec::new();
    let mut known = HashSet::new();
    for line in text.split_inclusive('\n') {
        // A file that was copied out of a dump still has such a line, as a comment.
        let heading = line
            .strip_prefix("# configuration file ")
            .and_then(|rest| rest.trim_end().strip_suffix(':'))
            .map(Path::new)
            .filter(|_| files.last().is_none_or(|(_, text)| !text.is_empty()))
            .filter(|&path| known.insert(path));
        match (heading, files.last_mut()) {
            (Some(path), _) => files.push((path.into(), String::new())),
            (None, Some(_)) if line.starts_with("nginx: ") => {}
            (None, Some((_, text))) => text.push_str(line),
            (None, None) if is_preamble(line) => {}
            (None, None) => break,
        }
    }
    if matches!(&files[..], [(_, only)] if !only.contains("events")) {
        files.clear();
    }
    files
}
