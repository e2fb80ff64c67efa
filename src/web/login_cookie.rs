//! The state of a login in progress, in actix-session's encrypted cookie, so that anonymous
//! visitors write no rows. It never holds a Supabase token, nor anything of unbounded size.

use std::time::{Duration, SystemTime};

use actix_session::{Session, SessionExt, SessionMiddleware, storage::CookieSessionStore};
use actix_web::{
    HttpRequest,
    body::MessageBody,
    dev::{ServiceRequest, ServiceResponse},
    http::header::{COOKIE, HeaderValue},
    middleware::Next,
    web::Data,
};
use cookie::{Cookie, CookieJar, Key, SameSite};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};
use uuid::Uuid;

use super::{request, service::Service, token_request::TokenRequest};
use crate::{
    auth::{
        cookies::{is_ours, value_if_named},
        login::{PendingLoginId, SignUp},
        session::SessionId,
    },
    domain::{
        factor_kind::FactorKind,
        identity::SsoDomain,
        keyring::{Purpose, Root},
        outage::Outage,
        token,
    },
    infra::supabase::{Challenge, PkceVerifier},
};

const FORM_TOKEN: &str = "csrf";
const GENERATION: &str = "generation";
const SIGNED_IN_AT: &str = "signed_in_at";
const SIGNED_OUT_AT: &str = "signed_out_at";
const PENDING_LOGIN: &str = "ticket";
const MAIL_VERIFIER: &str = "mail";
const SIGN_UP: &str = "sign_up";
const SOCIAL_LOGINS: &str = "social";
const RECEIPT: &str = "receipt";
const NEW_PASSWORD: &str = "new_password";
const TOKEN_REQUEST: &str = "token";
/// One for each tab that is away at a provider. Beyond these, the oldest is forgotten.
const MOST_SOCIAL_LOGINS: usize = 8;
/// A browser that is back at the login page this soon, and without a session cookie, dropped it.
const BOUNCE: Duration = Duration::from_secs(10);
/// How long after a logout the login page mentions it.
const RECENT_LOGOUT: Duration = Duration::from_secs(60);

pub struct LoginCookie(Session);

/// A login at a provider that this browser has begun.
#[derive(Serialize, Deserialize)]
pub struct SocialLogin {
    pub id: String,
    #[serde(flatten)]
    pub at: LoginAt,
    pub verifier: PkceVerifier,
}

/// A stored format. A release without SSO cannot read the second, and so finishes no such login.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LoginAt {
    /// A social provider, by its name.
    Provider(String),
    /// The SAML provider of this mail domain.
    SsoDomain(SsoDomain),
}

impl SocialLogin {
    pub fn new(at: LoginAt) -> Result<Self, Outage> {
        Ok(Self {
            id: format!("{:08x}", rand::random::<u32>()),
            at,
            verifier: PkceVerifier::generate()?,
        })
    }
}

/// What one request did to the cookie. A removed entry is null.
#[derive(Serialize, Deserialize)]
pub struct Changes(Map<String, Value>);

impl Changes {
    /// The pending login that the request began.
    pub fn pending_login(&self) -> Option<PendingLoginId> {
        serde_json::from_value(self.0.get(PENDING_LOGIN)?.clone()).ok()
    }
}

impl LoginCookie {
    pub fn of(request: &HttpRequest) -> Self {
        Self(request.get_session())
    }

    pub fn form_token(&self) -> Option<String> {
        self.get(FORM_TOKEN)
    }

    /// One token for all of a browser's tabs, for as long as the browser runs.
    pub fn form_token_or_new(&self) -> Result<String, Outage> {
        if let Some(token) = self.form_token() {
            return Ok(token);
        }
        let token = token::random::<24>()?;
        self.set(FORM_TOKEN, &token)?;
        Ok(token)
    }

    /// Counts this browser's sign-ins and sign-outs. The form token cannot change at those, since
    /// double clicks, passkey challenges and the app hosts' cookies depend on it.
    pub fn generation(&self) -> u32 {
        self.get(GENERATION).unwrap_or_default()
    }

    fn next_generation(&self) -> Result<(), Outage> {
        self.set(GENERATION, &self.generation().saturating_add(1))
    }

    /// Only in a browser that has this cookie anyway.
    pub fn note_sign_in(&self, now: SystemTime) -> Result<(), Outage> {
        self.remove(SIGNED_OUT_AT);
        self.forget_challenges();
        if self.form_token().is_some() {
            self.next_generation()?;
            self.set(SIGNED_IN_AT, &now)
        } else {
            Ok(())
        }
    }

    pub fn note_sign_out(&self, now: SystemTime) -> Result<(), Outage> {
        self.remove(SIGNED_IN_AT);
        self.remove(TOKEN_REQUEST);
        self.remove(NEW_PASSWORD);
        self.next_generation()?;
        self.forget_sign_up();
        self.set(SIGNED_OUT_AT, &now)
    }

