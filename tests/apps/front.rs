//! Caddy or Traefik in front of a stack, whose own nginx stands idle.

use kit::{Certificate, PASSWORD, Port, Process, Stack, TempDir, Visitor};
use serde_json::json;
use standin::User;

use crate::{certificate_paths, example, installed};

const HOST: &str = "app.test";

const CADDY_ON_LOOPBACK: &str = "{
    admin off
    auto_https off
    persist_config off
    default_bind 127.0.0.1
}
";

#[derive(Clone, Copy, PartialEq)]
pub enum Proxy {
    Caddy,
    Traefik,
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
        Self::start_with(proxy, "role=admin").await
    }

    /// With other terms for `/admin/`.
    pub async fn start_with(proxy: Proxy, terms: &str) -> Self {
        let (port, home) = (Port::reserve(), TempDir::new("proxy"));
        let certificate = Certificate::self_signed(&[HOST]);
        let origin = match proxy {
            Proxy::Caddy => format!("http://{HOST}:{port}"),
            Proxy::Traefik => format!("https://{HOST}:{port}"),
        };
        let stack = Stack::builder()
            .set("VESTIBULE_PUBLIC_URL", &origin)
            .set("VESTIBULE_AUTH_VERIFY_ALIAS", "true")
            .set("VESTIBULE_SIGNED_IDENTITY", "true")
            .relayed()
            .start()
            .await;
        let mut changes = vec![
            ("127.0.0.1:3000", stack.app.address().to_string()),
            ("127.0.0.1:8000", stack.vestibule().address().to_string()),
            ("role=admin", terms.to_owned()),
        ];
        let mut command;
        match proxy {
            Proxy::Caddy => {
                changes.push(("app.example.com", origin.clone()));
                let site = example("caddy/Caddyfile", &changes);
                home.write("Caddyfile", CADDY_ON_LOOPBACK.to_owned() + &site);
                command = installed("caddy", &home);
                command.arg("run");
            }
            Proxy::Traefik => {
                changes.extend(certificate_paths(&certificate));
                changes.push(("app.example.com", HOST.into()));
                let routes = home.write("routes.yml", example("traefik/routes.yml", &changes));
                let changes = [
                    (":443", port.address().to_string()),
                    ("/etc/traefik/routes.yml", routes.display().to_string()),
                ];
                home.write("traefik.yml", example("traefik/traefik.yml", &changes));
                command = installed("traefik", &home);
                command.arg("--configFile=traefik.yml");
            }
        }
        let process = Process::spawn(&mut command, &home.path().join("log"), "KILL");
        let serves = async || {
            let reply = Visitor::new(&origin).get("/auth/login").try_send().await;
            reply.is_ok_and(|reply| reply.status == 200)
        };
        process.wait_until("the proxy serves", serves).await;
        Self {
            _process: process,
            stack,
            origin,
            port,
            _files: (home, certificate),
        }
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
}
