//! Supabase JWTs that a caller presents as its credential.
//!
//! A good signature is not enough. Supabase is asked about the token's user at first sight and at
//! each recheck, and Postgres is asked whether it is revoked whenever the cached answer is not fresh.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use moka::Expiry;
use parking_lot::Mutex;
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use tokio::time::{Instant, timeout};

use super::{
    claims::JwtLogin,
    jwks::KeySet,
    signature::{checked_claims, refused},
    slot::{JwtAccount, JwtAnswer, JwtSlot, JwtState},
};
use crate::{
    auth::{
        Backends, Identifier,
        cache::{Cached, Freshness, RECHECK_PATIENCE, RecheckTime, SlotCache, Validity, lru},
        session::Sessions,
    },
    domain::{
        identity::{Identity, IdentityHeaders, IdentityKind},
        outage::Outage,
        refusal::Refusal,
    },
    infra::{
        clock,
        db::JwtFacts,
        metrics::RecheckOutcome,
        supabase::{Supabase, User, unverified_claims},
        tasks::SingleFlight,
    },
};

/// Spares Supabase a call per request while it fails.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

type TokenHash = [u8; 32];

struct ExpireWithToken;

impl Expiry<TokenHash, Arc<JwtSlot>> for ExpireWithToken {
    fn expire_after_create(
        &self,
        _: &TokenHash,
        slot: &Arc<JwtSlot>,
        _: std::time::Instant,
    ) -> Option<Duration> {
        let expires_at = slot.state.lock().login.expires_at;
        Some(expires_at.duration_since(clock::now()).unwrap_or_default())
    }
}

pub struct Jwts {
    supabase: Arc<Supabase>,
    identifier: Arc<Identifier>,
    sessions: Arc<Sessions>,
    keys: KeySet,
    /// Only tokens that the project signed enter the cache, so made-up ones evict nothing.
    cache: SlotCache<TokenHash, Mutex<JwtState>>,
    supabase_calls: SingleFlight<u64>,
}

impl Jwts {
    /// `None` if the site has no Supabase.
    pub fn new(backends: &Backends, sessions: &Arc<Sessions>) -> Option<Arc<Self>> {
        let slots = lru(sessions.settings.cache_size).expire_after(ExpireWithToken);
        Some(Arc::new(Self {
            supabase: backends.supabase.clone()?,
            identifier: backends.identifier.clone(),
            sessions: sessions.clone(),
            keys: KeySet::default(),
            cache: SlotCache::new(slots.build(), &backends.background),
            supabase_calls: SingleFlight::new(&backends.background),
        }))
    }

    /// `None` for anything but a user's good token, with no word on what was wrong.
    pub async fn verify(self: &Arc<Self>, token: &[u8]) -> Result<JwtAnswer, Outage> {
        let hash = Sha256::digest(token).into();
        let known = self.cache.slots.get(&hash);
        if let Some(slot) = &known
            && let Some(answer) = in_memory(slot, clock::now())
        {
            return Ok(answer);
        }
        let Ok(token) = str::from_utf8(token) else {
            return Ok(None);
        };
        // Boxed, so that the future of every request does not carry the rare path.
        Box::pin(self.verify_slowly(hash, token.into(), known)).await
    }

    async fn verify_slowly(
        self: &Arc<Self>,
        hash: TokenHash,
        token: SecretString,
        known: Option<Arc<JwtSlot>>,
    ) -> Result<JwtAnswer, Outage> {
        let slot = match known.filter(|slot| slot.state.lock().key.is_trusted()) {
            Some(slot) => slot,
            None => match self.slot_if_signed(hash, token.expose_secret()).await? {
                Some(slot) => slot,
                None => return Ok(None),
            },
        };
        self.keep_account_current(&slot, &token).await?;
        let (revocations, settings) = (&self.sessions.revocations, &self.sessions.settings);
        let answer =
            |state: &Mutex<JwtState>, wanted: Freshness| state.lock().answer(wanted, clock::now());
        let query = || Arc::clone(self).query(Arc::clone(&slot), token.clone());
        let read = (self.cache).read(&slot, revocations, settings.outage_grace, answer, query);
        read.await
    }

    /// `None` for a token that can be refused without asking anyone.
    async fn slot_if_signed(
        &self,
        hash: TokenHash,
        token: &str,
    ) -> Result<Option<Arc<JwtSlot>>, Outage> {
        let Some((claims, key)) = checked_claims(token, &self.supabase, &self.keys).await? else {
            return Ok(None);
        };
        let rules = &self.identifier.settings.claims;
        let login = JwtLogin::of(&claims).filter(|login| {
            clock::now() < login.expires_at && rules.identity(IdentityKind::Jwt, &claims).is_some()
        });
        let Some(login) = login else {
            return Ok(refused("it is no user's own, or over a week old"));
        };
        let empty = || JwtState::new(login, Arc::clone(&key)).into();
        let slot = self.cache.slot(&hash, empty);
        slot.state.lock().key = key;
        Ok(Some(slot))
    }

