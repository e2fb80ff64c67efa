//! Where the configuration comes from: nginx itself, a file, or standard input.

use std::{
    fs::File,
    io,
    io::Read,
    path::{Path, PathBuf},
    process::Command,
};

use super::finding::Finding;
use crate::infra::text_file;

/// The most bytes in one file or dump.
const MAX_SIZE: u64 = 64 << 20;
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
            Some("-") => (Path::new("stdin"), read(io::stdin())),
            _ => (path, File::open(path).and_then(read)),
        };
        let bytes = bytes.map_err(|error| {
            let fix = format!("name a file that you may read, or {AS_ROOT}");
            Finding::fail(path.display(), error, fix)
        })?;
        Ok(Self::new(path, &bytes))
    }

    pub fn from_nginx() -> Result<Self, Finding> {
        let output = PROGRAMS
            .iter()
            .find_map(|program| Command::new(program).arg("-T").output().ok())
            .ok_or_else(|| {
                Finding::fail(
                    "nginx",
                    "it is neither on the PATH nor in /usr/sbin",
                    "run `nginx -T` where nginx is, and hand that to `vestibule doctor --nginx -`",
                )
            })?;
        if !output.status.success() {
            return Err(refusal(&text(&output.stderr)));
        }
        Ok(Self::new(Path::new("nginx -T"), &output.stdout))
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

pub fn read(from: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if from.take(MAX_SIZE + 1).read_to_end(&mut bytes)? as u64 > MAX_SIZE {
        return Err(io::Error::other("it is larger than 64 MiB"));
    }
    Ok(bytes)
}

/// nginx's own message may quote a secret, so only its place is passed on.
fn refusal(stderr: &str) -> Finding {
    let error = stderr.lines().find(|line| line.contains("[emerg]"));
    if error.unwrap_or(stderr).contains("Permission denied") {
        return Finding::fail("nginx", "`nginx -T` needs root here", AS_ROOT);
    }
    let place = error
        .and_then(|line| line.rsplit_once(" in "))
        .map(|(_, place)| place)
        .filter(|place| {
            let line = place.rsplit_once(':').map(|(_, line)| line.parse::<u32>());
            matches!(line, Some(Ok(_)))
        });
    Finding::fail(
        place.unwrap_or("nginx"),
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
    for line in text.split_inclusive('\n') {
        // A file that was copied out of a dump still has such a line, as a comment.
        let heading = line
            .strip_prefix("# configuration file ")
            .and_then(|rest| rest.trim_end().strip_suffix(':'))
            .map(Path::new)
            .filter(|&path| files.iter().all(|(known, _)| known != path))
            .filter(|_| files.last().is_none_or(|(_, text)| !text.is_empty()));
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
