//! The demo that `make run` starts, tried as a new user would.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use kit::{Browser, PASSWORD, Process, TempDir, Visitor, eventually, eventually_some, supervised};
use standin::{Standin, User};

use crate::flows::looks::inspect;

const VIEWER: &str = "viewer@example.com";
const EDITOR: &str = "editor@example.com";
const ADMIN: &str = "admin@example.com";
const SUBMIT: &str = "button[type=submit]";

#[tokio::test]
async fn all_that_the_demo_suggests_works() {
    let demo = Demo::start(&[]).await;
    for text in ["stand-in", VIEWER, EDITOR, ADMIN] {
        assert!(demo.process.log().contains(text), "{text}");
    }
    let (user, admin) = (Browser::start().await, Browser::start().await);

    sign_in_as_the_viewer(&demo, &user).await;
    sign_in_as_the_admin(&demo, &admin).await;
    sign_out_in_another_tab(&demo, &user).await;
    sign_in_by_mail(&demo, &user).await;
    promote_and_revoke(&demo, &admin, &user).await;
    invite(&demo, &admin, &user).await;
}

async fn sign_in_as_the_viewer(demo: &Demo, browser: &Browser) {
    browser.open(&demo.url("")).await;
    inspect(browser, "demo-welcome").await;

    let deep_link = demo.url("reports/2026?sort=name&q=a%26b");
    browser.open(&deep_link).await;
    assert!(browser.url().await.starts_with(&demo.url("auth/login")));
    browser.login(VIEWER, "not the password").await;
    assert_eq!(browser.value("input[name=email]").await, VIEWER);
    browser.login(VIEWER, &demo.printed("Password")).await;
    assert_eq!(browser.url().await, deep_link);
    assert_eq!(browser.text("#who").await, VIEWER);
    assert_eq!(browser.script("return document.cookie").await, "");
    assert!(!browser.has("#x-access-token").await);
    browser.open(&demo.url("")).await;
    assert_eq!(browser.text("#x-access-token").await.chars().count(), 21);
    browser.open(&deep_link).await;
    let counts = async || browser.text("#count").await != "0";
    eventually("the socket brings a message", counts).await;
    inspect(browser, "demo-home").await;

    browser.follow("nav [href='/drafts']").await;
    assert!(browser.text("main").await.contains(VIEWER), "the 403 page");
    assert!(!browser.has("#role").await);
}

async fn sign_in_as_the_admin(demo: &Demo, browser: &Browser) {
    browser.open(&demo.url("")).await;
    browser.follow("#sign-in").await;
    browser.login(ADMIN, &demo.printed("Password")).await;
    let mut code = String::new();
    let look_it_up = async {
        browser.open(&demo.printed("Mailbox")).await;
        code = browser.script(CODE).await.as_str().unwrap().to_owned();
    };
    browser.in_another_tab(look_it_up).await;
    browser.fill("#code", &code).await;
    browser.follow(SUBMIT).await;

    browser.follow("nav [href='/drafts']").await;
    assert_eq!(browser.text("#role").await, "admin");
    inspect(browser, "demo-drafts").await;
}

async fn sign_out_in_another_tab(demo: &Demo, browser: &Browser) {
    browser.open(&demo.url("")).await;
    socket_is(browser, "Open").await;
    let cookies = browser.cookies().await;
    let session = cookies.iter().find(|cookie| cookie["name"] == "vestibule");
    let copy = Visitor::new(&demo.url(""));
    copy.set_cookie("vestibule", session.unwrap()["value"].as_str().unwrap());
    copy.get("/reports").await.expect(200);

    let sign_out = async {
        browser.open(&demo.url("")).await;
        browser.follow("#sign-out").await;
        assert!(browser.has("#sign-in").await);
    };
    browser.in_another_tab(sign_out).await;
    socket_is(browser, "Closed: 4401 session_ended").await;
    inspect(browser, "demo-socket-closed").await;
    browser.follow("#ended a").await;
    assert!(browser.url().await.starts_with(&demo.url("auth/login")));
    copy.get("/reports").await.expect(401);
}