    /// Asks Supabase about the token's user if that is due. An outage fails only a token that is
    /// new to this instance.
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
                    let (rechecks, batch) =
                        (&self.sessions.rechecks, vec![(jwts, own_slot, token)]);
                    rechecks.start(batch, |(jwts, slot, token)| jwts.recheck(slot, token));
                }
                return Ok(());
            }
            state.account.is_none()
        };
        let call = self.supabase_calls.join(slot.serial, async move {
            // The previous call may have ended since the look above.
            if !own_slot.state.lock().needs_account(clock::now()) {
                return Ok(());
            }
            if is_new {
                return jwts.fetch_first_account(&own_slot, &token).await;
            }
            jwts.recheck(own_slot, token).await;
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

    async fn recheck(self: Arc<Self>, slot: Arc<JwtSlot>, token: SecretString) {
        let outcome = match self.fetch_account(&slot, &token).await {
            // The site's rules may make something else of the user as they are now.
            Ok(true) => {
                let query = Arc::clone(&self).query(Arc::clone(&slot), token);
                let fill = self.cache.fill(&slot, |_| false, query);
                fill.await.map(|()| RecheckOutcome::Passed)
            }
            Ok(false) => Ok(RecheckOutcome::Refused),
            Err(outage) => Err(outage),
        };
        self.sessions.rechecks.count(outcome);
    }

    /// False if Supabase's answer refuses the token.
    async fn fetch_account(&self, slot: &JwtSlot, token: &SecretString) -> Result<bool, Outage> {
        let login = slot.state.lock().login;
        let user = match self.supabase.user_if_live(token).await? {
            Some(user) if user.has_second_factor() && !login.second_factor => {
                refused("its user has a second factor, and did not give it")
            }
            Some(user) => Some(Arc::new(user)),
            None => refused("Supabase has ended its session, or banned or deleted its user"),
        };
        let is_valid = user.is_some();
        let latest_login = user.as_ref().and_then(|user| user.latest_login());
        let mut state = slot.state.lock();
        // The first answer is the closest to the login.
        let known = state.account.as_ref().map(|account| account.logged_in_at);
        let every = self.sessions.settings.recheck;
        state.account = Some(JwtAccount {
            user,
            logged_in_at: known.unwrap_or_else(|| login.time(latest_login)),
            recheck: RecheckTime::new(every, Duration::ZERO, clock::now()),
        });
        Ok(is_valid)
    }

    /// Fills the slot with what Postgres and the site's rules make of the account.
    async fn query(self: Arc<Self>, slot: Arc<JwtSlot>, token: SecretString) -> Result<(), Outage> {
        let login = slot.state.lock().login;
        let account = (slot.state.lock().account.as_ref())
            .and_then(|account| Some((account.user.clone()?, account.logged_in_at)));
        let Some((user, logged_in_at)) = account else {
            return Ok(());
        };
        let stamp = self.sessions.revocations.stamp(Some(login.user_id));
        let identity = self.identity(login, &token, &user, logged_in_at).await?;
        let asks_postgres = self.identifier.settings.asks_postgres();
        let validity = match &identity {
            Some(identity) if !asks_postgres && !identity.sso => Validity::UntilAnnounced,
            // Nothing announces the end of a refusal, or a change to an SSO domain or to the answer
            // of an operator's function. A JWT has no refresh at which that would show.
            _ => Validity::Brief,
        };

        let mut state = slot.state.lock();
        let known = state.verdict.take().and_then(|verdict| verdict.value);
        let value = identity.map(|identity| match known {
            // Unchanged headers keep their signed identity.
            Some(known) if known.identity == identity => known,
            _ => IdentityHeaders::new(identity, Some(&token)).into(),
        });
        state.verdict = Some(Cached {
            value,
            validity,
            stamp,
        });
        Ok(())
    }

    async fn identity(
        &self,
        login: JwtLogin,
        token: &SecretString,
        user: &User,
        logged_in_at: SystemTime,
    ) -> Result<Option<Identity>, Outage> {
        let (identifier, supabase) = (&self.identifier, &self.supabase);
        let claims = unverified_claims(token.expose_secret()).unwrap_or_default();
        let facts = JwtFacts {
            user_id: login.user_id,
            email: claims
                .get("email")
                .and_then(|email| email.as_str())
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

/// The slot's answer, if neither Supabase nor Postgres has to be asked.
fn in_memory(slot: &JwtSlot, now: SystemTime) -> Option<JwtAnswer> {
    let state = slot.state.lock();
    if now >= state.login.expires_at {
        return Some(None);
    }
    let is_warm = state.key.is_trusted() && !state.is_recheck_due(now);
    is_warm.then(|| state.answer(Freshness::Current, now))?
}
