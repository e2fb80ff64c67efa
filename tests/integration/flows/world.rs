//! A stack with a Supabase project behind it, steered only through Supabase's own API.

use std::time::{Duration, SystemTime};

use kit::{
    Method, Port, Reply, Request, Stack, StackBuilder, Visitor, eventually, eventually_some,
    random_hex, redirect_to,
};
use serde_json::{Value, json};
use standin::{Mail, MailKind, Mailbox, Standin, Texts, Uuid, totp_code_at};

use super::{
    encoded, follow, open,
    project::{Gateway, REAL, Variant, backdate},
    send,
};

/// The project wants ten characters and a digit.
pub const PASSWORD: &str = "correct horse 42";

/// An origin that the project takes a software key from.
pub const KEY_ORIGIN: &str = "http://localhost:3000";

const NEEDS_MFA: &str = "location /vault/ {
    auth_request /_vestibule/verify/mfa;
    include vestibule/app.conf;
    proxy_pass http://app;
}";

/// `/vault/` needs a second factor, and the project has the provider `keycloak`.
pub struct World {
    pub stack: Stack,
    pub mailbox: Mailbox,
    pub auth_url: String,
    pub admin_jwt: String,
    /// For the test's own calls, which a real server counts apart from Vestibule's.
    api_key: String,
    /// Only in front of a real server.
    gateway: Option<Gateway>,
}

impl World {
    pub async fn start(builder: StackBuilder) -> Self {
        Self::start_as(Variant::Usual, builder).await
    }

    /// With a project whose settings differ from the usual ones.
    pub async fn start_as(variant: Variant, builder: StackBuilder) -> Self {
        let Some(real) = &*REAL else {
            let world = Self::on_standin(builder).await;
            world
                .stack
                .standin
                .configure(|options| variant.apply(options));
            return world;
        };
        let auth_url = variant.real_url();
        let gateway = Gateway::start(&auth_url).await;
        let builder = builder
            .with_token_rate()
            .set("SUPABASE_URL", gateway.url())
            .set("VESTIBULE_JWT_ISSUER", &auth_url);
        Self {
            stack: builder.server(NEEDS_MFA).start().await,
            mailbox: real.sink.mailbox(),
            auth_url,
            admin_jwt: real.admin_jwt.clone(),
            api_key: random_hex(),
            gateway: Some(gateway),
        }
    }

    /// On an origin that the project takes passkeys and security keys from. A real server knows
    /// only a few, so the tests take turns at their ports.
    pub async fn for_webauthn(variant: Variant, builder: StackBuilder) -> Self {
        let mut builder = builder.hosts(&["localhost"]);
        if REAL.is_some() {
            builder = builder.port(webauthn_port().await);
        }
        let world = Self::start_as(variant, builder).await;
        let origins = vec![world.stack.url("")];
        let standin = &world.stack.standin;
        standin.configure(|options| options.webauthn_origins = origins);
        world
    }

    pub async fn on_standin(builder: StackBuilder) -> Self {
        let standin = Standin::builder()
            .providers(vec!["keycloak".into()])
            .strict_providers(true)
            .passkeys(true)
            .password_min_length(10)
            .password_required_characters(vec!["0123456789".into()])
            .start();
        Self {
            mailbox: standin.mailbox(),
            auth_url: standin.auth_url(),
            admin_jwt: standin.legacy_service_role_key().into(),
            api_key: standin.legacy_service_role_key().into(),
            gateway: None,
            stack: builder.standin(standin).server(NEEDS_MFA).start().await,
        }
    }

    /// One that no other test has, since a real server is shared, and no part of which looks like a code.
    pub fn new_address(&self) -> String {
        format!("ada{}@example.com", &random_hex()[..8])
    }

    pub fn texts(&self) -> Texts {
        match (&self.gateway, &*REAL) {
            (Some(_), Some(real)) => real.sms_hook.texts(),
            _ => self.stack.standin.texts(),
        }
    }

    pub async fn add_user(&self) -> String {
        self.add_user_as(self.new_address()).await
    }

    pub async fn add_user_as(&self, email: String) -> String {
        let user = json!({ "email": email, "password": PASSWORD, "email_confirm": true });
        self.call("/admin/users", &self.admin_jwt, &user).await;
        email
    }