async fn sign_in_by_mail(demo: &Demo, browser: &Browser) {
    let ask = async |page, email| {
        browser.open(&demo.url(page)).await;
        browser.fill("#email", email).await;
        browser.follow(SUBMIT).await;
    };
    // The mailbox is open before the mail is sent, and nobody reloads it.
    browser.open(&demo.printed("Mailbox")).await;
    browser.in_another_tab(ask("auth/magic", EDITOR)).await;
    follow_mail(browser, "Sign in", EDITOR).await;
    browser.follow("nav [href='/drafts']").await;
    assert_eq!(browser.text("#role").await, "editor");

    browser.open(&demo.url("")).await;
    browser.follow("#sign-out").await;
    ask("auth/recover", VIEWER).await;
    browser.open(&demo.printed("Mailbox")).await;
    follow_mail(browser, "Reset your password", VIEWER).await;
    choose_password(browser).await;
    assert_eq!(browser.text("#who").await, VIEWER);

    browser.open(&demo.printed("Mailbox")).await;
    inspect(browser, "demo-mailbox").await;
}

async fn promote_and_revoke(demo: &Demo, admin: &Browser, viewer: &Browser) {
    viewer.open(&demo.url("")).await;
    socket_is(viewer, "Open").await;

    admin.follow("nav [href='/console/']").await;
    assert_eq!(admin.url().await, demo.printed("Console"));
    admin.fill("#who", VIEWER).await;
    admin.follow("form:has(#who) button").await;
    admin.follow("#account [href*='/role']").await;
    admin.click("#role option:nth-child(2)").await;
    admin.follow(SUBMIT).await;
    let is_editor = "document.querySelector('#x-user-role')?.innerText === 'editor'";
    viewer
        .wait_until("the page shows the role", is_editor)
        .await;
    socket_is(viewer, "Open").await;

    admin.follow("#sessions .action a").await;
    admin.follow(SUBMIT).await;
    socket_is(viewer, "Closed: 4401 session_ended").await;
}

async fn invite(demo: &Demo, admin: &Browser, guest: &Browser) {
    // As markup, this would have a `<` in it.
    let email = "q&lt.o'x@example.com";
    admin.follow("nav [href$='/people']").await;
    admin.follow("[href$='/invite']").await;
    admin.fill("#list", email).await;
    admin.follow(SUBMIT).await;
    admin.follow(SUBMIT).await;

    guest.open(&demo.printed("Mailbox")).await;
    follow_mail(guest, "You are invited", email).await;
    choose_password(guest).await;
    assert_eq!(guest.text("#who").await, email);
}

/// The mailbox replaces its parts at any moment, so each is found and read in one step.
const CODE: &str = "return document.querySelector('#codes code').innerText";
const NEWEST_MAIL: &str = "const mail = document.querySelector('#mails li');
    return mail && [...mail.querySelectorAll('b, bdi')].map(part => part.innerText).concat(mail.querySelector('a').href)";

/// Waits for this mail on the open mailbox page, and spends its link.
async fn follow_mail(browser: &Browser, subject: &str, recipient: &str) {
    let arrived = async || {
        let mail = browser.script(NEWEST_MAIL).await;
        (mail[0] == subject && mail[1] == recipient).then_some(mail)
    };
    let mail = eventually_some(&format!("{recipient} has mail"), arrived).await;
    browser.open(mail[2].as_str().unwrap()).await;
    browser.follow(SUBMIT).await;
}

async fn choose_password(browser: &Browser) {
    browser.fill("#password", PASSWORD).await;
    browser.follow(SUBMIT).await;
    browser.follow("a.button").await;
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
    let home = ada.navigate("/").await.expect(200).text();
    assert!(home.contains("ada@example.com"), "{home}");
    assert!(!home.contains("mailbox") && !home.contains(ADMIN), "{home}");
    ada.navigate("/mailbox").await.expect(404);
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

    fn url(&self, path: &str) -> String {
        self.printed("Open") + path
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
