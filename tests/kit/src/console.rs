//! `vestibule console`, behind a stack's nginx.

use std::fs;
use std::net::SocketAddr;

use serde_json::json;
use standin::User;

use crate::{Cli, PASSWORD, Port, Process, Settings, Stack, TempDir, Visitor, binary};

/// A running console.
pub struct Console {
    process: Process,
    settings: Settings,
    port: Port,
    directory: TempDir,
}

impl Console {
    /// Starts one on `port`, and waits until it listens. It answers on the public host, unless
    /// `settings` name another.
    pub async fn start(settings: Settings, port: Port) -> Self {
        let names = ["VESTIBULE_CONSOLE_URL", "VESTIBULE_PUBLIC_URL"];
        let url = names.iter().find_map(|name| settings.get(name));
        let url = url.expect("a URL for the console").to_owned();
        let settings = settings
            .set("VESTIBULE_CONSOLE_URL", url)
            .set("VESTIBULE_CONSOLE_LISTEN", port.address());
        let directory = TempDir::new("console");
        let out = directory.path().to_string_lossy();
        let nginx_files = Cli::new(["nginx", "--out", &out]).settings(&settings);
        nginx_files.run().await.expect_success();
        Self {
            process: run(&settings, &port, &directory).await,
            settings,
            port,
            directory,
        }
    }

    /// The line for an nginx server that includes the `console.conf` of `vestibule nginx`.
    pub fn include(&self) -> String {
        let file = self.directory.path().join("console.conf");
        format!("include \"{}\";\n", file.display())
    }

    /// The text of that file, for a site that has the shipped includes or the module.
    pub(crate) fn location(&self) -> String {
        let directory = self.directory.path();
        let text = fs::read_to_string(directory.join("console.conf")).expect("console.conf");
        text.replace(&directory.display().to_string(), "vestibule")
    }

    /// Stops it, and starts it on the same port with changed settings. nginx keeps its files.
    pub async fn restart_with(&mut self, change: impl FnOnce(Settings) -> Settings) {
        self.process.signal("TERM");
        assert!(self.process.exited().await.success(), "{}", self.log());
        self.settings = change(self.settings.clone());
        self.process = run(&self.settings, &self.port, &self.directory).await;
    }

    /// The settings it was given.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    /// The URL of `path` on its own port, past nginx.
    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address())
    }

    /// The process.
    pub fn process(&self) -> &Process {
        &self.process
    }

    /// All that it has logged.
    pub fn log(&self) -> String {
        self.process.log()
    }
}

async fn run(settings: &Settings, port: &Port, directory: &TempDir) -> Process {
    let mut command = settings.command(&binary(), directory.path());
    let log = directory.path().join("log");
    let process = Process::spawn(command.arg("console"), &log, "KILL");
    process.wait_for_port(port.address()).await;
    process
}

impl Stack {
    /// The console of a stack that was [built with one](crate::StackBuilder::console).
    pub fn console(&self) -> &Console {
        self.console
            .as_ref()
            .expect("the stack is built with `.console()`")
    }

    /// Adds a user with this role and an authenticator app, and logs them in with both.
    pub async fn signed_in_with_mfa(&self, email: &str, role: &str) -> Visitor {
        let visitor = self.visitor();
        self.sign_in_with_mfa(&visitor, email, role).await;
        visitor
    }

    /// The same for a given visitor.
    pub async fn sign_in_with_mfa(&self, visitor: &Visitor, email: &str, role: &str) {
        let user = User::new(email, PASSWORD).app_metadata(json!({ "role": role }));
        let id = self.standin.add_user(user.totp());
        visitor.login(email, PASSWORD).await;
        let code = self.standin.totp_code(id);
        let factor = self.standin.user(id).factors[0].id.to_string();
        let answer = visitor.submit("/auth/mfa", &[("factor", &factor), ("code", &code)]);
        answer.await.expect(303);
    }
}
