//! The server under test, seen through HTTP alone.

use std::env;
use std::process::Command;
use std::sync::OnceLock;
use std::time::Duration;

use jsonwebtoken::{EncodingKey, Header};
use reqwest::{Client, Method, RequestBuilder};
use serde_json::{Value, json};
use standin::{Builder, Mailbox, SmtpSink, Standin, Texts};

use crate::answer::{Answer, send};
use crate::variant::Variant;

pub const PASSWORD: &str = "correct horse";
pub const SITE: &str = "http://localhost:3000";
/// The pair from RFC 7636, appendix B.
pub const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
pub const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

pub struct Auth {
    pub url: String,
    pub mailbox: Mailbox,
    /// Each test calls from an address of its own, and so has its own buckets.
    pub address: String,
    pub api_key: String,
    jwt_secret: String,
    http: Client,
    standin: Option<Standin>,
}

impl Auth {
    pub fn start() -> Self {
        static NEIGHBOURS: OnceLock<(SmtpSink, Standin)> = OnceLock::new();
        let Ok(url) = env::var(Variant::Usual.variable()) else {
            let mut auth = Self::with(Standin::builder());
            auth.switch(Variant::Usual);
            return auth;
        };
        let (sink, _provider) = NEIGHBOURS.get_or_init(|| {
            let port = |name| setting(name).parse().unwrap();
            let provider = Standin::builder()
                .port(port("CONTRACT_PROVIDER_PORT"))
                .strict_providers(true);
            (
                SmtpSink::start(port("CONTRACT_SMTP_PORT")),
                provider.start(),
            )
        });
        Self::new(url, setting("CONTRACT_JWT_SECRET"), sink.mailbox())
    }

    /// Always the stand-in.
    pub fn with(builder: Builder) -> Self {
        let standin = builder.start();
        let auth = Self::new(
            standin.auth_url(),
            standin.jwt_secret().into(),
            standin.mailbox(),
        );
        Self {
            api_key: standin.secret_key().into(),
            standin: Some(standin),
            ..auth
        }
    }

    fn new(url: String, jwt_secret: String, mailbox: Mailbox) -> Self {
        let http = Client::builder()
            .no_proxy()
            .tls_certs_only([])
            .redirect(reqwest::redirect::Policy::none())
            .timeout(Duration::from_secs(60));
        Self {
            url,
            mailbox,
            address: new_address(),
            api_key: String::new(),
            jwt_secret,
            http: http.build().unwrap(),
            standin: None,
        }
    }

    /// A real server's hook is listened for from the first call on.
    pub fn texts(&self) -> Texts {
        static HOOK: OnceLock<Standin> = OnceLock::new();
        let hook = || {
            Standin::builder()
                .port(setting("CONTRACT_SMS_PORT").parse().unwrap())
                .start()
        };
        self.standin
            .as_ref()
            .unwrap_or_else(|| HOOK.get_or_init(hook))
            .texts()
    }

    pub fn standin(&self) -> &Standin {
        self.standin.as_ref().unwrap()
    }

    pub async fn let_time_pass(&self, seconds: u64) {
        match &self.standin {
            Some(standin) => standin.advance(Duration::from_secs(seconds)),
            None => tokio::time::sleep(Duration::from_secs(seconds)).await,
        }
    }

    /// Changes the project's settings, and keeps its users.
    pub fn switch(&mut self, variant: Variant) {
        match &self.standin {
            Some(standin) => standin.configure(|options| *options = variant.options()),
            None => self.url = setting(variant.variable()),
        }
    }

    /// The same project, called from another IP address.
    pub fn elsewhere(self) -> Self {
        Self {
            address: new_address(),
            ..self
        }
    }

