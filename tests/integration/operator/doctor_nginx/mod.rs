//! `doctor --nginx`. A configuration is judged from what real nginx dumps of it, and a comment
//! `# FAIL`, `# warn` or `# skip` marks each line that must have a finding.

mod authorization;
mod breakage;
mod caches;
mod console;
mod examples;
mod exposure;
mod headers;
mod hosts;
mod input;
mod module;
mod overtaking;
mod proofs;
mod relay;
mod resources;
mod rules;

use std::{collections::BTreeSet, fs, path::Path};

use kit::{Cli, Nginx, Output, TempDir, nginx_module, repository};

use super::assert_has;

const FRAME: &str = "pid nginx.pid; error_log stderr; events {}
http {
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; scgi_temp_path scgi; uwsgi_temp_path uwsgi;
    include site.conf;
}";
const UPSTREAMS: &str = "include vestibule/http.conf; \
    upstream vestibule { server 127.0.0.1:8000; } upstream app { server 127.0.0.1:3000; }";

/// A configuration directory, with the includes and a `site.conf`.
struct Config {
    directory: TempDir,
    site: String,
}

impl Config {
    /// `nginx -T` binds what it is told to listen on, so `{socket}` stands for a Unix socket.
    fn new(site: &str) -> Self {
        let directory = TempDir::new("doctor");
        let socket = format!("unix:{}/socket", directory.path().display());
        let site = site.replace("{socket}", &socket);
        directory.write("nginx.conf", FRAME);
        directory.write("site.conf", &site);
        Self { directory, site }.with_includes("nginx/vestibule")
    }

    fn http(text: &str) -> Self {
        Self::new(&format!("{UPSTREAMS}\n{text}"))
    }

    fn server(text: &str) -> Self {
        Self::http(&format!(
            "server {{ listen {{socket}}; include vestibule/server.conf;\n{text}\n}}"
        ))
    }

    fn with_includes(self, from: &str) -> Self {
        for entry in fs::read_dir(repository().join(from)).unwrap() {
            let entry = entry.unwrap();
            let name = format!("vestibule/{}", entry.file_name().display());
            self.directory.write(&name, fs::read(entry.path()).unwrap());
        }
        self
    }

    fn with_module(self) -> Self {
        let frame = format!("load_module \"{}\"; {FRAME}", nginx_module().display());
        self.directory.write("nginx.conf", frame);
        self
    }

    fn dump(&self) -> Vec<u8> {
        dump(self.directory.path())
    }

    fn doctor(&self) -> Cli {
        doctor("-").stdin(self.dump())
    }

    /// Reads one of its files, without nginx.
    fn doctor_on(&self, name: &str) -> Cli {
        doctor(self.directory.path().join(name))
    }

    /// Asserts that the findings are those that the comments mark, and gives the report.
    async fn assert_marked(&self) -> String {
        self.assert_marked_by(self.doctor()).await
    }

    async fn assert_marked_by(&self, doctor: Cli) -> String {
        let output = doctor.run().await;
        let mut marked = BTreeSet::new();
        for (line, number) in self.site.lines().zip(1..) {
            for comment in line.split("# ").skip(1) {
                let (mark, words) = comment.trim().split_at(4);
                let start = format!(
                    "{mark}  {}/site.conf:{number}: ",
                    self.directory.path().display()
                );
                assert_has(&with_fixes(&output.stdout, &start), words.trim());
                marked.insert(format!("{mark} site.conf:{number}"));
            }
        }
        assert_eq!(findings(&output), marked, "{}", output.stdout);
        let fails = marked.iter().any(|finding| finding.starts_with("FAIL"));
        assert_eq!(output.status.success(), !fails, "{output:#?}");
        output.stdout
    }
}

const APP: &str = "include vestibule/app.conf; proxy_pass http://app;";
const PHP: &str = "include vestibule/fastcgi.conf; fastcgi_pass 127.0.0.1:9000;";

/// Spells out the shorthands `APP`, `PHP;` and `ASK`.
fn expanded(text: &str) -> String {
    text.replace("APP", APP)
        .replace("PHP;", PHP)
        .replace("ASK", "auth_request /_vestibule/verify")
}

async fn in_server(text: &str) -> String {
    Config::server(&expanded(text)).assert_marked().await
}

async fn in_http(text: &str) -> String {
    Config::http(&expanded(text)).assert_marked().await
}

fn doctor(file: impl AsRef<Path>) -> Cli {
    Cli::new([
        "doctor".as_ref(),
        "--nginx".as_ref(),
        file.as_ref().as_os_str(),
    ])
}

fn dump(directory: &Path) -> Vec<u8> {
    let output = Nginx::command(directory).arg("-T").output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    output.stdout
}

/// Each as its mark, its file's name and its line: `FAIL site.conf:3`.
fn findings(output: &Output) -> BTreeSet<String> {
    let finding = |line: &str| {
        let (mark, rest) = line.split_once("  ")?;
        let place = rest.split(": ").next()?.rsplit('/').next()?;
        matches!(mark, "FAIL" | "warn" | "skip").then(|| format!("{mark} {place}"))
    };
    output.stdout.lines().filter_map(finding).collect()
}

/// The lines that start so, each with the next.
#[track_caller]
fn with_fixes(report: &str, start: &str) -> String {
    let lines: Vec<_> = report.lines().chain([""]).collect();
    let pairs = lines.windows(2).filter(|pair| pair[0].starts_with(start));
    let found: String = pairs.map(|pair| pair.join("\n")).collect();
    assert!(!found.is_empty(), "no {start:?} in:\n{report}");
    found
}

#[track_caller]
fn assert_clean(output: &Output) {
    assert!(
        output.stdout.ends_with("done  failures: 0, warnings: 0\n"),
        "{output:#?}"
    );
}
