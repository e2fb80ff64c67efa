//! The demo that `make run` starts, tried as a new user would.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use kit::{Browser, PASSWORD, Process, TempDir, Visitor, eventually, supervised};
use standin::{Standin, User};

#[tokio::test]
async fn the_demo_takes_a_visitor_from_a_deep_link_through_login_to_logout() {
    let demo = Demo::start(&[]).await;
    assert!(demo.process.log().contains("stand-in"));
    let (email, password) = (demo.printed("Email"), demo.printed("Password"));
    let login_page = demo.printed("Open") + "auth/login";
    let deep_link = demo.printed("Open") + "reports/2026?sort=name&q=a%26b";

    let browser = Browser::start().await;
    browser.open(&deep_link).await;
    assert!(browser.url().await.starts_with(&login_page));
    screenshots(&browser, "demo-login").await;

    browser.login(&email, "not the password").await;
    assert_eq!(browser.value("input[name=email]").await, email);
    screenshots(&browser, "demo-login-refused").await;

    browser.login(&email, &password).await;
    assert_eq!(browser.url().await, deep_link);
    assert_eq!(browser.text("#who").await, email);
    socket_is(&browser, &format!("open, as {email}")).await;
    screenshots(&browser, "demo-app").await;

    browser.reload().await;
    assert_eq!(browser.text("#who").await, email);

    let cookies = browser.cookies().await;
    let session = cookies
        .iter()
        .find(|cookie| cookie["name"] == "vestibule")
        .expect("a session");
    assert_eq!(browser.script("return document.cookie").await, "");

    let stranger = Browser::without_javascript().await;
    stranger.open(&deep_link).await;
    assert!(stranger.url().await.starts_with(&login_page));
    stranger.login(&email, &password).await;

    let copy = Visitor::new(&deep_link);
    copy.set_cookie("vestibule", session["value"].as_str().unwrap());
    copy.get(&deep_link).await.expect(200);

    let sign_out = async {
        browser.open(&deep_link).await;
        browser.follow("#sign-out").await;
        screenshots(&browser, "demo-signed-out").await;
    };
    browser.in_another_tab(sign_out).await;
    socket_is(&browser, "closed: 4401 session_ended").await;
    screenshots(&browser, "demo-socket-closed").await;
    browser.follow("#ended a").await;
    assert!(browser.url().await.starts_with(&login_page));
    copy.get(&deep_link).await.expect(401);

    stranger.reload().await;
    assert_eq!(
        stranger.text("#who").await,
        email,
        "the other browser stays signed in"
    );
}

#[tokio::test]
async fn the_demo_uses_the_supabase_project_it_is_given() {
    let project = Standin::start();
    project.add_user(User::new("ada@example.com", PASSWORD));
    let (url, key) = (project.url().to_string(), project.anon_key().to_string());
    let demo = Demo::start(&[("SUPABASE_URL", &url), ("SUPABASE_ANON_KEY", &key)]).await;
    let printed = demo.process.log();
    assert!(
        printed.contains(&url) && !printed.contains("stand-in"),
        "{printed}"
    );

    let ada = Visitor::new(&demo.printed("Open"));
    ada.login("ada@example.com", PASSWORD).await;
    assert_eq!(
        ada.get("/").await.echo().header("x-user-email"),
        Some("ada@example.com")
    );
}

#[tokio::test]
async fn the_demo_leaves_nothing_behind_after_ctrl_c() {
    let demo = Demo::start(&[]).await;
    demo.stop_and_find_nothing("INT").await;
    assert!(demo.process.exited().await.success());
}

#[tokio::test]
async fn the_demo_leaves_nothing_behind_even_when_it_is_killed() {
    Demo::start(&[]).await.stop_and_find_nothing("KILL").await;
}

struct Demo {
    process: Process,
    temporary_files: TempDir,
    _output: TempDir,
}

