//! Caddy or Traefik in front of a stack, whose own nginx stands idle.

use std::{env, path::PathBuf, process::Command};

use kit::{
    Certificate, PASSWORD, Port, Process, Stack, StackBuilder, TempDir, Visitor, repository,
    supervised,
};
use serde_json::json;
use standin::User;

use crate::{certificate_paths, example};

const HOST: &str = "app.test";

/// Where the examples have Vestibule and the app.
const VESTIBULE: &str = "127.0.0.1:8000";
const APP: &str = "127.0.0.1:3000";

const CADDY_ON_LOOPBACK: &str = "
    admin off
    auto_https off
    persist_config off
    default_bind 127.0.0.1
";

#[derive(Clone, Copy, PartialEq)]
pub enum Proxy {
    Caddy,
    /// The oldest that loads the example. It leaves a header alone that the answer lacks.
    OldestCaddy,
    Traefik,
}

impl Proxy {
    /// The pinned one, unless `CADDY` or `TRAEFIK` names another.
    fn program(self) -> PathBuf {
        let named_or = |variable, pinned| {
            env::var_os(variable).map_or_else(|| repository().join(pinned), PathBuf::from)
        };
        match self {
            Self::Caddy => named_or("CADDY", "target/venv/bin/caddy"),
            Self::OldestCaddy => old("caddy", "2.11.1"),
            Self::Traefik => named_or("TRAEFIK", "target/venv/bin/traefik"),
        }
    }
}

/// One of the programs that `scripts/old-proxies` installs.
pub fn old(name: &str, version: &str) -> PathBuf {
    repository().join(format!("target/old-proxies/{name}-{version}/bin/{name}"))
}

/// An example, with the changes that an operator makes to it.
pub struct Setup {
    proxy: Proxy,
    port: Port,
    home: TempDir,
    certificate: Certificate,
    stack: StackBuilder,
    changes: Vec<(&'static str, String)>,
    prefix: &'static str,
    /// The lines that make the proxy believe a balancer, if there is one.
    balancer: Option<String>,
}

impl Setup {
    pub fn new(proxy: Proxy) -> Self {
        Self {
            proxy,
            port: Port::reserve(),
            home: TempDir::new("proxy"),
            certificate: Certificate::self_signed(&[HOST]),
            stack: Stack::builder(),
            changes: Vec::new(),
            prefix: "/auth",
            balancer: None,
        }
    }

    /// Replaces text in the Caddyfile or in `routes.yml`.
    pub fn change(mut self, from: &'static str, to: impl Into<String>) -> Self {
        self.changes.push((from, to.into()));
        self
    }

    /// Gives Vestibule a setting.
    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.stack = self.stack.set(name, value);
        self
    }

    pub fn prefix(mut self, prefix: &'static str) -> Self {
        self.stack = self.stack.set("VESTIBULE_PREFIX", prefix);
        self.prefix = prefix;
        self.change("/auth/", format!("{prefix}/"))
    }

    /// The site is https and the proxy serves http. `lines` go into Caddy's global options, or
    /// Traefik's entry point.
    pub fn behind_a_balancer(mut self, lines: String) -> Self {
        self.balancer = Some(lines);
        self
    }

    /// Where the proxy listens.
    pub fn origin(&self) -> String {
        let ends_tls = self.proxy == Proxy::Traefik && self.balancer.is_none();
        let scheme = if ends_tls { "https" } else { "http" };
        format!("{scheme}://{HOST}:{}", self.port)
    }

    /// Writes the files, and starts `program` on them.
    pub fn spawn(&self, program: PathBuf) -> Process {
        assert!(
            program.is_file(),
            "{} is missing: run `make test-all`",
            program.display()
        );
        let (mut command, home) = (supervised(program), self.home.path());
        command.env("HOME", home).current_dir(home);
        match self.proxy {
            Proxy::Caddy | Proxy::OldestCaddy => self.configure_caddy(&mut command),
            Proxy::Traefik => self.configure_traefik(&mut command),
        }
        Process::spawn(&mut command, &home.join("log"), "KILL")
    }

    fn configure_caddy(&self, command: &mut Command) {
        let mut changes = self.changes.clone();
        changes.push(("app.example.com", self.origin()));
        let site = example("caddy/Caddyfile", &changes);
        let balancer = self.balancer.as_deref().unwrap_or_default();
        let text = format!("{{{CADDY_ON_LOOPBACK}{balancer}\n}}\n{site}");
        self.home.write("Caddyfile", text);
        command.arg("run");
    }

    fn configure_traefik(&self, command: &mut Command) {
        let mut changes = self.changes.clone();
        changes.extend(certificate_paths(&self.certificate));
        changes.push(("app.example.com", HOST.into()));
        let routes = example("traefik/routes.yml", &changes);
        let routes = self.home.write("routes.yml", routes);
        let mut changes = vec![
            (":443", self.port.address().to_string()),
            ("/etc/traefik/routes.yml", routes.display().to_string()),
        ];
        if let Some(lines) = &self.balancer {
            changes.push((
                "    http:\n      tls: {}",
                format!("    {lines}\n    http:"),
            ));
        }
        let settings = example("traefik/traefik.yml", &changes);
        self.home.write("traefik.yml", settings);
        command.arg("--configFile=traefik.yml");
    }

    pub async fn start(mut self) -> Front {
        let origin = self.origin();
        let public_url = match self.balancer {
            Some(_) => origin.replace("http:", "https:"),
            None => origin.clone(),
        };
        let stack = std::mem::replace(&mut self.stack, Stack::builder())
            .set("VESTIBULE_PUBLIC_URL", public_url)
            .set("VESTIBULE_SIGNED_IDENTITY", "true")
            .relayed()
            .start()
            .await;
        let setup = self
            .change(APP, stack.app.address().to_string())
            .change(VESTIBULE, stack.vestibule().address().to_string());
        let process = setup.spawn(setup.proxy.program());
        let login = format!("{}/login", setup.prefix);
        let serves = async || {
            let reply = Visitor::new(&origin).get(&login).try_send().await;
            reply.is_ok_and(|reply| reply.status == 200)
        };
        process.wait_until("the proxy serves", serves).await;
        Front {
            _process: process,
            stack,
            origin,
            port: setup.port,
            _files: (setup.home, setup.certificate),
        }
    }
}

pub struct Front {
    _process: Process,
    pub stack: Stack,
    pub origin: String,
    pub port: Port,
    _files: (TempDir, Certificate),
}

impl Front {
    pub async fn start(proxy: Proxy) -> Self {
        Setup::new(proxy).start().await
    }

    /// With other terms for `/admin/`.
    pub async fn start_with(proxy: Proxy, terms: &str) -> Self {
        Setup::new(proxy).change("role=admin", terms).start().await
    }

    pub fn visitor(&self) -> Visitor {
        Visitor::new(&self.origin)
    }

    /// Logs in `ROLE@example.com`.
    pub async fn signed_in(&self, role: &str) -> Visitor {
        let (visitor, email) = (self.visitor(), format!("{role}@example.com"));
        let user = User::new(&email, PASSWORD).app_metadata(json!({ "role": role }));
        self.stack.standin.add_user(user);
        visitor.login(&email, PASSWORD).await;
        visitor
    }

    /// A new API token.
    pub async fn token(&self, role: &str) -> String {
        let arguments = ["token", "create", "--name", role, "--role", role];
        let output = self.stack.cli(arguments).run().await;
        output.expect_success().trim_end().to_owned()
    }
}
