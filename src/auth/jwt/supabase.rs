//! Supabase JWTs that a caller presents as its credential.
//!
//! A good signature is not enough. Supabase is asked about the token's user at first sight and at
//! each recheck, and Postgres is asked whether it is revoked whenever the feed leaves a doubt.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use moka::{Expiry, policy::EvictionPolicy, sync::Cache};
use secrecy::{ExposeSecret, SecretString};
use serde_json::Value;
use sha2::{Digest, Sha256};
use tokio::time::{Instant, timeout};

use super::{
    claims::Login,
    signature::Signatures,
    slot::{JwtAnswer, JwtSlot, JwtVerdict, SupabaseAnswer},
};
use crate::{
    auth::session::{Identifier, RECHECK_PATIENCE, RecheckTime, Sessions},
    domain::{
        identity::{Identity, IdentityHeaders, IdentityKind},
        outage::Outage,
        refusal::Refusal,
    },
    infra::{
        clock,
        config::SessionSettings,
        db::JwtFacts,
        metrics::Outcomes,
        supabase::{Supabase, User, unverified_claims},
        tasks::{Background, SingleFlight},
    },
};

/// Spares Supabase a call per request while it fails.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

type Hash = [u8; 32];

struct WithTheToken;

impl Expiry<Hash, Arc<JwtSlot>> for WithTheToken {
    fn expire_after_create(
        &self,
        _: &Hash,
        slot: &Arc<JwtSlot>,
        _: std::time::Instant,
    ) -> Option<Duration> {
        let remaining = slot.login.expires_at.duration_since(clock::now());
        Some(remaining.unwrap_or_default())
    }
}

/// What JWTs depend on.
pub struct JwtParts {
    pub settings: SessionSettings,
    pub supabase: Arc<Supabase>,
    pub identifier: Arc<Identifier>,
    pub sessions: Arc<Sessions>,
    pub rechecks: Outcomes,
    pub background: Background,
}

pub struct Jwts {
    parts: JwtParts,
    signatures: Signatures,
    /// By the token's hash. Only what the project signed enters, so made-up tokens evict nothing.
    cache: Cache<Hash, Arc<JwtSlot>>,
    calls: SingleFlight<u64>,
    queries: SingleFlight<u64>,
}

impl Jwts {
    pub fn new(parts: JwtParts) -> Arc<Self> {
        Arc::new(Self {
            signatures: Signatures::new(Arc::clone(&parts.supabase)),
            cache: Cache::builder()
                .max_capacity(parts.settings.cache_size)
                .eviction_policy(EvictionPolicy::lru())
                .expire_after(WithTheToken)
                .build(),
            calls: SingleFlight::new(parts.background.clone()),
            queries: SingleFlight::new(parts.background.clone()),
            parts,
        })
    }

    /// `None` for anything but a user's good token, with no word on what was wrong.
    pub async fn verify(self: &Arc<Self>, token: &[u8]) -> Result<JwtAnswer, Outage> {
        let hash = Sha256::digest(token).into();
        let known = self.cache.get(&hash);
        if let Some(answer) = known.as_ref().and_then(|slot| self.in_memory(slot)) {
            return Ok(answer);
        }
        let Ok(token) = str::from_utf8(token) else {
            return Ok(None);
        };
        // Boxed, so that the future of every request does not carry the rare path.
        Box::pin(self.verify_slowly(hash, token.into(), known)).await
    }

    fn in_memory(&self, slot: &JwtSlot) -> Option<JwtAnswer> {
        let now = clock::now();
        if now >= slot.login.expires_at {
            return Some(None);
        }
        let state = slot.state.lock();
        let is_warm = state.key.is_trusted() && !state.is_recheck_due(now);
        is_warm.then(|| state.trusted(&self.parts.sessions.revocations, now))?
    }

