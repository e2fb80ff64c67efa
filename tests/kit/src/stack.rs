//! Everything at once: the stand-in, a database, Vestibule, nginx and the app.

use std::path::PathBuf;

use standin::{Standin, User, Uuid};

use crate::{
    App, Cli, Console, Database, Nginx, Port, Postgres, Relay, Role, Settings, Site, Vestibule,
    Visitor, Wiring, for_module,
};

/// The password of users made by [`Stack::add_user`].
pub const PASSWORD: &str = "correct horse battery";

/// A whole deployment on loopback.
pub struct Stack {
    /// nginx, in front of everything.
    pub nginx: Nginx,
    /// The instances, in the order of nginx's upstream block.
    pub instances: Vec<Vestibule>,
    /// The console, if the stack was [built with one](StackBuilder::console).
    pub console: Option<Console>,
    /// The protected app.
    pub app: App,
    /// The stand-in for Supabase Auth. It starts without users.
    pub standin: Standin,
    relays: Vec<Relay>,
    pub(crate) site: Site,
    /// The migrated database.
    pub database: Database,
}

impl Stack {
    /// One instance with the default settings, under `http://127.0.0.1:PORT`.
    pub async fn start() -> Self {
        Self::builder().start().await
    }

    /// A stack that differs from the default one.
    pub fn builder() -> StackBuilder {
        StackBuilder {
            instances: 1,
            changes: Vec::new(),
            site: Site::default(),
            postgres: None,
            database: None,
            standin: None,
            port: None,
            relayed: false,
            console: None,
        }
    }

    /// The public URL of `path`.
    pub fn url(&self, path: &str) -> String {
        self.nginx.url(path)
    }

    /// The URL of `path` under another of the [hosts](StackBuilder::hosts).
    pub fn url_on(&self, host: &str, path: &str) -> String {
        let mut url = url::Url::parse(&self.url("")).expect("the public URL");
        url.set_host(Some(host)).expect("a host name");
        url.origin().ascii_serialization() + path
    }

    /// A new visitor, who comes in through nginx.
    pub fn visitor(&self) -> Visitor {
        Visitor::new(&self.url(""))
    }

    /// Adds a plain user whose password is [`PASSWORD`], and returns their id.
    pub fn add_user(&self, email: &str) -> Uuid {
        self.standin.add_user(User::new(email, PASSWORD))
    }

    /// Adds such a user and logs them in.
    pub async fn signed_in(&self, email: &str) -> Visitor {
        self.signed_in_as(User::new(email, PASSWORD)).await
    }

    /// Adds `user` and logs them in.
    pub async fn signed_in_as(&self, user: User) -> Visitor {
        let (email, password) = (user.email.clone(), user.password.clone());
        self.standin.add_user(user);
        let visitor = self.visitor();
        visitor
            .login(&email, &password.expect("the user has a password"))
            .await;
        visitor
    }

    /// The first instance.
    pub fn vestibule(&self) -> &Vestibule {
        &self.instances[0]
    }

    /// The link from this instance to Postgres, in a [relayed](StackBuilder::relayed) stack. The
    /// console's follows those of the instances.
    pub fn relay(&self, instance: usize) -> &Relay {
        self.relays
            .get(instance)
            .expect("the stack is built with `.relayed()`")
    }

    /// An operator's command, with the first instance's settings and the admin role.
    pub fn cli<'a>(&self, arguments: impl IntoIterator<Item = &'a str>) -> Cli {
        Cli::new(arguments)
            .settings(self.vestibule().settings())
            .set(
                "VESTIBULE_ADMIN_DATABASE_URL",
                self.database.url(Role::Admin),
            )
    }
}

/// Describes a [`Stack`]. nginx text may use the placeholders of [`Site`].
#[must_use]
pub struct StackBuilder {
    instances: usize,
    changes: Vec<(String, Option<String>)>,
    site: Site,
    postgres: Option<Postgres>,
    database: Option<Database>,
    standin: Option<Standin>,
    port: Option<Port>,
    relayed: bool,
    /// The settings that only the console gets, if there is one.
    console: Option<Settings>,
}

