//! Everything that the project knows, and the tokens made from it.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use uuid::Uuid;

use crate::api::{Challenge, Flow, MailToken, PasskeyChallenge, Saml, Slot};
use crate::http::{Outcome, Reply, Request, refusal};
use crate::keys::{ApiKeys, Key};
use crate::limits::Limits;
use crate::session::Session;
use crate::user::merge;
use crate::{Algorithm, Mailbox, Options, Texts, User};

pub struct World {
    pub url: String,
    pub options: Options,
    pub api_keys: ApiKeys,
    pub signing_key: Key,
    pub previous_keys: Vec<Key>,
    pub users: HashMap<Uuid, User>,
    pub sessions: HashMap<Uuid, Session>,
    pub limits: Limits,
    pub flows: Vec<Flow>,
    pub saml: Saml,
    pub challenges: HashMap<Uuid, Challenge>,
    pub passkey_challenges: HashMap<Uuid, PasskeyChallenge>,
    pub mail_tokens: HashMap<(Uuid, Slot), MailToken>,
    pub spent_captchas: HashSet<String>,
    pub mailbox: Mailbox,
    pub texts: Texts,
    pub skipped: Duration,
}

/// Whom a bearer token stands for.
#[derive(Clone, Copy)]
pub struct Caller {
    pub user: Uuid,
    pub session: Uuid,
}

/// A token response.
pub struct Tokens {
    pub caller: Caller,
    pub body: Value,
}

impl Tokens {
    pub fn into_reply(self) -> Reply {
        Reply::ok(self.body)
            .header("sb-auth-user-id", self.caller.user)
            .header("sb-auth-session-id", self.caller.session)
    }
}

impl World {
    pub fn new(url: String, options: Options, algorithm: Algorithm) -> Self {
        let api_keys = ApiKeys::new(unix(SystemTime::now()));
        Self {
            url,
            options,
            signing_key: Key::new(algorithm, &api_keys.jwt_secret),
            previous_keys: Vec::new(),
            api_keys,
            users: HashMap::new(),
            sessions: HashMap::new(),
            limits: Limits::new(SystemTime::now()),
            flows: Vec::new(),
            saml: Saml::default(),
            challenges: HashMap::new(),
            passkey_challenges: HashMap::new(),
            mail_tokens: HashMap::new(),
            spent_captchas: HashSet::new(),
            mailbox: Mailbox::default(),
            texts: Texts::default(),
            skipped: Duration::ZERO,
        }
    }

    /// The clock for Auth's own timers. Times in tokens come from the real one.
    pub fn now(&self) -> SystemTime {
        SystemTime::now() + self.skipped
    }

    pub fn auth_url(&self) -> String {
        format!("{}/auth/v1", self.url)
    }

    pub fn user_mut(&mut self, id: Uuid) -> &mut User {
        self.users.get_mut(&id).expect("a known user")
    }

    pub fn user_by_email(&self, email: &str) -> Option<&User> {
        let email = email.to_lowercase();
        self.users
            .values()
            .filter(|user| user.sso_provider.is_none())
            .find(|user| !email.is_empty() && user.email == email)
    }

    pub fn add_user(&mut self, user: User) -> Uuid {
        let id = user.id;
        self.users.insert(id, user);
        id
    }

    pub fn delete_user(&mut self, id: Uuid) {
        self.users.remove(&id);
        self.mail_tokens.retain(|(user, _), _| *user != id);
        self.flows.retain(|flow| flow.user != Some(id));
        self.end_sessions(id, |_| true);
    }

    pub fn end_sessions(&mut self, user: Uuid, which: impl Fn(&Session) -> bool) {
        self.sessions
            .retain(|_, session| !(session.user == user && which(session)));
    }

    pub fn spend_from_bucket(&mut self, request: &Request) -> Outcome<()> {
        let now = self.now();
        self.limits.spend(&self.options, request, now)
    }

