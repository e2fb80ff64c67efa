//! A server that an operator sets up by docs/setup.md, and what it talks to.

use std::{env, fs, net::TcpStream, path::PathBuf};

use kit::{App, Database, PASSWORD, Port, Postgres, Role, Visitor, eventually, repository};
use standin::{Standin, User};

use crate::machine::Machine;

pub const ADA: &str = "ada@example.com";
pub const INSTALL: &str = "dpkg --install vestibule.deb";

/// A file that `scripts/check-package` names.
pub fn given(variable: &str) -> PathBuf {
    let path = env::var_os(variable);
    path.unwrap_or_else(|| panic!("{variable} is not set: run `make check-package`"))
        .into()
}

/// The block of commands in docs/setup.md that has `words` in it, as root would type it.
pub fn from_the_manual(words: &str) -> String {
    let page = fs::read_to_string(repository().join("docs/setup.md")).unwrap();
    let mut blocks = page.split("```sh\n").skip(1);
    let block = blocks.find_map(|rest| rest.split("```").next().filter(|b| b.contains(words)));
    let block = block.unwrap_or_else(|| panic!("docs/setup.md has no commands with {words:?}"));
    block.replace("sudo ", "")
}

pub struct Server {
    pub machine: Machine,
    pub supabase: Standin,
    pub database: Database,
    pub app: App,
    pub public: Port,
    pub service: Port,
}

impl Server {
    /// With the package in root's directory, and not installed.
    pub async fn boot() -> Self {
        let machine = Machine::boot().await;
        machine.upload(&given("VESTIBULE_PACKAGE"), "vestibule.deb");
        let supabase = Standin::builder().signup(false).start();
        supabase.add_user(User::new(ADA, PASSWORD));
        Self {
            machine,
            supabase,
            database: Database::empty(&Postgres::own(&[]).await).await,
            app: App::start(),
            public: Port::reserve(),
            service: Port::reserve(),
        }
    }

    pub fn origin(&self) -> String {
        format!("http://{}", self.public.address())
    }

    /// The command that migrates with this binary.
    pub fn migrate(&self, binary: &str) -> String {
        let owner = self.database.url(Role::Owner);
        format!("VESTIBULE_ADMIN_DATABASE_URL='{owner}' {binary} migrate")
    }

    /// Writes `.env` with `more` in it, prepares the database, and starts nginx.
    pub fn set_up(&self, more: &str) {
        let (project, key) = (self.supabase.url(), self.supabase.anon_key());
        let (origin, listen) = (self.origin(), self.service.address());
        let secret = self.machine.run("vestibule secret");
        let settings = format!(
            "SUPABASE_URL={project}\nSUPABASE_ANON_KEY={key}\nVESTIBULE_PUBLIC_URL={origin}\n\
             VESTIBULE_LISTEN={listen}\nVESTIBULE_SECRET={secret}\n{more}"
        );
        self.machine.write(".env", &settings);
        let (migrate, app) = (self.migrate("vestibule"), self.app.address());
        self.machine.run(&format!(
            "{migrate} --login-roles >>.env
            vestibule nginx --out /etc/nginx/vestibule --app http://{app}
            cp /etc/nginx/vestibule/site.conf /etc/nginx/conf.d/app.conf
            systemctl start nginx"
        ));
    }

    /// The program that the service runs, once it listens.
    pub async fn serving(&self) -> String {
        listening(&self.service).await;
        let pid = self.machine.show("vestibule", "MainPID");
        self.machine.run(&format!("readlink /proc/{pid}/exe"))
    }

    pub async fn signed_in(&self) -> Visitor {
        let ada = Visitor::new(&self.origin());
        let login = ada.navigate("/echo").await.expect(303);
        ada.navigate(login.location()).await.expect(200);
        ada.login(ADA, PASSWORD).await;
        assert_reaches_the_app(&ada).await;
        ada
    }
}

pub async fn listening(port: &Port) {
    let what = format!("port {port} is open");
    eventually(&what, async || TcpStream::connect(port.address()).is_ok()).await;
}

pub async fn assert_reaches_the_app(ada: &Visitor) {
    let seen = ada.get("/echo").await.expect(200).echo();
    assert_eq!(seen.header("x-user-email"), Some(ADA));
}