impl StackBuilder {
    /// Runs this many instances.
    pub fn instances(self, instances: usize) -> Self {
        Self { instances, ..self }
    }

    /// Gives every instance this setting. `{port}` in it stands for nginx's port, and `{app}` for
    /// the app's address.
    pub fn set(mut self, name: &str, value: impl ToString) -> Self {
        self.changes
            .push((name.to_owned(), Some(value.to_string())));
        self
    }

    /// Takes one of the kit's [settings](Settings::new) away.
    pub fn unset(mut self, name: &str) -> Self {
        self.changes.push((name.to_owned(), None));
        self
    }

    /// Has Vestibule keep to the default rate of Supabase's `/token`, which the kit otherwise
    /// turns off. A rate that the test sets itself stays.
    pub fn with_token_rate(mut self) -> Self {
        let name = "VESTIBULE_SUPABASE_TOKEN_RATE".to_owned();
        self.changes.insert(0, (name, None));
        self
    }

    /// Uses this cluster, such as [`Postgres::own`], instead of the shared one.
    pub fn postgres(self, postgres: Postgres) -> Self {
        Self {
            postgres: Some(postgres),
            ..self
        }
    }

    /// Uses this stand-in instead of a default one.
    pub fn standin(self, standin: Standin) -> Self {
        Self {
            standin: Some(standin),
            ..self
        }
    }

    /// Puts a [`Relay`] between each instance and Postgres.
    pub fn relayed(self) -> Self {
        Self {
            relayed: true,
            ..self
        }
    }

    /// Has Vestibule's relay carry the app's WebSockets and event streams, in `location /`.
    pub fn live(mut self) -> Self {
        self.site.live = true;
        self.set("VESTIBULE_RELAY_APPS", "{app}")
    }

    /// Runs the console, at `/console/` of every server, and turns the signed identity on. It
    /// answers on the public host unless `VESTIBULE_CONSOLE_URL` is [set](Self::set).
    pub fn console(mut self) -> Self {
        self.console.get_or_insert_default();
        self.set("VESTIBULE_SIGNED_IDENTITY", true)
    }

    /// Runs the [console](Self::console) with a setting that the instances do not get.
    pub fn set_for_console(mut self, name: &str, value: impl ToString) -> Self {
        self.console = Some(self.console.unwrap_or_default().set(name, value));
        self.console()
    }

    /// Uses this migrated database instead of a new one.
    pub fn database(self, database: Database) -> Self {
        Self {
            postgres: Some(database.postgres().clone()),
            database: Some(database),
            ..self
        }
    }

    /// Has nginx listen on this port.
    pub fn port(self, port: Port) -> Self {
        Self {
            port: Some(port),
            ..self
        }
    }

    /// Always loads the module. The test's nginx text is used as it is written.
    pub fn module(mut self) -> Self {
        self.site.wiring = Some(Wiring::Module);
        self
    }

    /// Always uses the includes, for a test that is about them alone.
    pub fn includes(mut self) -> Self {
        self.site.wiring = Some(Wiring::Includes);
        self
    }

    /// Has nginx run this many worker processes.
    pub fn workers(mut self, workers: usize) -> Self {
        self.site.workers = Some(workers);
        self
    }

    /// Has visitors speak HTTP/2 to nginx, or keeps them from it.
    pub fn http2(mut self, http2: bool) -> Self {
        self.site.http2 = Some(http2);
        self
    }

    /// Serves https.
    pub fn tls(mut self) -> Self {
        self.site.tls = true;
        self
    }

    /// nginx's server names. The first is the host of the public URL.
    pub fn hosts(mut self, hosts: &[&str]) -> Self {
        self.site.hosts = hosts.iter().map(|&host| host.to_owned()).collect();
        self
    }

