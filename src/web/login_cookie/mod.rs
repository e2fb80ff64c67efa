//! The state of a login in progress, in actix-session's encrypted cookie, so that anonymous
//! visitors write no rows. It never holds a Supabase token, nor anything of unbounded size.

mod changes;
mod encryption;
mod social;
mod token_request;

use std::{
    marker::PhantomData,
    time::{Duration, SystemTime},
};

use actix_session::{Session, SessionExt};
use actix_web::HttpRequest;
pub use changes::Changes;
pub use encryption::{clean_header, middleware};
use serde::{Serialize, de::DeserializeOwned};
pub use social::{LoginAt, SocialLogin};
pub use token_request::TokenRequest;
use uuid::Uuid;

use crate::{
    auth::{
        login::{PendingLoginId, SignUp},
        session::SessionId,
    },
    domain::{factor_kind::FactorKind, outage::Outage, token},
    infra::supabase::{Challenge, PkceVerifier},
};

/// One entry of the cookie: its name, which is a stored format, and the type of its value.
pub struct Entry<T>(&'static str, PhantomData<T>);

const fn entry<T>(name: &'static str) -> Entry<T> {
    Entry(name, PhantomData)
}

const FORM_TOKEN: Entry<String> = entry("csrf");
pub const PENDING_LOGIN: Entry<PendingLoginId> = entry("ticket");
pub const MAIL_VERIFIER: Entry<PkceVerifier> = entry("mail");
pub const SIGN_UP: Entry<SignUp> = entry("sign_up");
/// The name of the one session that may choose a password, and until when.
pub const NEW_PASSWORD: Entry<(String, SystemTime)> = entry("new_password");
pub const TOKEN_REQUEST: Entry<TokenRequest> = entry("token");
/// The id of the last stored response to a form that reached this browser.
pub const RECEIPT: Entry<Uuid> = entry("receipt");
const GENERATION: Entry<u32> = entry("generation");
const SIGNED_IN_AT: Entry<SystemTime> = entry("signed_in_at");
const SIGNED_OUT_AT: Entry<SystemTime> = entry("signed_out_at");

/// A browser that is back at the login page this soon without a session cookie has dropped it.
const BOUNCE: Duration = Duration::from_secs(10);
/// How long after a logout the login page mentions it.
const RECENT_LOGOUT: Duration = Duration::from_secs(60);

fn challenge_of(kind: FactorKind) -> Entry<Challenge> {
    entry(kind.name())
}

pub struct LoginCookie(Session);

impl LoginCookie {
    pub fn of(request: &HttpRequest) -> Self {
        let session = request.get_session();
        encryption::carry_over(request, &session);
        Self(session)
    }

    pub fn get<T: DeserializeOwned>(&self, Entry(name, _): Entry<T>) -> Option<T> {
        self.0.get(name).ok()?
    }

    pub fn set<T: Serialize>(&self, Entry(name, _): Entry<T>, value: &T) -> Result<(), Outage> {
        self.0.insert(name, value).map_err(Outage::internal)
    }

    /// Removes an entry, and returns its value.
    pub fn take<T: DeserializeOwned>(&self, Entry(name, _): Entry<T>) -> Option<T> {
        // Removing what is not there would still set the cookie.
        let value = self.0.contains_key(name).then(|| self.0.remove(name))??;
        serde_json::from_value(value).ok()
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
        self.take(SIGNED_OUT_AT);
        self.forget_challenges();
        if self.form_token().is_none() {
            return Ok(());
        }
        self.next_generation()?;
        self.set(SIGNED_IN_AT, &now)
    }

    pub fn note_sign_out(&self, now: SystemTime) -> Result<(), Outage> {
        self.take(SIGNED_IN_AT);
        self.take(TOKEN_REQUEST);
        self.take(NEW_PASSWORD);
        self.next_generation()?;
        self.take(SIGN_UP);
        self.set(SIGNED_OUT_AT, &now)
    }

    /// True once after a logout.
    pub fn take_sign_out(&self, now: SystemTime) -> bool {
        let at = self.take(SIGNED_OUT_AT);
        at.is_some_and(|at| now.duration_since(at).unwrap_or_default() < RECENT_LOGOUT)
    }

    pub fn just_signed_in(&self, now: SystemTime) -> bool {
        self.get(SIGNED_IN_AT)
            .is_some_and(|at| now.duration_since(at).unwrap_or_default() < BOUNCE)
    }

    /// The latest challenge of a phone, or of a key, while it can be answered.
    pub fn challenge(&self, kind: FactorKind, now: SystemTime) -> Option<Challenge> {
        let now = now.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_secs();
        self.get(challenge_of(kind))
            .filter(|challenge| now < challenge.expires_at)
    }

    pub fn keep_challenge(&self, kind: FactorKind, challenge: Challenge) -> Result<(), Outage> {
        self.set(challenge_of(kind), &challenge)
    }

    fn forget_challenges(&self) {
        self.take(challenge_of(FactorKind::Phone));
        self.take(challenge_of(FactorKind::WebAuthn));
    }

    /// All of a browser's mails share a verifier, since Supabase ties a link to the user's latest request.
    pub fn mail_verifier_or_new(&self) -> Result<PkceVerifier, Outage> {
        let verifier = self.get(MAIL_VERIFIER);
        let verifier = verifier.map_or_else(PkceVerifier::generate, Ok)?;
        self.set(MAIL_VERIFIER, &verifier)?;
        Ok(verifier)
    }

    /// Lets this one session choose a password, so that the browser's next user cannot.
    pub fn allow_new_password(&self, session: &SessionId, until: SystemTime) -> Result<(), Outage> {
        self.set(NEW_PASSWORD, &(session.name(), until))
    }

    /// `None` if this session was not allowed to choose a password.
    pub fn new_password_deadline(&self, session: &SessionId) -> Option<SystemTime> {
        let (name, deadline) = self.get(NEW_PASSWORD)?;
        (name == session.name()).then_some(deadline)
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

        cookie.set(entry("new_password"), &stored).unwrap();
        assert_eq!(cookie.new_password_deadline(&session), Some(deadline));
        assert_eq!(cookie.new_password_deadline(&other), None);

        cookie.take(NEW_PASSWORD);
        cookie.allow_new_password(&session, deadline).unwrap();
        assert_eq!(cookie.get(entry("new_password")), Some(stored));
    }
}