    async fn verify_slowly(
        self: &Arc<Self>,
        hash: Hash,
        token: SecretString,
        known: Option<Arc<JwtSlot>>,
    ) -> Result<JwtAnswer, Outage> {
        let start = Instant::now();
        let slot = match known.filter(|slot| slot.state.lock().key.is_trusted()) {
            Some(slot) => Some(slot),
            None => self.slot_if_signed(hash, token.expose_secret()).await?,
        };
        let Some(slot) = slot else {
            return Ok(None);
        };
        self.keep_account_current(&slot, &token).await?;

        let (revocations, grace) = (
            &self.parts.sessions.revocations,
            self.parts.settings.outage_grace,
        );
        let by_grace = || (slot.state.lock()).within_grace(revocations, grace, clock::now());
        // The first query that this request shares may have begun before it, but not the second.
        for _ in 0..3 {
            let answer = {
                let state = slot.state.lock();
                (state.trusted(revocations, clock::now())).or_else(|| state.asked_since(start))
            };
            if let Some(answer) = answer.or_else(|| revocations.is_cut_off().then(by_grace)?) {
                return Ok(answer);
            }
            if let Err(outage) = self.join_query(&slot, &token).await {
                return by_grace().ok_or(outage);
            }
        }
        Err(Outage::internal("no query answered for a JWT"))
    }

    /// `None` for a token that can be refused without asking anyone.
    async fn slot_if_signed(
        &self,
        hash: Hash,
        token: &str,
    ) -> Result<Option<Arc<JwtSlot>>, Outage> {
        let Some((claims, key)) = self.signatures.checked_claims(token).await? else {
            return Ok(None);
        };
        let rules = &self.parts.identifier.settings.claims;
        let login = Login::of(&claims).filter(|login| {
            clock::now() < login.expires_at && rules.identity(IdentityKind::Jwt, &claims).is_some()
        });
        let Some(login) = login else {
            return Ok(refused("it is no user's own, or over a week old"));
        };
        let new = || Arc::new(JwtSlot::new(login, Arc::clone(&key)));
        let slot = self.cache.get_with(hash, new);
        slot.state.lock().key = key;
        Ok(Some(slot))
    }

    /// Only a token that is new to this instance depends on Supabase's answer.
    async fn keep_account_current(
        self: &Arc<Self>,
        slot: &Arc<JwtSlot>,
        token: &SecretString,
    ) -> Result<(), Outage> {
        let (jwts, own_slot, token) = (Arc::clone(self), Arc::clone(slot), token.clone());
        let is_new = {
            let (mut state, now) = (slot.state.lock(), clock::now());
            if !state.needs_account(now) {
                if state.is_recheck_due(now) {
                    state.postpone_recheck(now);
                    self.parts.background.spawn(async move {
                        if let Some(_room) = jwts.parts.sessions.room_for_recheck().await {
                            jwts.recheck(&own_slot, &token).await;
                        }
                    });
                }
                return Ok(());
            }
            state.account.is_none()
        };
        let call = self.calls.join(slot.serial, async move {
            // The previous call may have landed since the look above.
            if !own_slot.state.lock().needs_account(clock::now()) {
                return Ok(());
            }
            if is_new {
                return jwts.fetch_first_account(&own_slot, &token).await;
            }
            jwts.recheck(&own_slot, &token).await;
            Ok(())
        });
        if is_new {
            return call.await;
        }
        let _ = timeout(RECHECK_PATIENCE, call).await;
        slot.state.lock().postpone_recheck(clock::now());
        Ok(())
    }

    async fn fetch_first_account(
        &self,
        slot: &JwtSlot,
        token: &SecretString,
    ) -> Result<(), Outage> {
        let failure = slot.state.lock().failure.clone();
        if let Some((_, outage)) = failure.filter(|(at, _)| at.elapsed() < PAUSE_AFTER_FAILURE) {
            return Err(outage);
        }
        let fetched = self.fetch_account(slot, token).await.map(drop);
        fetched.inspect_err(|outage| {
            slot.state.lock().failure = Some((Instant::now(), outage.clone()));
        })
    }

    async fn recheck(self: &Arc<Self>, slot: &Arc<JwtSlot>, token: &SecretString) {
        let outcome = match self.fetch_account(slot, token).await {
            // The site's rules may make something else of the user as they are now.
            Ok(true) => self.join_query(slot, token).await.map(|()| "passed"),
            Ok(false) => Ok("refused"),
            Err(outage) => Err(outage),
        };
        self.parts.rechecks.count(outcome.unwrap_or_else(|outage| {
            tracing::debug!(%outage, "a recheck failed; the JWT is kept");
            "failed"
        }));
    }