    /// Asks the access-token hook. Auth undoes a request that the hook refuses, so this comes
    /// before anything is spent.
    pub fn ask_token_hook(&self, user: Uuid) -> Outcome<()> {
        let status = self.users[&user].app_metadata["hook_refuses"].as_u64();
        match status.and_then(|status| status.try_into().ok()) {
            Some(status) if self.options.token_hook => {
                Err(refusal(status, "unknown", "Refused by the hook"))
            }
            _ => Ok(()),
        }
    }

    /// Invalidates the user's mailed links and codes. The wait for the next mail stays.
    pub fn invalidate_mail_tokens(&mut self, user: Uuid) {
        let own = self.mail_tokens.iter_mut().filter(|(key, _)| key.0 == user);
        own.for_each(|(_, token)| token.hash = None);
    }

    pub fn sign_in(&mut self, user: Uuid, method: &'static str) -> Tokens {
        self.user_mut(user).last_sign_in_at = Some(SystemTime::now());
        let (session, refresh_token) = Session::new(user, method, self.now());
        let id = session.id;
        self.sessions.insert(id, session);
        self.tokens(id, &refresh_token)
    }

    pub fn tokens(&self, session: Uuid, refresh_token: &str) -> Tokens {
        let session = &self.sessions[&session];
        let user = &self.users[&session.user];
        let (now, lifetime) = (
            unix(SystemTime::now()),
            self.options.token_lifetime.as_secs(),
        );
        let mut claims = json!({
            "iss": self.auth_url(), "sub": user.id, "aud": "authenticated",
            "iat": now, "exp": now + lifetime,
            "email": user.email, "phone": "", "role": user.role, "is_anonymous": user.anonymous,
            "app_metadata": user.app_metadata, "user_metadata": user.user_metadata,
            "aal": if session.is_aal2() { "aal2" } else { "aal1" },
            "amr": session.amr(), "session_id": session.id,
        });
        for entry in claims["amr"].as_array_mut().into_iter().flatten() {
            if entry["method"] == "sso/saml" {
                entry["provider"] = json!(user.sso_provider);
            }
        }
        merge(&mut claims, &user.claims);
        Tokens {
            caller: Caller {
                user: user.id,
                session: session.id,
            },
            body: json!({
                "access_token": self.signing_key.sign(&claims), "token_type": "bearer",
                "expires_in": lifetime, "expires_at": now + lifetime,
                "refresh_token": refresh_token, "user": user.to_json(),
            }),
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        self.previous_keys.iter().chain([&self.signing_key])
    }

    pub fn bearer_claims(&self, request: &Request) -> Outcome<Value> {
        let token = request
            .bearer()
            .ok_or_else(|| refusal(401, "no_authorization", "A bearer token is required"))?;
        let legacy = Key::new(Algorithm::Hs256, &self.api_keys.jwt_secret);
        self.keys()
            .chain([&legacy])
            .find_map(|key| key.verify(token))
            .filter(|claims| {
                claims["exp"]
                    .as_u64()
                    .is_none_or(|exp| exp > unix(SystemTime::now()))
            })
            .ok_or_else(|| refusal(403, "bad_jwt", "The token is invalid or expired"))
    }

    pub fn authenticate(&self, request: &Request) -> Outcome<Caller> {
        let claims = self.bearer_claims(request)?;
        let id = |claim: &str| claims[claim].as_str()?.parse::<Uuid>().ok();
        let user = id("sub").ok_or_else(|| refusal(403, "bad_jwt", "The token has no subject"))?;
        let user = self
            .users
            .get(&user)
            .ok_or_else(|| refusal(403, "user_not_found", "The token's user is gone"))?;
        let session = id("session_id")
            .filter(|session| self.sessions.contains_key(session))
            .ok_or_else(|| refusal(403, "session_not_found", "The token's session is gone"))?;
        if user.banned {
            return Err(refusal(403, "user_banned", "User is banned"));
        }
        Ok(Caller {
            user: user.id,
            session,
        })
    }
}

pub fn unix(time: SystemTime) -> u64 {
    time.duration_since(SystemTime::UNIX_EPOCH)
        .unwrap_or_default()
        .as_secs()
}
