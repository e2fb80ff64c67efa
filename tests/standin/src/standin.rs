//! The handle through which a test steers the server and sees what it saw.

use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use serde_json::Value;
use uuid::Uuid;

use crate::faults::{Faults, Moment};
use crate::keys::{ApiKeys, Key};
use crate::server::{Server, Shared};
use crate::world::World;
use crate::{
    Algorithm, Builder, Call, Endpoint, Fault, Gate, Mailbox, Options, Texts, User, claims_of,
};

/// A running Supabase project. It stops when dropped.
///
/// Methods that take a user's id panic if there is no such user.
pub struct Standin {
    url: String,
    api_keys: ApiKeys,
    shared: Arc<Shared>,
    _server: Server,
}

/// The project.
impl Standin {
    /// Starts a project with the default settings on a free loopback port.
    pub fn start() -> Self {
        Self::builder().start()
    }

    /// Chooses settings before starting.
    pub fn builder() -> Builder {
        Builder::default()
    }

    pub(crate) fn launch(builder: Builder) -> Self {
        let listener =
            TcpListener::bind((Ipv4Addr::LOCALHOST, builder.port)).expect("a free loopback port");
        let url = format!("http://{}", listener.local_addr().expect("a bound port"));
        let world = World::new(url.clone(), builder.options, builder.algorithm);
        let api_keys = world.api_keys.clone();
        let shared = Arc::new(Shared {
            world: Mutex::new(world),
            faults: Mutex::default(),
            calls: Mutex::default(),
        });
        Self {
            url,
            api_keys,
            _server: Server::spawn(listener, shared.clone()),
            shared,
        }
    }

    /// The project URL, without a trailing slash.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The project URL with `/auth/v1`, which is also the `iss` claim.
    pub fn auth_url(&self) -> String {
        self.world().auth_url()
    }

    /// The `sb_publishable_` key.
    pub fn anon_key(&self) -> &str {
        &self.api_keys.publishable
    }

    /// The `sb_secret_` key.
    pub fn secret_key(&self) -> &str {
        &self.api_keys.secret
    }

    /// The legacy `anon` key, a JWT signed with the secret.
    pub fn legacy_anon_key(&self) -> &str {
        &self.api_keys.legacy_anon
    }

    /// The legacy `service_role` key, a JWT signed with the secret.
    pub fn legacy_service_role_key(&self) -> &str {
        &self.api_keys.legacy_service_role
    }

    /// The secret behind HS256 tokens.
    pub fn jwt_secret(&self) -> &str {
        &self.api_keys.jwt_secret
    }

    /// The mail that the project sends.
    pub fn mailbox(&self) -> Mailbox {
        self.world().mailbox.clone()
    }

    /// The text messages that the project sends, or that a real server's hook posts to `/sms-hook`.
    pub fn texts(&self) -> Texts {
        self.world().texts.clone()
    }

    /// The social provider behind `/authorize`. A real server can use it as its `keycloak`,
    /// `workos` or `x`.
    pub fn provider_url(&self) -> String {
        format!("{}{}", self.url, crate::provider::PATH)
    }

    /// Changes settings from the next request on.
    pub fn configure(&self, change: impl FnOnce(&mut Options)) {
        change(&mut self.world().options);
    }

    /// Sets how long access tokens issued from now on last, in whole seconds.
    pub fn set_token_lifetime(&self, lifetime: Duration) {
        self.configure(|options| options.token_lifetime = lifetime);
    }

    /// Lets time pass for Auth's own timers: reuse intervals, limits, mailed tokens,
    /// challenges and flows. Access tokens and TOTP codes keep to the real clock.
    pub fn advance(&self, time: Duration) {
        self.world().skipped += time;
    }

    fn world(&self) -> MutexGuard<'_, World> {
        self.shared.world.lock()
    }
}

/// Users and their sessions.
impl Standin {
    /// Adds a user and returns the id. Panics if the address is taken.
    pub fn add_user(&self, user: User) -> Uuid {
        let mut world = self.world();
        assert!(
            world.user_by_email(&user.email).is_none(),
            "{} is taken",
            user.email
        );
        world.add_user(user)
    }

    /// The user as stored now.
    pub fn user(&self, id: Uuid) -> User {
        self.world().user_mut(id).clone()
    }

    /// The user with this address, if there is one.
    pub fn find_user(&self, email: &str) -> Option<User> {
        self.world().user_by_email(email).cloned()
    }

    /// Changes a user, leaving their sessions alone. Tokens show it from the next refresh on.
    pub fn edit_user(&self, id: Uuid, edit: impl FnOnce(&mut User)) {
        edit(self.world().user_mut(id));
    }

    /// Bans a user. As at Supabase, the sessions stay but cannot be used.
    pub fn ban(&self, id: Uuid) {
        self.edit_user(id, |user| user.banned = true);
    }

    /// Deletes a user with all their sessions.
    pub fn delete_user(&self, id: Uuid) {
        self.world().delete_user(id);
    }