    /// The account at a real server, as an administrator sees it.
    async fn real_user(&self, email: &str) -> Option<Value> {
        let path = format!("/admin/users?filter={}", encoded(email));
        let found = self.as_admin(Method::GET, &path).await.expect(200).json();
        found["users"].get(0).cloned()
    }

    pub async fn id_of(&self, email: &str) -> Option<Uuid> {
        match self.gateway {
            Some(_) => text(&self.real_user(email).await?["id"]).parse().ok(),
            None => Some(self.stack.standin.find_user(email)?.id),
        }
    }

    /// Makes the user's last mails and texts, and their sessions at Supabase older.
    pub async fn age_user(&self, email: &str, time: Duration) {
        let id = self.id_of(email).await.expect("an account");
        if self.gateway.is_none() {
            return self.stack.standin.age_user(id, time);
        }
        for (table, key, column) in [
            ("users", "id", "confirmation_sent_at"),
            ("users", "id", "recovery_sent_at"),
            ("mfa_factors", "user_id", "last_challenged_at"),
            ("sessions", "user_id", "created_at"),
        ] {
            backdate(table, column, &format!("{key} = '{id}'"), time).await;
        }
    }

    /// How many of Vestibule's calls Supabase has answered with 429.
    pub fn rate_limited(&self) -> usize {
        if let Some(gateway) = &self.gateway {
            return gateway.rate_limited();
        }
        let calls = self.stack.standin.calls(standin::Endpoint::Any);
        calls.iter().filter(|call| call.status == Some(429)).count()
    }

    pub async fn ban(&self, email: &str) {
        let id = self.id_of(email).await.expect("an account");
        let request = self.as_admin(Method::PUT, &format!("/admin/users/{id}"));
        request
            .json(&json!({ "ban_duration": "24h" }))
            .await
            .expect(200);
    }

    pub async fn invite(&self, email: &str) {
        self.call("/invite", &self.admin_jwt, &json!({ "email": email }))
            .await;
    }

    /// Gives the user authenticators, behind Vestibule's back.
    pub async fn add_authenticators<const N: usize>(&self, email: &str) -> [Authenticator; N] {
        let login = json!({ "email": email, "password": PASSWORD });
        let mut session = self
            .call("/token?grant_type=password", &self.admin_jwt, &login)
            .await;
        let mut authenticators = Vec::new();
        for number in 0..N {
            let token = text(&session["access_token"]);
            let wish = json!({ "factor_type": "totp", "friendly_name": format!("Phone {number}") });
            let factor = self.call("/factors", &token, &wish).await;
            let (id, secret) = (text(&factor["id"]), text(&factor["totp"]["secret"]));
            let challenge = self
                .call(&format!("/factors/{id}/challenge"), &token, &json!({}))
                .await;
            let answer =
                json!({ "challenge_id": challenge["id"], "code": standin::totp_code(&secret) });
            session = self
                .call(&format!("/factors/{id}/verify"), &token, &answer)
                .await;
            authenticators.push(Authenticator {
                id,
                ..Authenticator::new(&secret)
            });
        }
        authenticators
            .try_into()
            .expect("as many as were asked for")
    }

    async fn call(&self, path: &str, bearer: &str, body: &Value) -> Value {
        let request = self.at_supabase(Method::POST, path, bearer);
        request.json(body).await.expect(200).json()
    }

    /// A request straight to Supabase Auth.
    pub fn at_supabase(&self, method: Method, path: &str, bearer: &str) -> Request {
        let url = format!("{}{path}", self.auth_url);
        Visitor::new(&url)
            .request(method, &url)
            .header("apikey", &self.api_key)
            .header("authorization", format!("Bearer {bearer}"))
    }

    pub fn as_admin(&self, method: Method, path: &str) -> Request {
        self.at_supabase(method, path, &self.admin_jwt)
    }

    pub async fn signed_in(&self, email: &str) -> Visitor {
        let visitor = self.stack.visitor();
        visitor.login(email, PASSWORD).await;
        visitor
    }

    /// A visitor who has given the password, and the page that asks them for a code.
    pub async fn half_signed_in(&self, email: &str) -> (Visitor, Reply) {
        let visitor = self.stack.visitor();
        let page = follow(&visitor, visitor.login(email, PASSWORD).await).await;
        (visitor, page.expect(200))
    }

