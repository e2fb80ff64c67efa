//! What a host's cookie holds. It is encrypted for that host, so its holder learns no session id.

use std::{collections::HashMap, sync::Arc, time::Duration};

use parking_lot::RwLock;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::{
    auth::session::{Browser, SessionId},
    domain::{
        keyring::Purpose,
        token::{COOKIE_PREFIX, Encrypted},
    },
};

const CACHED_FOR: Duration = Duration::from_mins(10);

#[derive(Serialize, Deserialize)]
pub struct HostCookie {
    #[serde(with = "SessionId")]
    pub session: SessionId,
    pub browser: Browser,
}

impl Encrypted for HostCookie {
    const PURPOSE: Purpose = Purpose::HostCookie;
    const PREFIX: &str = COOKIE_PREFIX;
    type Binding = str;
}

/// The cookies that were decrypted lately, so that a warm check decrypts nothing.
///
/// This is a plain map that starts afresh when it is full or old, so a hit has no bookkeeping to do.
pub struct HostCookieCache {
    capacity: u64,
    generation: RwLock<Generation>,
}

struct Generation {
    began: Instant,
    cookies: HashMap<Box<[u8]>, Arc<OnHost>>,
}

impl Generation {
    fn new() -> Self {
        Self {
            began: Instant::now(),
            cookies: HashMap::new(),
        }
    }
}

/// A decrypted cookie, with the host that it is bound to.
pub struct OnHost {
    host: Box<str>,
    pub cookie: HostCookie,
}

impl HostCookieCache {
    pub fn new(capacity: u64) -> Self {
        Self {
            capacity,
            generation: RwLock::new(Generation::new()),
        }
    }

    /// Calls `decrypt` on a miss. A cookie that does not decrypt is not cached.
    pub fn get_or(
        &self,
        text: &[u8],
        host: &str,
        decrypt: impl FnOnce() -> Option<HostCookie>,
    ) -> Option<Arc<OnHost>> {
        if let Some(cached) = self.generation.read().cookies.get(text) {
            return (*cached.host == *host).then(|| Arc::clone(cached));
        }
        let cached = Arc::new(OnHost {
            host: host.into(),
            cookie: decrypt()?,
        });
        let mut generation = self.generation.write();
        if generation.cookies.len() as u64 >= self.capacity
            || generation.began.elapsed() > CACHED_FOR
        {
            *generation = Generation::new();
        }
        generation.cookies.insert(text.into(), Arc::clone(&cached));
        Some(cached)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{auth::session::Carrier, domain::keyring::tests::keyring, infra::clock};

    #[test]
    fn a_cookie_is_accepted_on_its_own_host_alone_whether_cached_or_not() {
        let (ring, cache) = (keyring("secret", &[]), HostCookieCache::new(10));
        let cookie = HostCookie {
            session: SessionId::generate().unwrap(),
            browser: Browser::with_form_token("token"),
        };
        let text = cookie.to_token("a.test", &ring).unwrap();
        let text = text.as_bytes();
        let key_on = |host| {
            let cached = cache.get_or(text, host, || {
                HostCookie::from_token(text, host, &ring, clock::now())
            });
            cached.map(|it| it.cookie.session.key())
        };

        for _ in 0..2 {
            assert!(key_on("b.test").is_none());
            assert!(key_on("a.test") == Some(cookie.session.key()));
        }
        for other in 0..30_u8 {
            cache.get_or(&[other], "a.test", || {
                HostCookie::from_token(text, "a.test", &ring, clock::now())
            });
            assert!(cache.generation.read().cookies.len() <= 10);
        }
        assert!(SessionId::parse(text, Carrier::Cookie, &ring).is_none());
    }
}
