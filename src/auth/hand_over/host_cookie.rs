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

const KEPT_OPEN_FOR: Duration = Duration::from_mins(10);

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

/// The cookies that were opened lately, so that a warm check decrypts nothing.
///
/// A plain map that starts afresh when it is full or old, so a hit has no bookkeeping to do.
pub struct Opened {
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

pub struct OnHost {
    host: Box<str>,
    pub cookie: HostCookie,
}

impl Opened {
    pub fn new(capacity: u64) -> Self {
        Self {
            capacity,
            generation: RwLock::new(Generation::new()),
        }
    }

    /// What does not open takes no room.
    pub fn get_or(
        &self,
        text: &[u8],
        host: &str,
        open: impl FnOnce() -> Option<HostCookie>,
    ) -> Option<Arc<OnHost>> {
        if let Some(opened) = self.generation.read().cookies.get(text) {
            return (*opened.host == *host).then(|| Arc::clone(opened));
        }
        let opened = Arc::new(OnHost {
            host: host.into(),
            cookie: open()?,
        });
        let mut generation = self.generation.write();
        if generation.cookies.len() as u64 >= self.capacity
            || generation.began.elapsed() > KEPT_OPEN_FOR
        {
            *generation = Generation::new();
        }
        generation.cookies.insert(text.into(), Arc::clone(&opened));
        Some(opened)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::{auth::session::Carrier, domain::keyring::tests::keyring, infra::clock};

    #[test]
    fn a_cookie_opens_on_its_own_host_alone_whether_cached_or_not() {
        let (ring, opened) = (keyring("secret", &[]), Opened::new(10));
        let cookie = HostCookie {
            session: SessionId::generate().unwrap(),
            browser: Browser::with_form_token("token"),
        };
        let text = cookie.to_token("a.test", &ring).unwrap();
        let text = text.as_bytes();
        let key_on = |host| {
            let opened = opened.get_or(text, host, || {
                HostCookie::from_token(text, host, &ring, clock::now())
            });
            opened.map(|it| it.cookie.session.key())
        };

        for _ in 0..2 {
            assert!(key_on("b.test").is_none());
            assert!(key_on("a.test") == Some(cookie.session.key()));
        }
        for other in 0..30_u8 {
            opened.get_or(&[other], "a.test", || {
                HostCookie::from_token(text, "a.test", &ring, clock::now())
            });
            assert!(opened.generation.read().cookies.len() <= 10);
        }
        assert!(SessionId::parse(text, Carrier::Cookie, &ring).is_none());
    }
}