    /// The link of this mail as the template in mail/ has it.
    pub fn shipped_link(&self, mail: &Mail) -> String {
        if let Some((_, page)) = mail.link.split_once("/auth/")
            && page.contains("confirm?")
        {
            return self.stack.url(&format!("/auth/{page}"));
        }
        kit::shipped_link(mail, &self.stack.url(""))
    }

    /// The link of this mail as Supabase's unedited templates have it.
    pub fn unedited_link(&self, mail: &Mail) -> String {
        if mail.link.starts_with(&self.auth_url) {
            return mail.link.clone();
        }
        let (token, kind, back) = (
            &mail.token_hash,
            mail.kind.as_str(),
            encoded(&redirect_to(mail)),
        );
        format!(
            "{}/verify?token={token}&type={kind}&redirect_to={back}",
            self.auth_url
        )
    }

    /// The real server sends a mail before it stores the token, so this waits for both.
    pub async fn next_mail(&self, to: &str) -> Mail {
        let mail = self.mailbox.next(to).await;
        self.wait_for_token(to, &mail).await;
        mail
    }

    pub async fn wait_for_token(&self, account: &str, mail: &Mail) {
        let stored_at = match mail.kind {
            MailKind::Signup | MailKind::Invite => "confirmation_sent_at",
            MailKind::MagicLink | MailKind::Recovery => "recovery_sent_at",
            MailKind::EmailChange => "email_change_sent_at",
        };
        if self.gateway.is_some() {
            eventually("the token is stored", async || {
                let user = self.real_user(account).await;
                user.is_some_and(|user| user[stored_at].is_string())
            })
            .await;
        }
    }

    /// Asks for a mail at `path`, and gives it.
    pub async fn mail_from(&self, visitor: &Visitor, path: &str, email: &str) -> Mail {
        visitor
            .submit(path, &[("email", email), ("password", PASSWORD)])
            .await
            .expect(200);
        self.next_mail(email).await
    }

    /// Opens the shipped link, and presses the button.
    pub async fn confirm(&self, visitor: &Visitor, mail: &Mail) -> Reply {
        send(
            &open(visitor, &self.shipped_link(mail)).await,
            visitor,
            "/auth/confirm",
            &[],
        )
        .await
    }

    /// Goes from `start` through the provider's consent, and gives the URL that Supabase sends the browser to.
    pub async fn callback_from_provider(
        &self,
        visitor: &Visitor,
        start: &str,
        email: &str,
    ) -> String {
        let authorize = visitor.navigate(start).await.expect(303);
        let consent = visitor.navigate(authorize.location()).await.expect(302);
        let allow = format!(
            "{}&decision=allow&email={}",
            consent.location(),
            encoded(email)
        );
        let allowed = visitor.navigate(&allow).await.expect(302);
        visitor
            .navigate(allowed.location())
            .await
            .location()
            .to_owned()
    }

    /// How many audit rows meet this condition.
    pub async fn audited(&self, condition: &str) -> i64 {
        self.stack
            .database
            .count(&format!("vestibule.audit where {condition}"))
            .await
    }
}

async fn webauthn_port() -> Port {
    let listed = std::env::var("FLOWS_WEBAUTHN_PORTS").expect("FLOWS_WEBAUTHN_PORTS");
    for _ in 0..3000 {
        let mut numbers = listed.split(',').map(|port| port.parse().expect("a port"));
        if let Some(port) = numbers.find_map(Port::exactly) {
            return port;
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    panic!("none of the ports {listed} came free");
}

fn text(value: &Value) -> String {
    value.as_str().expect("a string").to_owned()
}

/// An authenticator app whose owner never types a code twice.
#[derive(Debug)]
pub struct Authenticator {
    pub id: String,
    secret: String,
    used: Vec<String>,
}

impl Authenticator {
    pub fn new(secret: &str) -> Self {
        Self {
            id: String::new(),
            secret: secret.to_owned(),
            used: Vec::new(),
        }
    }

    /// Supabase also takes the code of the next step, so two need no wait.
    pub async fn code(&mut self) -> String {
        let unused = async || {
            let now = SystemTime::now();
            let codes =
                [now, now + Duration::from_secs(30)].map(|time| totp_code_at(&self.secret, time));
            codes.into_iter().find(|code| !self.used.contains(code))
        };
        let code = eventually_some("the app shows a new code", unused).await;
        self.used.push(code.clone());
        code
    }

    pub fn wrong_code(&self) -> String {
        standin::wrong_totp_code(&self.secret)
    }
}