    /// Ends all of a user's sessions, as a global sign-out elsewhere would.
    pub fn sign_out(&self, id: Uuid) {
        self.world().end_sessions(id, |_| true);
    }

    /// Makes one user's sessions, last mails and texts older, and the `amr` times in their next tokens.
    pub fn age_user(&self, id: Uuid, time: Duration) {
        let mut world = self.world();
        for session in world
            .sessions
            .values_mut()
            .filter(|session| session.user == id)
        {
            session.backdate(time);
        }
        for (_, token) in world
            .mail_tokens
            .iter_mut()
            .filter(|((user, _), _)| *user == id)
        {
            token.sent_at -= time;
        }
        let user = world.user_mut(id);
        for factor in &mut user.factors {
            factor.last_challenged_at = factor.last_challenged_at.map(|at| at - time);
        }
        for sent_at in [&mut user.confirmation_sent_at, &mut user.recovery_sent_at] {
            *sent_at = sent_at.map(|at| at - time);
        }
    }

    /// How many sessions the user has.
    pub fn session_count(&self, id: Uuid) -> usize {
        self.world()
            .sessions
            .values()
            .filter(|session| session.user == id)
            .count()
    }

    /// The current code of the user's newest TOTP factor.
    pub fn totp_code(&self, id: Uuid) -> String {
        crate::totp_code(&self.user(id).factors.last().expect("a factor").secret)
    }
}

/// Tokens and keys.
impl Standin {
    /// The access token of a new password session, made without a request.
    pub fn access_token(&self, id: Uuid) -> String {
        let tokens = self.world().sign_in(id, "password");
        tokens.body["access_token"]
            .as_str()
            .expect("an access token")
            .into()
    }

    /// The claims of [`access_token`](Self::access_token), to alter and [`mint`](Self::mint).
    pub fn claims(&self, id: Uuid) -> Value {
        claims_of(&self.access_token(id))
    }

    /// Signs exactly these claims with the current key.
    pub fn mint(&self, claims: &Value) -> String {
        self.world().signing_key.sign(claims)
    }

    /// Signs with the current key, whatever the header says.
    pub fn mint_with_header(&self, header: &Value, claims: &Value) -> String {
        self.world().signing_key.sign_with_header(header, claims)
    }

    /// Signs exactly these claims with the JWT secret, by HS256.
    pub fn mint_with_secret(&self, claims: &Value) -> String {
        Key::new(Algorithm::Hs256, self.jwt_secret()).sign(claims)
    }

    /// The `kid` of the current key.
    pub fn key_id(&self) -> String {
        self.world().signing_key.id.clone()
    }

    /// Signs with a new key from now on. Earlier keys stay published and valid.
    pub fn rotate_key(&self, algorithm: Algorithm) {
        let key = Key::new(algorithm, self.jwt_secret());
        let mut world = self.world();
        let previous = std::mem::replace(&mut world.signing_key, key);
        world.previous_keys.push(previous);
    }

    /// Withdraws every key pair but the current one.
    pub fn revoke_previous_keys(&self) {
        self.world().previous_keys.clear();
    }
}

/// Calls and faults.
impl Standin {
    /// The requests to an endpoint so far, oldest first.
    pub fn calls(&self, endpoint: Endpoint) -> Vec<Call> {
        let calls = self.shared.calls.lock();
        calls
            .iter()
            .filter(|call| endpoint.covers(call.endpoint))
            .cloned()
            .collect()
    }

    /// How many requests an endpoint has had.
    pub fn count(&self, endpoint: Endpoint) -> usize {
        let calls = self.shared.calls.lock();
        calls
            .iter()
            .filter(|call| endpoint.covers(call.endpoint))
            .count()
    }

    /// Drops the headers and bodies of the requests so far, which a long run has no room for.
    pub fn shrink_calls(&self) {
        for call in self.shared.calls.lock().iter_mut() {
            call.headers.clear();
            call.body = Value::Null;
        }
    }

    /// Spoils the next request to an endpoint. Several such faults queue up.
    pub fn fail_once(&self, endpoint: Endpoint, fault: Fault) {
        self.shared.faults.lock().once.push((endpoint, fault));
    }

    /// Spoils every request to an endpoint until [`clear_faults`](Self::clear_faults).
    pub fn fail(&self, endpoint: Endpoint, fault: Fault) {
        self.shared.faults.lock().lasting.push((endpoint, fault));
    }

    /// Removes all faults, and the gates that no request has reached.
    pub fn clear_faults(&self) {
        *self.shared.faults.lock() = Faults::default();
    }

    /// Holds the next request to an endpoint before it takes effect.
    pub fn hold_before(&self, endpoint: Endpoint) -> Gate {
        self.shared
            .faults
            .lock()
            .gate(endpoint, Moment::BeforeEffect)
    }

    /// Lets the next request to an endpoint take effect, and holds its answer.
    pub fn hold_after(&self, endpoint: Endpoint) -> Gate {
        self.shared
            .faults
            .lock()
            .gate(endpoint, Moment::AfterEffect)
    }
}