    /// False if Supabase's answer refuses the token.
    async fn fetch_account(&self, slot: &JwtSlot, token: &SecretString) -> Result<bool, Outage> {
        let user = match self.parts.supabase.user_if_live(token).await? {
            Some(user) if user.has_second_factor() && !slot.login.second_factor => {
                refused("its user has a second factor, and did not give it")
            }
            Some(user) => Some(Arc::new(user)),
            None => refused("Supabase has ended its session, or banned or deleted its user"),
        };
        let stands = user.is_some();
        let latest_login = user.as_ref().and_then(|user| user.latest_login());
        let mut state = slot.state.lock();
        // The first answer is the closest to the login.
        let known = state.account.as_ref().map(|account| account.logged_in_at);
        let every = self.parts.settings.recheck;
        state.account = Some(SupabaseAnswer {
            user,
            logged_in_at: known.unwrap_or_else(|| slot.login.time(latest_login)),
            recheck: RecheckTime::new(every, Duration::ZERO, clock::now()),
        });
        Ok(stands)
    }

    fn join_query(
        self: &Arc<Self>,
        slot: &Arc<JwtSlot>,
        token: &SecretString,
    ) -> impl Future<Output = Result<(), Outage>> + use<> {
        let (jwts, slot, token) = (Arc::clone(self), Arc::clone(slot), token.clone());
        (self.queries).join(slot.serial, async move { jwts.judge(&slot, &token).await })
    }

    async fn judge(&self, slot: &JwtSlot, token: &SecretString) -> Result<(), Outage> {
        let account = (slot.state.lock().account.as_ref())
            .and_then(|account| Some((account.user.clone()?, account.logged_in_at)));
        let Some((user, logged_in_at)) = account else {
            return Ok(());
        };
        let mark = self.parts.sessions.revocations.mark(slot.login.user_id);
        let asked_at = Instant::now();
        let identity = (self.identity(slot.login, token, &user, logged_in_at)).await?;
        let asks_postgres = self.parts.identifier.settings.asks_postgres();
        let is_unannounced = identity.as_ref().is_none_or(|it| asks_postgres || it.sso);

        let mut state = slot.state.lock();
        let known = state.verdict.take().and_then(|verdict| verdict.answer);
        let answer = identity.map(|identity| match known {
            // The same pass keeps its signed identity.
            Some(known) if known.identity == identity => known,
            _ => IdentityHeaders::new(identity, Some(token)).into(),
        });
        state.verdict = Some(JwtVerdict {
            answer,
            asked_at,
            mark,
            is_unannounced,
        });
        Ok(())
    }

    async fn identity(
        &self,
        login: Login,
        token: &SecretString,
        user: &User,
        logged_in_at: SystemTime,
    ) -> Result<Option<Identity>, Outage> {
        let (identifier, supabase) = (&self.parts.identifier, &self.parts.supabase);
        let claims = unverified_claims(token.expose_secret()).unwrap_or_default();
        let facts = JwtFacts {
            user_id: login.user_id,
            email: claims
                .get("email")
                .and_then(Value::as_str)
                .unwrap_or_default(),
            supabase_session: login.supabase_session,
            logged_in_at,
            // No token is older than its login, whose time may be the more exact.
            issued_at: login.issued_at.max(logged_in_at),
        };
        if identifier.db.is_jwt_revoked(&facts).await? {
            return Ok(refused("it is revoked"));
        }
        match (identifier.identify(IdentityKind::Jwt, &claims, token, user, None, supabase)).await {
            Ok(identity) => Ok(Some(identity)),
            Err(Refusal::Outage(outage)) => Err(outage),
            Err(_) => Ok(refused("the site does not admit its user")),
        }
    }
}

fn refused<T>(fault: &str) -> Option<T> {
    tracing::debug!(fault, "a JWT is refused");
    None
}
