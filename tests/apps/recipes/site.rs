//! A recipe at work: nginx with its block, the app behind a tap, and a shell for its commands.

use std::cell::RefCell;
use std::env;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use kit::{
    Certificate, PASSWORD, Port, Process, Stack, StackBuilder, TempDir, Visitor, random_hex,
    repository, supervised,
};
use serde_json::json;
use standin::User;

use super::{ADA, BOSS, Recipe, tap::Tap};

const HOST: &str = "127.0.0.1";

/// The variables from which the clients learn which certificate to trust.
const TRUST: [&str; 5] = [
    "SSL_CERT_FILE",
    "CURL_CA_BUNDLE",
    "GIT_SSL_CAINFO",
    "PIP_CERT",
    "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH",
];

/// A [`Site`] before its start.
pub struct Plan {
    recipe: Recipe,
    builder: StackBuilder,
    home: TempDir,
    app_address: Option<&'static str>,
}

impl Plan {
    pub fn new(heading: &str) -> Self {
        let [_, roles] = Recipe::under("Recipes for apps").blocks("sh");
        let plan = Self {
            recipe: Recipe::under(heading),
            builder: Stack::builder().tls(),
            home: TempDir::new("recipe"),
            app_address: None,
        };
        plan.settings(&roles)
    }

    /// Gives Vestibule these `NAME=value` lines.
    pub fn settings(self, lines: &str) -> Self {
        let settings = lines.lines().map(|line| line.split_once('=').unwrap());
        self.stack(|builder| settings.fold(builder, |all, (name, value)| all.set(name, value)))
    }

    pub fn stack(mut self, change: impl FnOnce(StackBuilder) -> StackBuilder) -> Self {
        self.builder = change(self.builder);
        self
    }

    pub fn change(mut self, from: &str, to: &str) -> Self {
        self.recipe = self.recipe.change(from, to);
        self
    }

    /// Moves this directory of the recipe to `name` in the site's home.
    pub fn directory(mut self, printed: &str, name: &str) -> Self {
        let ours = self.home.path().join(name);
        self.recipe = self.recipe.change(printed, ours.display());
        self
    }

    /// Where the recipe has its app listen.
    pub fn app_at(mut self, printed: &'static str) -> Self {
        self.app_address = Some(printed);
        self
    }

    /// Makes every location that names its terms a public one.
    pub fn public(self) -> Self {
        self.change("auth_request /", "auth_request off; # /")
    }

    pub async fn start(self) -> Site {
        let (port, app_port) = (Port::reserve(), Port::reserve());
        let tap = Tap::before(app_port.address()).await;
        let (mut for_nginx, mut recipe) = (self.recipe.clone(), self.recipe);
        if let Some(printed) = self.app_address {
            for_nginx = for_nginx.change(printed, tap.address);
            recipe = recipe.change(printed, app_port.address());
        }
        let recipe = recipe
            .change("app.example.com:443", port.address())
            .change("\"app.example.com\"", format!("{HOST:?}"))
            .change("app.example.com", port.address());

        let certificate = Certificate::self_signed(&[HOST]);
        let http = http_block(&for_nginx.block("nginx"), &certificate);
        Site {
            stack: self.builder.port(port).site(&http).start().await,
            recipe,
            app: None,
            app_port,
            home: self.home,
            tap,
            certificate,
            secrets: RefCell::default(),
        }
    }
}

/// Puts a recipe's block where the manual says that it goes.
fn http_block(block: &str, certificate: &Certificate) -> String {
    let servers = match block.starts_with("server {") {
        true => block.to_owned(),
        false => format!("server {{ listen 443 ssl; include vestibule/server.conf;\n{block}}}"),
    };
    format!(
        "include vestibule/http.conf;
        upstream vestibule {{ server {{vestibule}}; keepalive 64; }}
        ssl_certificate {};
        ssl_certificate_key {};
        {}",
        certificate.certificate.display(),
        certificate.key.display(),
        servers.replace("listen 443 ", "listen 127.0.0.1:{port} "),
    )
}