impl Demo {
    async fn start(settings: &[(&str, &str)]) -> Self {
        static PROGRAM: LazyLock<PathBuf> = LazyLock::new(build_demo);
        let (temporary_files, output) = (TempDir::new("demo"), TempDir::new("output"));
        let tools = ["PATH", "NGINX", "POSTGRES_BIN"];
        let mut command = supervised(&*PROGRAM);
        command
            .envs(
                tools
                    .into_iter()
                    .filter_map(|name| Some((name, env::var_os(name)?))),
            )
            .envs(settings.iter().copied())
            .env("VESTIBULE_BINARY", kit::binary())
            .env("TMPDIR", temporary_files.path())
            .env("PORT", "0");
        let process = Process::spawn(&mut command, &output.path().join("log"), "INT");
        process
            .wait_until("the demo is up", async || process.log().contains("Ctrl-C"))
            .await;
        Self {
            process,
            temporary_files,
            _output: output,
        }
    }

    /// What the demo printed after `label`.
    fn printed(&self, label: &str) -> String {
        let log = self.process.log();
        let value = log
            .lines()
            .find_map(|line| line.trim_start().strip_prefix(label));
        value
            .unwrap_or_else(|| panic!("the demo printed no {label}"))
            .trim()
            .to_owned()
    }

    async fn stop_and_find_nothing(&self, signal: &str) {
        let started = descendants(self.process.pid());
        for server in ["postgres", "nginx", "vestibule"] {
            assert!(
                started.iter().any(|process| process.name == server),
                "{server} runs"
            );
        }
        let files = || fs::read_dir(self.temporary_files.path()).unwrap().count();
        assert_ne!(files(), 0);

        self.process.signal(signal);
        eventually("the demo's processes and files are gone", async || {
            files() == 0
                && started
                    .iter()
                    .all(|process| Running::find(process.pid).is_none())
        })
        .await;
    }
}

/// Cargo builds another package's examples only when asked, so ask. After `make test` this is a no-op.
fn build_demo() -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        "build",
        "--locked",
        "--workspace",
        "--example",
        "demo",
        "--message-format=json",
    ]);
    // Build scripts that watch these variables would run again.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            cargo.env_remove(name);
        }
    }
    let output = cargo.current_dir(kit::repository()).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<serde_json::Value>()
        .find_map(|message| Some(message.ok()?["executable"].as_str()?.into()))
        .expect("cargo names the demo's executable")
}

async fn socket_is(browser: &Browser, state: &str) {
    let shows_it = async || browser.text("#socket").await == state;
    eventually(&format!("the socket is {state}"), shows_it).await;
}

/// Saves the page for people to look at: desktop and phone, light and dark.
async fn screenshots(browser: &Browser, page: &str) {
    for (device, width, height) in [("phone", 375, 720), ("desktop", 1280, 800)] {
        browser.viewport(width, height).await;
        let page_width = browser
            .script("return document.documentElement.scrollWidth")
            .await;
        assert!(
            page_width.as_u64() <= Some(width.into()),
            "{page} is too wide for a {device}"
        );
        for scheme in ["dark", "light"] {
            browser.dark_mode(scheme == "dark").await;
            browser
                .screenshot(&format!("{page}-{device}-{scheme}"))
                .await;
        }
    }
}

#[derive(Clone)]
struct Running {
    pid: u32,
    parent: u32,
    name: String,
}

impl Running {
    fn find(pid: u32) -> Option<Self> {
        let status = fs::read_to_string(Path::new("/proc").join(format!("{pid}/status"))).ok()?;
        let field = |name| {
            status
                .lines()
                .find_map(|line| Some(line.strip_prefix(name)?.trim()))
        };
        if field("State:")?.starts_with('Z') {
            return None;
        }
        Some(Self {
            pid,
            parent: field("PPid:")?.parse().ok()?,
            name: field("Name:")?.to_owned(),
        })
    }
}

fn descendants(parent: u32) -> Vec<Running> {
    let children: Vec<_> = fs::read_dir("/proc")
        .unwrap()
        .filter_map(|entry| Running::find(entry.ok()?.file_name().to_str()?.parse().ok()?))
        .filter(|process| process.parent == parent)
        .collect();
    let further: Vec<_> = children
        .iter()
        .flat_map(|child| descendants(child.pid))
        .collect();
    [children, further].concat()
}
