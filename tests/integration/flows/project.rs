//! The Supabase project behind the flows: its variants, and the way to a real server.

use std::{
    env, io,
    net::SocketAddr,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use kit::{Method, Port, Stack};
use serde_json::json;
use standin::{Options, SmtpSink, Standin};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, copy, split},
    net::{TcpListener, TcpStream},
};
use url::Url;

use super::World;

pub struct RealServer {
    pub admin_jwt: String,
    pub sink: SmtpSink,
    pub sms_hook: Standin,
    _provider: Standin,
}

pub static REAL: LazyLock<Option<RealServer>> = LazyLock::new(|| {
    env::var_os("FLOWS_AUTH_URL")?;
    let port = |name| setting(name).parse().expect("a port");
    Some(RealServer {
        admin_jwt: setting("FLOWS_ADMIN_JWT"),
        sink: SmtpSink::start(port("FLOWS_SMTP_PORT")),
        sms_hook: Standin::builder().port(port("FLOWS_SMS_PORT")).start(),
        _provider: Standin::builder()
            .port(port("FLOWS_PROVIDER_PORT"))
            .strict_providers(true)
            .start(),
    })
});

pub fn setting(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("{name} is not set"))
}

/// Moves a time in the real server's database into the past.
pub async fn backdate(table: &str, column: &str, condition: &str, time: Duration) {
    let earlier = format!("{column} - interval '{} seconds'", time.as_secs());
    let sql = format!("update auth.{table} set {column} = {earlier} where {condition}");
    let database = kit::connect(&setting("FLOWS_DATABASE_URL")).await;
    database.batch_execute(&sql).await.unwrap();
}

/// A real server takes its settings at start, so most variants are a server of their own.
#[derive(Clone, Copy)]
pub enum Variant {
    Usual,
    /// Rate limits on, and all of Vestibule's calls counted together. A real server is always so.
    OneAddress,
    SignupOff,
    EmailOff,
    Autoconfirm,
    Saml,
    /// Only the new email address confirms a change.
    OneConfirmation,
    /// On a real server, send it no token: it would ask the vendor.
    Captcha,
    /// A password change needs the current password and a session of less than a day.
    GuardedPasswords,
}

impl Variant {
    pub fn real_url(self) -> String {
        setting(match self {
            Self::Usual | Self::OneAddress => "FLOWS_AUTH_URL",
            Self::SignupOff => "FLOWS_AUTH_URL_SIGNUP_OFF",
            Self::EmailOff => "FLOWS_AUTH_URL_EMAIL_OFF",
            Self::Autoconfirm => "FLOWS_AUTH_URL_AUTOCONFIRM",
            Self::Saml => "FLOWS_AUTH_URL_SAML",
            Self::OneConfirmation => "FLOWS_AUTH_URL_ONE_CONFIRMATION",
            Self::Captcha => "FLOWS_AUTH_URL_CAPTCHA",
            Self::GuardedPasswords => "FLOWS_AUTH_URL_GUARDED_PASSWORDS",
        })
    }

    pub fn apply(self, options: &mut Options) {
        match self {
            Self::Usual => {}
            Self::OneAddress => {
                options.rate_limits = true;
                options.rate_limit_header = Some("apikey".into());
            }
            Self::SignupOff => options.signup = false,
            Self::EmailOff => options.email_provider = false,
            Self::Autoconfirm => options.autoconfirm = true,
            Self::Saml => options.saml = true,
            Self::OneConfirmation => options.secure_email_change = false,
            Self::Captcha => options.captcha = true,
            Self::GuardedPasswords => {
                options.require_reauthentication = true;
                options.require_current_password = true;
            }
        }
    }
}

/// Serves a bare Auth server under `/auth/v1`, so that Vestibule takes it for a hosted project and
/// expects one set of rate limits. The server keeps those by `apikey`, which each stack has to itself.
pub struct Gateway {
    port: Port,
    rate_limited: Arc<AtomicUsize>,
}

impl Gateway {
    /// It runs until the test ends.
    pub async fn start(auth_url: &str) -> Self {
        let server = Url::parse(auth_url).unwrap().socket_addrs(|| None).unwrap()[0];
        let port = Port::reserve();
        let listener = TcpListener::bind(port.address()).await.unwrap();
        let rate_limited = Arc::<AtomicUsize>::default();
        let count = Arc::clone(&rate_limited);
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(pass_on(client, server, Arc::clone(&count)));
            }
        });
        Self { port, rate_limited }
    }

    /// How often the server has answered 429.
    pub fn rate_limited(&self) -> usize {
        self.rate_limited.load(SeqCst)
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.port.address())
    }
}

/// One request for each connection, so that only the first line needs a change.
async fn pass_on(
    client: TcpStream,
    server: SocketAddr,
    rate_limited: Arc<AtomicUsize>,
) -> io::Result<()> {
    let (mut client, mut line) = (BufReader::new(client), String::new());
    client.read_line(&mut line).await?;
    let start = line.replacen(" /auth/v1/", " /", 1) + "Connection: close\r\n";
    let mut server = TcpStream::connect(server).await?;
    server.write_all(start.as_bytes()).await?;
    let ((mut from_client, mut to_client), (from_server, mut to_server)) =
        (split(client), server.split());
    let answer = async {
        let (mut from_server, mut status) = (BufReader::new(from_server), String::new());
        from_server.read_line(&mut status).await?;
        rate_limited.fetch_add(status.contains(" 429 ").into(), SeqCst);
        copy(&mut status.as_bytes().chain(from_server), &mut to_client).await
    };
    tokio::select! {
        outcome = copy(&mut from_client, &mut to_server) => outcome.map(drop),
        outcome = answer => outcome.map(drop),
    }
}

/// Without this, a run against a real server could pass with its limits off.
#[tokio::test]
async fn the_project_limits_each_api_key_by_itself() {
    let world = World::start_as(Variant::OneAddress, Stack::builder()).await;
    let dead_link = json!({ "type": "email", "token_hash": "0".repeat(56) });
    let mut statuses = Vec::new();
    for _ in 0..40 {
        let request = world.as_admin(Method::POST, "/verify");
        statuses.push(request.json(&dead_link).await.status);
    }
    assert_eq!(statuses[..30], [403; 30]);
    assert!(statuses.contains(&429), "the rate limits are off");

    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    world.confirm(&visitor, &mail).await.expect(303);
}
