//! The state of a login in progress, in actix-session's encrypted cookie, so that anonymous
//! visitors write no rows. It never holds a Supabase token, nor anything of unbounded size.

mod changes;
mod encryption;
mod social;
mod token_request;

use std::time::{Duration, SystemTime};

use actix_session::{Session, SessionExt};
use actix_web::HttpRequest;
pub use changes::Changes;
pub use encryption::{clean_header, middleware};
use serde::{Serialize, de::DeserializeOwned};
pub use social::{LoginAt, SocialLogin};
pub use token_request::TokenRequest;

use crate::{
    auth::{
        login::{PendingLoginId, SignUp},
        session::SessionId,
    },
    domain::{factor_kind::FactorKind, outage::Outage, token},
    infra::supabase::{Challenge, PkceVerifier},
};

const FORM_TOKEN: &str = "csrf";
const GENERATION: &str = "generation";
const SIGNED_IN_AT: &str = "signed_in_at";
const SIGNED_OUT_AT: &str = "signed_out_at";
const PENDING_LOGIN: &str = "ticket";
const MAIL_VERIFIER: &str = "mail";
const SIGN_UP: &str = "sign_up";
const NEW_PASSWORD: &str = "new_password";
const TOKEN_REQUEST: &str = "token";
/// A browser that is back at the login page this soon without a session cookie has dropped it.
const BOUNCE: Duration = Duration::from_secs(10);
/// How long after a logout the login page mentions it.
const RECENT_LOGOUT: Duration = Duration::from_secs(60);

pub struct LoginCookie(Session);

impl LoginCookie {
    pub fn of(request: &HttpRequest) -> Self {
        let session = request.get_session();
        encryption::carry_over(request, &session);
        Self(session)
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

    /// Sets no login cookie for a client that has none, such as a script.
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

    /// All of a browser's mails share a verifier, since Supabase ties a link to the user's latest request.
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

    /// Lets this one session choose a password, so that the browser's next user cannot.
    pub fn allow_new_password(
        &self,
        session: &SessionId,
        deadline: SystemTime,
    ) -> Result<(), Outage> {
        // A stored format.
        self.set(NEW_PASSWORD, &(session.name(), deadline))
    }

    /// `None` if this session was not allowed to choose a password.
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

    /// Replaces any earlier request.
    pub fn keep_token_request(&self, request: &TokenRequest) -> Result<(), Outage> {
        self.set(TOKEN_REQUEST, request)
    }

    pub fn forget_token_request(&self) {
        self.remove(TOKEN_REQUEST);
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

#[cfg(test)]
mod tests {
    use actix_web::test::TestRequest;
    use serde_json::json;

    use super::*;

    #[test]
    fn permission_to_choose_a_password_is_read_and_written_in_the_version_1_format() {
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
}