    /// Allows these hosts, and gives each a server of its own with `protect.conf`.
    pub fn app_hosts(mut self, hosts: &[&str]) -> Self {
        self.site.app_hosts = hosts.iter().map(|&host| host.to_owned()).collect();
        self.set("VESTIBULE_ALLOWED_HOSTS", hosts.join(","))
    }

    /// Adds text to nginx's `http` block.
    pub fn http(mut self, text: &str) -> Self {
        self.site.http.extend([text, "\n"]);
        self
    }

    /// Adds text, such as a location, to nginx's `server` block.
    pub fn server(mut self, text: &str) -> Self {
        self.site.server.extend([text, "\n"]);
        self
    }

    /// Adds text to nginx's `location /`.
    pub fn location(mut self, text: &str) -> Self {
        self.site.location.extend([text, "\n"]);
        self
    }

    /// Replaces the kit's site, with its upstreams and its include of `http.conf`.
    pub fn site(mut self, text: &str) -> Self {
        self.site.replacement = Some(text.to_owned());
        self
    }

    /// Takes the includes from this directory instead of `nginx/vestibule`.
    pub fn nginx_files(mut self, directory: impl Into<PathBuf>) -> Self {
        self.site.files = directory.into();
        self
    }

    /// Starts it all, and waits until every instance is ready.
    pub async fn start(mut self) -> Stack {
        let postgres = match self.postgres {
            Some(postgres) => postgres,
            None => Postgres::shared().await,
        };
        let standin = self.standin.unwrap_or_else(Standin::start);
        let database = match self.database {
            Some(database) => database,
            None => Database::migrated_in(&postgres).await,
        };

        let port = self.port.unwrap_or_else(Port::reserve);
        let app = App::start();
        let fill = |value: &str| {
            value
                .replace("{port}", &port.to_string())
                .replace("{app}", &app.address().to_string())
        };
        let mut settings =
            Settings::new(&standin, &database).set("VESTIBULE_PUBLIC_URL", self.site.origin(&port));
        for (name, value) in &self.changes {
            settings = match value {
                Some(value) => settings.set(name, fill(value)),
                None => settings.unset(name),
            };
        }

        let (mut instances, mut relays) = (Vec::new(), Vec::new());
        for _ in 0..self.instances {
            let mut settings = settings.clone();
            if self.relayed {
                let relay = Relay::start(postgres.address()).await;
                settings =
                    settings.set("DATABASE_URL", relay.reroute(&database.url(Role::Service)));
                relays.push(relay);
            }
            instances.push(Vestibule::spawn(settings));
        }
        let mut console = None;
        if let Some(own) = &self.console {
            let mut url = database.url(Role::Admin);
            if self.relayed {
                let relay = Relay::start(postgres.address()).await;
                url = relay.reroute(&url);
                relays.push(relay);
            }
            let shared = settings
                .unset("DATABASE_URL")
                .set("VESTIBULE_ADMIN_DATABASE_URL", url);
            let settings = own
                .iter()
                .fold(shared, |all, (name, value)| all.set(name, fill(value)));
            let started = Console::start(settings, Port::reserve()).await;
            self.site.server += &match self.site.wiring {
                Some(Wiring::Module) => for_module(&started.location()),
                Some(Wiring::Includes) | None => started.location(),
            };
            console = Some(started);
        }
        let upstreams: Vec<_> = instances.iter().map(Vestibule::address).collect();
        // The module connects at once, and would pass over an instance that does not listen yet.
        for instance in &instances {
            instance.process().wait_for_port(instance.address()).await;
        }
        let nginx = Nginx::start(&self.site, port, &upstreams, app.address()).await;
        for instance in &instances {
            instance.ready().await;
        }
        Stack {
            nginx,
            instances,
            console,
            app,
            standin,
            relays,
            site: self.site,
            database,
        }
    }
}