    /// Makes a user's sessions and last mails older, without waiting.
    pub fn age(&self, email: &str, seconds: u64) {
        if let Some(standin) = &self.standin {
            return standin.age_user(
                standin.find_user(email).unwrap().id,
                Duration::from_secs(seconds),
            );
        }
        let earlier = |column| format!("{column} = {column} - interval '{seconds} seconds'");
        let [confirmation, recovery, created, updated] = [
            "confirmation_sent_at",
            "recovery_sent_at",
            "created_at",
            "updated_at",
        ]
        .map(earlier);
        let sql = format!(
            "with users as (update auth.users set {confirmation}, {recovery} where email = '{email}' returning id),
                  sessions as (update auth.sessions set {created} where user_id in (table users) returning id)
             update auth.mfa_amr_claims set {updated} where session_id in (table sessions)"
        );
        let arguments = ["-Xqc", &sql, &setting("CONTRACT_DATABASE_URL")];
        assert!(
            Command::new("psql")
                .args(arguments)
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn sign(&self, claims: &Value) -> String {
        let key = EncodingKey::from_secret(self.jwt_secret.as_bytes()).unwrap();
        jsonwebtoken::encode(&Header::default(), claims, &key).unwrap()
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http
            .request(method, format!("{}{path}", self.url))
            .header("apikey", &self.api_key)
            .header("sb-forwarded-for", &self.address)
    }

    /// As a browser would, with no key.
    pub async fn visit(&self, url: impl AsRef<str>) -> Answer {
        send(self.http.get(url.as_ref())).await
    }

    /// The same, for a form whose body is encoded already.
    pub async fn submit(&self, url: &str, body: String) -> Answer {
        let request = self.http.post(url).body(body);
        send(request.header("content-type", "application/x-www-form-urlencoded")).await
    }

    /// The origin of the SAML providers.
    pub fn saml_url(&self) -> String {
        match &self.standin {
            Some(standin) => standin.url().into(),
            None => format!("http://127.0.0.1:{}", setting("CONTRACT_SAML_PORT")),
        }
    }

    pub async fn get(&self, path: &str) -> Answer {
        send(self.request(Method::GET, path)).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Answer {
        send(self.request(Method::POST, path).json(&body)).await
    }

    pub async fn as_user(
        &self,
        session: &Answer,
        method: Method,
        path: &str,
        body: Value,
    ) -> Answer {
        send(
            self.request(method, path)
                .bearer_auth(session.text("access_token"))
                .json(&body),
        )
        .await
    }

    pub async fn as_admin(&self, method: Method, path: &str, body: Value) -> Answer {
        let token = self.sign(&json!({"role": "service_role"}));
        send(self.request(method, path).bearer_auth(token).json(&body)).await
    }

    /// A confirmed user with [`PASSWORD`].
    pub async fn new_user(&self) -> Account {
        let email = new_email();
        let body = json!({"email": email, "password": PASSWORD, "email_confirm": true});
        let id = self
            .as_admin(Method::POST, "/admin/users", body)
            .await
            .ok()
            .text("id")
            .into();
        Account { id, email }
    }

    pub async fn edit(&self, user: &Account, body: Value) {
        self.as_admin(Method::PUT, &format!("/admin/users/{}", user.id), body)
            .await
            .ok();
    }

    pub async fn try_password(&self, email: &str, password: &str) -> Answer {
        self.post(
            "/token?grant_type=password",
            json!({"email": email, "password": password}),
        )
        .await
    }

    pub async fn login(&self, user: &Account) -> Answer {
        self.try_password(&user.email, PASSWORD).await.ok()
    }

    pub async fn refresh(&self, session: &Answer) -> Answer {
        let body = json!({"refresh_token": session.text("refresh_token")});
        self.post("/token?grant_type=refresh_token", body).await
    }

    pub async fn exchange(&self, code: &str, verifier: &str) -> Answer {
        self.post(
            "/token?grant_type=pkce",
            json!({"auth_code": code, "code_verifier": verifier}),
        )
        .await
    }

    pub async fn verify(&self, kind: &str, token_hash: &str) -> Answer {
        self.post("/verify", json!({"type": kind, "token_hash": token_hash}))
            .await
    }

    pub async fn whoami(&self, session: &Answer) -> Answer {
        self.whoami_by_token(session.text("access_token")).await
    }

    pub async fn whoami_by_token(&self, token: &str) -> Answer {
        send(self.request(Method::GET, "/user").bearer_auth(token)).await
    }
}

fn setting(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("{name} is not set"))
}

pub struct Account {
    pub id: String,
    pub email: String,
}

pub fn new_email() -> String {
    format!("user{:x}@example.com", rand::random::<u64>())
}

pub fn new_address() -> String {
    let [a, b, c] = rand::random::<[u16; 3]>();
    format!("2001:db8::{a:x}:{b:x}:{c:x}")
}