    /// True once after a logout.
    pub fn take_sign_out(&self, now: SystemTime) -> bool {
        let at = self.get(SIGNED_OUT_AT);
        self.remove(SIGNED_OUT_AT);
        at.is_some_and(|at| now.duration_since(at).unwrap_or_default() < RECENT_LOGOUT)
    }

    pub fn just_signed_in(&self, now: SystemTime) -> bool {
        self.get(SIGNED_IN_AT)
            .is_some_and(|at| now.duration_since(at).unwrap_or_default() < BOUNCE)
    }

    pub fn pending_login(&self) -> Option<PendingLoginId> {
        self.get(PENDING_LOGIN)
    }

    pub fn keep_pending_login(&self, id: &PendingLoginId) -> Result<(), Outage> {
        self.set(PENDING_LOGIN, id)
    }

    pub fn take_pending_login(&self) -> Option<PendingLoginId> {
        self.pending_login().inspect(|_| self.remove(PENDING_LOGIN))
    }

    /// The latest challenge of a phone, or of a key, while it can be answered.
    pub fn challenge(&self, kind: FactorKind, now: SystemTime) -> Option<Challenge> {
        let now = now.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_secs();
        self.get(kind.name())
            .filter(|challenge: &Challenge| now < challenge.expires_at)
    }

    pub fn keep_challenge(&self, kind: FactorKind, challenge: Challenge) -> Result<(), Outage> {
        self.set(kind.name(), &challenge)
    }

    pub fn forget_challenges(&self) {
        self.remove(FactorKind::Phone.name());
        self.remove(FactorKind::WebAuthn.name());
    }

    pub fn mail_verifier(&self) -> Option<PkceVerifier> {
        self.get(MAIL_VERIFIER)
    }

    /// One for all of a browser's mails, since Supabase ties a link to the user's latest request.
    pub fn mail_verifier_or_new(&self) -> Result<PkceVerifier, Outage> {
        let verifier = self
            .mail_verifier()
            .map_or_else(PkceVerifier::generate, Ok)?;
        self.set(MAIL_VERIFIER, &verifier)?;
        Ok(verifier)
    }

    pub fn sign_up(&self) -> Option<SignUp> {
        self.get(SIGN_UP)
    }

    pub fn keep_sign_up(&self, sign_up: &SignUp) -> Result<(), Outage> {
        self.set(SIGN_UP, sign_up)
    }

    pub fn forget_sign_up(&self) {
        self.remove(SIGN_UP);
    }

    pub fn keep_social_login(&self, login: SocialLogin) -> Result<(), Outage> {
        let mut logins: Vec<SocialLogin> = self.get(SOCIAL_LOGINS).unwrap_or_default();
        logins.insert(0, login);
        logins.truncate(MOST_SOCIAL_LOGINS);
        self.set(SOCIAL_LOGINS, &logins)
    }

    pub fn take_social_login(&self, id: &str) -> Result<Option<SocialLogin>, Outage> {
        let mut logins: Vec<SocialLogin> = self.get(SOCIAL_LOGINS).unwrap_or_default();
        let Some(index) = logins.iter().position(|login| login.id == id) else {
            return Ok(None);
        };
        let login = logins.remove(index);
        self.set(SOCIAL_LOGINS, &logins)?;
        Ok(Some(login))
    }

    pub fn has_begun_sso(&self) -> bool {
        let logins: Vec<SocialLogin> = self.get(SOCIAL_LOGINS).unwrap_or_default();
        let is_sso = |login: &SocialLogin| matches!(login.at, LoginAt::SsoDomain(_));
        logins.iter().any(is_sso)
    }

    /// For this one session, so that the next user of the browser does not inherit it.
    pub fn allow_new_password(
        &self,
        session: &SessionId,
        deadline: SystemTime,
    ) -> Result<(), Outage> {
        // A stored format.
        self.set(NEW_PASSWORD, &(session.name(), deadline))
    }

    /// `None` if this session was not allowed one.
    pub fn new_password_deadline(&self, session: &SessionId) -> Option<SystemTime> {
        let (name, deadline): (String, _) = self.get(NEW_PASSWORD)?;
        (name == session.name()).then_some(deadline)
    }

    pub fn note_new_password(&self) {
        self.remove(NEW_PASSWORD);
    }

    pub fn token_request(&self) -> Option<TokenRequest> {
        self.get(TOKEN_REQUEST)
    }

    /// It takes the place of an earlier one.
    pub fn keep_token_request(&self, request: &TokenRequest) -> Result<(), Outage> {
        self.set(TOKEN_REQUEST, request)
    }

    pub fn forget_token_request(&self) {
        self.remove(TOKEN_REQUEST);
    }

    /// Names the last answer to a form that reached this browser.
    pub fn receipt(&self) -> Option<Uuid> {
        self.get(RECEIPT)
    }

