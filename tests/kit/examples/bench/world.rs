//! What the scenarios share: Postgres, the stand-in, and sessions from real logins.

use std::cell::Cell;
use std::ffi::OsStr;
use std::net::{Ipv6Addr, SocketAddr};
use std::{env, slice};

use futures_util::{StreamExt, stream};
use kit::{PASSWORD, PATIENCE, Port, Process, Settings, TempDir, Vestibule, supervised};
use reqwest::header::{HeaderMap, SET_COOKIE};
use reqwest::{Client, RequestBuilder};
use serde_json::json;
use standin::{Standin, User};

use crate::Options;
use crate::front::Front;
use crate::load::{Contestant, Requests};
use crate::peers::Peer;
use crate::results::Round;
use crate::scenarios::Scenario;
use crate::store::Store;
use crate::wiring::HOST;

/// Every user has it.
pub const ROLE: &str = "editor";
/// Every user is in these.
pub const GROUPS: [&str; 3] = ["staff", "support", "billing"];
pub const USERS: u32 = 1000;
pub const AT_ONCE: usize = 16;

pub struct World {
    pub options: Options,
    pub peers: Vec<Peer>,
    pub store: Store,
    pub standin: Standin,
    /// The sessions in rotation.
    pub cookies: Vec<String>,
    /// What `/verify` answers for the first of them.
    pub answer: HeaderMap,
    /// Only what has no default.
    pub settings: Settings,
    /// How many files each process may have open.
    pub open_files: u32,
    client: Client,
    addresses: Cell<u32>,
}

impl World {
    pub async fn start(options: Options, peers: Vec<Peer>) -> Self {
        // First, so that every process inherits it. Only root could raise the hard limit.
        let open_files = rlimit::increase_nofile_limit(u32::MAX.into());
        let open_files = open_files.expect("raise the limit on open files");
        let store = Store::start().await;
        let standin = Standin::builder().signup(false).start();
        for number in 0..USERS {
            standin.add_user(user(number));
        }
        let settings = Settings::new(&standin, &store.database)
            .set("VESTIBULE_PUBLIC_URL", format!("https://{HOST}"))
            .unset("VESTIBULE_EMAIL_DOMAINS")
            .set("VESTIBULE_ACCESS_TOKEN_HEADER", true)
            .unset("VESTIBULE_WORKERS")
            .unset("VESTIBULE_FAILURE_DELAY")
            .unset("VESTIBULE_SUPABASE_TOKEN_RATE");
        let client = Client::builder().no_proxy().timeout(PATIENCE);
        let mut world = Self {
            options,
            peers,
            store,
            cookies: Vec::new(),
            answer: HeaderMap::new(),
            settings,
            open_files: open_files.try_into().unwrap_or(u32::MAX),
            client: client.build().expect("an HTTP client"),
            addresses: Cell::new(0),
            standin,
        };
        // These have sessions of their own.
        let count = match world.options.scenarios[..] {
            [Scenario::Tables | Scenario::School | Scenario::Rush | Scenario::Return] => 1,
            _ => world.options.sessions,
        };
        world.cookies = world.log_in(count).await;
        let (instance, first) = (world.instance().await, slice::from_ref(&world.cookies[0]));
        world.answer = world.show(&instance, first).await.remove(0);
        world
    }

    /// A new instance with the shipped defaults and an empty cache.
    pub async fn instance(&self) -> Vestibule {
        Vestibule::start(self.settings.clone()).await
    }

    /// The same, with the sessions in rotation cached.
    pub async fn warm_instance(&self) -> Vestibule {
        let instance = self.instance().await;
        self.show(&instance, &self.cookies).await;
        instance
    }

    /// Opens sessions on an instance of its own, so that no measured one needs its limits raised.
    pub async fn log_in(&self, count: u32) -> Vec<String> {
        eprintln!("      {count} logins");
        self.store.wait_for_disk(false).await;
        let settings = self.settings.clone();
        let settings = settings
            .set("VESTIBULE_LIMIT_SESSIONS", "1000/1s")
            .set("VESTIBULE_SUPABASE_TOKEN_RATE", "off");
        let instance = Vestibule::start(settings).await;
        let log_in = async |number| {
            let request = self.login(&instance, &email(number % USERS), PASSWORD);
            let reply = request.send().await.expect("an answer to a login");
            assert_eq!(reply.status(), 200, "the status of a login");
            let cookies = reply.headers().get_all(SET_COOKIE).iter();
            let mut pairs = cookies.filter_map(|value| value.to_str().ok()?.split(';').next());
            let session = pairs.find(|pair| pair.starts_with("__Host-vestibule="));
            session.expect("a session cookie").to_owned()
        };
        let logins = stream::iter(0..count).map(log_in);
        let cookies = logins.buffer_unordered(AT_ONCE).collect().await;
        self.store.wait_for_disk(true).await;
        cookies
    }

    pub fn login(&self, instance: &Vestibule, email: &str, password: &str) -> RequestBuilder {
        let fields = json!({ "email": email, "password": password });
        self.post(instance, "/auth/login").json(&fields)
    }