pub struct Site {
    pub stack: Stack,
    pub recipe: Recipe,
    app: Option<Process>,
    pub app_port: Port,
    pub home: TempDir,
    tap: Tap,
    certificate: Certificate,
    /// Every session cookie and token that was given out.
    secrets: RefCell<Vec<String>>,
}

impl Site {
    /// Starts the app with this command, and waits until it listens.
    pub async fn serve(&mut self, command: &str) {
        // All these servers take INT for "stop now, and your workers too".
        let app = self.spawn(command, "INT");
        app.wait_for_port(self.app_port.address()).await;
        self.app = Some(app);
    }

    /// Starts an app, which stops at this signal.
    pub fn spawn(&self, command: &str, stop_signal: &'static str) -> Process {
        let mut command = self.shell(&format!("exec {command}"));
        Process::spawn(&mut command, &self.home.path().join("app.log"), stop_signal)
    }

    /// Runs a script to its end. Either way the result is all that it printed.
    pub async fn run(&self, script: &str) -> Result<String, String> {
        let log = self.home.path().join(format!("{}.log", random_hex()));
        let process = Process::spawn(&mut self.shell(script), &log, "KILL");
        match process.exited().await.success() {
            true => Ok(process.log()),
            false => Err(process.log()),
        }
    }

    /// The same, with `$TOKEN`.
    pub async fn run_with(&self, token: &str, script: &str) -> Result<String, String> {
        self.run(&format!("export TOKEN={token}\n{script}")).await
    }

    fn shell(&self, script: &str) -> Command {
        let venv = repository().join("target/venv/bin");
        assert!(venv.is_dir(), "target/venv is missing: run `make test-all`");
        let path = format!("{}:{}:/usr/sbin", venv.display(), env::var("PATH").unwrap());
        let mut command = supervised("/bin/sh");
        command
            .args(["-ec", script])
            .current_dir(self.home.path())
            .env("HOME", self.home.path())
            .env("PATH", path)
            .envs(TRUST.map(|name| (name, &self.certificate.certificate)));
        command
    }

    pub async fn signed_in(&self, email: &str, role: &str) -> Visitor {
        let user = User::new(email, PASSWORD).app_metadata(json!({ "role": role }));
        let visitor = self.stack.signed_in_as(user).await;
        let mut secrets = self.secrets.borrow_mut();
        secrets.extend(visitor.cookies().into_values());
        visitor
    }

    /// A token from the manual's command, for this user and role.
    pub async fn token(&self, username: &str, role: &str) -> String {
        let [command, _] = Recipe::under("Recipes for apps")
            .change("laptop", random_hex())
            .change("editor", role)
            .change(ADA, username)
            .blocks("sh");
        let (_, arguments) = command.split_once("$(vestibule ").unwrap();
        let arguments = arguments.trim_end_matches([')', '\n']).split(' ');
        let printed = self.stack.cli(arguments).run().await.expect_success();
        let token = printed.trim().to_owned();
        self.secrets.borrow_mut().push(token.clone());
        token
    }

    pub async fn personal_token(
        &self,
        user: &Visitor,
        email: &str,
        choices: &[(&str, &str)],
    ) -> String {
        let token = user.personal_token(email, PASSWORD, choices).await;
        self.secrets.borrow_mut().push(token.clone());
        token
    }

    /// Asserts that the app was sent `expected`, but no forged name, session cookie or token.
    #[track_caller]
    pub fn assert_app_got_only(&self, expected: &str) {
        let record = self.tap.record();
        assert!(record.contains(expected), "the app never got {expected}");
        assert!(!record.contains(BOSS), "the app got a forged name");

        let credentials = record.split("Basic ").skip(1).filter_map(|rest| {
            let mut parts = rest.split(|c: char| !c.is_ascii_graphic());
            String::from_utf8(BASE64_STANDARD.decode(parts.next()?).ok()?).ok()
        });
        let readable = credentials.collect::<String>() + &record;
        for secret in self.secrets.borrow().iter() {
            assert!(!readable.contains(secret), "the app got {secret}");
        }
    }
}