    pub fn keep_receipt(&self, receipt: Uuid) -> Result<(), Outage> {
        self.set(RECEIPT, &receipt)
    }

    pub fn snapshot(&self) -> Map<String, Value> {
        self.0.entries().clone()
    }

    pub fn changes_since(&self, earlier: &Map<String, Value>) -> Changes {
        let now = self.snapshot();
        let keys = earlier.keys().chain(now.keys());
        let changed = keys.filter(|&key| earlier.get(key) != now.get(key));
        let entry = |key: &String| (key.clone(), now.get(key).cloned().unwrap_or_default());
        Changes(changed.map(entry).collect())
    }

    pub fn apply(&self, changes: Changes) -> Result<(), Outage> {
        for (key, value) in changes.0 {
            match value {
                Value::Null => self.remove(&key),
                value => self.set(&key, &value)?,
            }
        }
        Ok(())
    }

    /// Removing what is not there would still set the cookie.
    fn remove(&self, key: &str) {
        if self.0.contains_key(key) {
            self.0.remove(key);
        }
    }

    fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        self.0.get(key).ok()?
    }

    fn set(&self, key: &str, value: &impl Serialize) -> Result<(), Outage> {
        self.0.insert(key, value).map_err(Outage::internal)
    }
}

fn key(root: &Root) -> Key {
    Key::from(root.derive::<64>(Purpose::LoginCookie).as_slice())
}

pub fn middleware(service: &Service) -> SessionMiddleware<CookieSessionStore> {
    SessionMiddleware::builder(
        CookieSessionStore::default(),
        key(service.keyring.primary()),
    )
    .cookie_name(service.site.login_cookie_name().into())
    .cookie_secure(service.site.is_https())
    .cookie_same_site(SameSite::Lax)
    .build()
}

/// Leaves only our own sound cookies for actix-session, which gives up at one bad byte, tries only
/// the first cookie of its name, and knows only the primary secret.
pub async fn clean_header(
    service: Data<Service>,
    mut request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let sent = request::cookies(request.headers());
    let login = (sent.iter()).find_map(|cookie| under_primary_key(cookie, &service));
    let is_login_cookie =
        |cookie| value_if_named(cookie, service.site.login_cookie_name()).is_some();
    let sessions = (sent.iter()).filter(|cookie| {
        is_ours(cookie, &service.site) && cookie.is_ascii() && !is_login_cookie(cookie)
    });
    let kept: Vec<&[u8]> = sessions
        .chain(login.as_deref().map(str::as_bytes))
        .collect();
    let header = HeaderValue::from_bytes(&kept.join(&b"; "[..]))?;

    request.headers_mut().insert(COOKIE, header);
    next.call(request).await
}

fn under_primary_key(cookie: &[u8], service: &Service) -> Option<String> {
    let name = service.site.login_cookie_name();
    value_if_named(cookie, name)?;
    let encrypted = Cookie::parse_encoded(str::from_utf8(cookie).ok()?.to_owned()).ok()?;
    let mut jar = CookieJar::new();
    let opened = service
        .keyring
        .roots()
        .find_map(|root| jar.private(&key(root)).decrypt(encrypted.clone()))?;
    jar.private_mut(&key(service.keyring.primary())).add(opened);
    Some(jar.get(name)?.encoded().stripped().to_string())
}

#[cfg(test)]
mod tests {
    use actix_web::test::TestRequest;
    use serde_json::json;

    use super::*;

    #[test]
    fn leave_to_choose_a_password_is_read_and_written_in_the_version_1_format() {
        let [session, other] = [(); 2].map(|()| SessionId::generate().unwrap());
        let deadline = SystemTime::UNIX_EPOCH + Duration::from_secs(7);
        let stored = json!([session.name(), { "secs_since_epoch": 7, "nanos_since_epoch": 0 }]);
        let cookie = LoginCookie::of(&TestRequest::default().to_http_request());

        cookie.set("new_password", &stored).unwrap();
        assert_eq!(cookie.new_password_deadline(&session), Some(deadline));
        assert_eq!(cookie.new_password_deadline(&other), None);

        cookie.note_new_password();
        cookie.allow_new_password(&session, deadline).unwrap();
        assert_eq!(cookie.get("new_password"), Some(stored));
    }

    #[test]
    fn a_social_login_keeps_its_version_1_format_and_an_sso_login_does_not_fit_that() {
        let stored = json!({ "id": "1", "provider": "github", "verifier": "v" });
        let login: SocialLogin = serde_json::from_value(stored.clone()).unwrap();
        assert_eq!(json!(login), stored);

        let domain = json!({ "name": "a.test", "asked": 7 });
        let stored = json!({ "id": "1", "sso_domain": domain, "verifier": "v" });
        let login: SocialLogin = serde_json::from_value(stored.clone()).unwrap();
        assert_eq!(json!(login), stored);
    }
}