    /// A POST that a proxy forwards from a network that was never seen before.
    pub fn post(&self, instance: &Vestibule, path: &str) -> RequestBuilder {
        let number = self.addresses.replace(self.addresses.get() + 1);
        let address = Ipv6Addr::from_bits(0x2001_0db8 << 96 | u128::from(number) << 64 | 1);
        let request = self.client.post(instance.url(path));
        request.header("x-forwarded-for", address.to_string())
    }

    pub async fn verify(&self, instance: &Vestibule, cookie: &str) -> reqwest::Response {
        let request = self.client.get(instance.url("/verify"));
        let reply = request.header("cookie", cookie).send().await;
        reply.expect("an answer from /verify")
    }

    /// The status of a script's request for the app.
    pub async fn visit(&self, front: &Front, cookie: &str) -> u16 {
        let request = self.client.get(front.nginx.url("/")).header("host", HOST);
        let reply = request.header("cookie", cookie).send().await;
        reply.expect("an answer from nginx").status().as_u16()
    }

    /// Shows each cookie once, and gives the headers of each answer.
    pub async fn show(&self, instance: &Vestibule, cookies: &[String]) -> Vec<HeaderMap> {
        let show = async |cookie: &String| {
            let reply = self.verify(instance, cookie).await;
            assert_eq!(reply.status(), 200, "the status for a live session");
            // A copy, since the original keeps the connection's whole buffer alive.
            let copy = |value: &[u8]| value.try_into().expect("a header value");
            let headers = reply.headers().iter();
            headers
                .map(|(name, value)| (name.clone(), copy(value.as_bytes())))
                .collect()
        };
        let answers = stream::iter(cookies).map(show);
        answers.buffered(AT_ONCE).collect().await
    }

    /// Has a browser send each cookie once. The cost includes that of the processes `behind` nginx.
    pub async fn show_nginx(&self, front: &Front, cookies: &[String], behind: &[u32]) -> Round {
        let contestant = front.entry("", &Requests::from_browser(cookies), behind);
        contestant.once_each(self.options.connections).await
    }

    /// A tenth of the sessions in rotation, and the rest. The tenth is for opening connections and
    /// growing buffers, which no session is to blame for.
    pub fn first_tenth(&self) -> (&[String], &[String]) {
        self.cookies.split_at(self.cookies.len() / 10)
    }

    /// Shows each JWT once, so that it is cached.
    pub async fn show_tokens(&self, instance: &Vestibule, tokens: &[&str]) {
        let show = async |token| {
            let request = self.client.get(instance.url("/verify/jwt"));
            let reply = request.bearer_auth(token).send().await;
            assert_eq!(reply.expect("an answer from /verify").status(), 200);
        };
        stream::iter(tokens)
            .for_each_concurrent(AT_ONCE, show)
            .await;
    }

    /// Requests for `path` with each of the sessions in rotation.
    pub fn rotation(&self, path: &str) -> Requests {
        Requests::with_cookies(path, &self.cookies)
    }
}

/// An instance as a contestant.
pub fn entry(name: &str, instance: &Vestibule, requests: &Requests) -> Contestant {
    let pids = [instance.process().pid()];
    Contestant::new(name, instance.address(), requests, &pids)
}

/// Another of the kit's examples, running as a server.
pub struct Example {
    process: Process,
    port: Port,
    _directory: TempDir,
}

impl Example {
    /// An app that answers every request with an empty 200.
    pub async fn constant() -> Self {
        Self::bare(&HeaderMap::new()).await
    }

    /// The `bare` handler, which answers with these headers.
    pub async fn bare(headers: &HeaderMap) -> Self {
        let headers = headers.iter();
        let words = headers
            .filter(|(name, _)| *name != "date" && *name != "content-length")
            .flat_map(|(name, value)| [name.as_str(), value.to_str().expect("an ASCII header")]);
        Self::start("bare", words).await
    }

    /// `arguments` follow the address to listen on.
    pub async fn start(name: &str, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        let (port, directory) = (Port::reserve(), TempDir::new(name));
        let this = env::current_exe().expect("the path of this program");
        let mut command = supervised(this.with_file_name(name));
        command.arg(port.address().to_string()).args(arguments);
        let process = Process::spawn(&mut command, &directory.path().join("log"), "KILL");
        process.wait_for_port(port.address()).await;
        Self {
            process,
            port,
            _directory: directory,
        }
    }

    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    pub fn pid(&self) -> u32 {
        self.process.pid()
    }
}

/// All of one length, and so are the answers.
fn email(number: u32) -> String {
    format!("first.lastname{number:03}@example.com")
}

/// With the metadata that a sign-up at Supabase leaves, which gives tokens their real size.
fn user(number: u32) -> User {
    let granted = json!({ "role": ROLE, "groups": GROUPS });
    let user = User::new(email(number), PASSWORD).app_metadata(granted);
    let metadata = json!({
        "email": user.email, "full_name": "First Lastname", "phone_verified": false, "sub": user.id,
    });
    user.user_metadata(metadata)
}
