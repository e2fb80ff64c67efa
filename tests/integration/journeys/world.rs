//! A stack with a Supabase project behind it, steered only through Supabase's own API.

use std::{
    env, fs,
    sync::LazyLock,
    time::{Duration, SystemTime},
};

use kit::{
    Reply, Stack, StackBuilder, Visitor, eventually, eventually_some, random_hex, repository,
};
use serde_json::{Value, json};
use standin::{Mail, MailKind, Mailbox, SmtpSink, Standin, totp_code_at};
use url::Url;

use super::{encoded, follow, open, send};

/// The project wants ten characters and a digit.
pub const PASSWORD: &str = "correct horse 42";

const NEEDS_MFA: &str = "location /vault/ {
    auth_request /_vestibule/verify/mfa;
    include vestibule/app.conf;
    proxy_pass http://app;
}";

struct RealServer {
    url: String,
    admin_jwt: String,
    sink: SmtpSink,
    _provider: Standin,
}

static REAL: LazyLock<Option<RealServer>> = LazyLock::new(|| {
    let setting = |name| env::var(name).unwrap_or_else(|_| panic!("{name} is not set"));
    let port = |name| setting(name).parse().expect("a port");
    Some(RealServer {
        url: env::var("JOURNEYS_AUTH_URL").ok()?,
        admin_jwt: setting("JOURNEYS_ADMIN_JWT"),
        sink: SmtpSink::start(port("JOURNEYS_SMTP_PORT")),
        _provider: Standin::builder()
            .port(port("JOURNEYS_PROVIDER_PORT"))
            .strict_providers(true)
            .start(),
    })
});

/// `/vault/` needs a second factor, and the project has the provider `keycloak`.
pub struct World {
    pub stack: Stack,
    pub mailbox: Mailbox,
    auth_url: String,
    admin_jwt: String,
}

impl World {
    pub async fn start(builder: StackBuilder) -> Self {
        let Some(real) = &*REAL else {
            return Self::on_standin(builder).await;
        };
        let builder = builder
            .unset("SUPABASE_URL")
            .set("SUPABASE_AUTH_URL", &real.url);
        Self {
            stack: builder.server(NEEDS_MFA).start().await,
            mailbox: real.sink.mailbox(),
            auth_url: real.url.clone(),
            admin_jwt: real.admin_jwt.clone(),
        }
    }

    pub async fn on_standin(builder: StackBuilder) -> Self {
        let standin = Standin::builder()
            .providers(vec!["keycloak".into()])
            .strict_providers(true)
            .password_min_length(10)
            .password_required_characters(vec!["0123456789".into()])
            .start();
        Self {
            mailbox: standin.mailbox(),
            auth_url: standin.auth_url(),
            admin_jwt: standin.legacy_service_role_key().into(),
            stack: builder.standin(standin).server(NEEDS_MFA).start().await,
        }
    }

    /// One that no other test has, since a real server is shared, and no part of which looks like a code.
    pub fn new_address(&self) -> String {
        format!("ada{}@example.com", &random_hex()[..8])
    }

    pub async fn add_user(&self) -> String {
        self.add_user_as(self.new_address()).await
    }

    pub async fn add_user_as(&self, email: String) -> String {
        let user = json!({ "email": email, "password": PASSWORD, "email_confirm": true });
        self.call("/admin/users", &self.admin_jwt, &user).await;
        email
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
        let url = format!("{}{path}", self.auth_url);
        let request = Visitor::new(&url)
            .post(&url)
            .header("apikey", &self.admin_jwt);
        request
            .header("authorization", format!("Bearer {bearer}"))
            .json(body)
            .await
            .expect(200)
            .json()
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
        if let Some((_, query)) = mail.link.split_once("/auth/confirm?") {
            return self.stack.url(&format!("/auth/confirm?{query}"));
        }
        let name = match mail.kind {
            MailKind::Signup => "confirm-sign-up",
            MailKind::Invite => "invite",
            MailKind::MagicLink => "magic-link",
            MailKind::Recovery => "reset-password",
        };
        let template = fs::read_to_string(repository().join(format!("mail/{name}.html"))).unwrap();
        let link = template
            .split("href=\"")
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap();
        link.replace("&amp;", "&")
            .replace("{{ .SiteURL }}", &self.stack.url(""))
            .replace("{{ .TokenHash }}", &mail.token_hash)
            .replace("{{ .RedirectTo }}", &encoded(&redirect_to(mail)))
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
        let stored_at = match mail.kind {
            MailKind::Signup | MailKind::Invite => "confirmation_sent_at",
            MailKind::MagicLink | MailKind::Recovery => "recovery_sent_at",
        };
        if REAL.as_ref().is_some_and(|real| real.url == self.auth_url) {
            let url = format!("{}/admin/users?filter={to}", self.auth_url);
            eventually("the token is stored", async || {
                let users = Visitor::new(&url)
                    .get(&url)
                    .header("authorization", format!("Bearer {}", self.admin_jwt));
                users.await.json()["users"][0][stored_at].is_string()
            })
            .await;
        }
        mail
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

fn redirect_to(mail: &Mail) -> String {
    let link = Url::parse(&mail.link).unwrap();
    let (_, url) = link
        .query_pairs()
        .find(|(name, _)| name == "redirect_to")
        .unwrap();
    url.into_owned()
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
