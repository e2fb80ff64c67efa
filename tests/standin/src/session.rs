//! Sessions and the rotation of their refresh tokens.

use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use uuid::Uuid;

use crate::random;
use crate::world::unix;

#[derive(Clone)]
struct RefreshToken {
    text: String,
    parent: Option<String>,
    revoked_at: Option<SystemTime>,
}

#[derive(Clone)]
pub struct Session {
    pub id: Uuid,
    pub user: Uuid,
    pub created_at: SystemTime,
    /// The factor that raised this session to aal2, its `amr` method, and when.
    pub second_factor: Option<(Uuid, &'static str, SystemTime)>,
    /// The other kinds that it gave before. They count even once their factors are removed.
    earlier_kinds: Vec<(&'static str, SystemTime)>,
    pub method: &'static str,
    signed_in_at: SystemTime,
    tokens: Vec<RefreshToken>,
}

impl Session {
    /// A session and its first refresh token.
    pub fn new(user: Uuid, method: &'static str, now: SystemTime) -> (Self, String) {
        let mut session = Self {
            id: random::uuid(),
            user,
            created_at: now,
            second_factor: None,
            earlier_kinds: Vec::new(),
            method,
            signed_in_at: SystemTime::now(),
            tokens: Vec::new(),
        };
        let token = session.issue(None);
        (session, token)
    }

    pub fn is_aal2(&self) -> bool {
        self.second_factor.is_some() || !self.earlier_kinds.is_empty()
    }

    pub fn amr(&self) -> Vec<Value> {
        let second = self.second_factor.map(|(_, method, at)| (method, at));
        second
            .into_iter()
            .chain(self.earlier_kinds.iter().rev().copied())
            .chain([(self.method, self.signed_in_at)])
            .map(|(method, at)| json!({"method": method, "timestamp": unix(at)}))
            .collect()
    }

    pub fn backdate(&mut self, time: Duration) {
        self.created_at -= time;
        self.signed_in_at -= time;
        if let Some((.., at)) = &mut self.second_factor {
            *at -= time;
        }
    }

    pub fn knows(&self, token: &str) -> bool {
        self.tokens.iter().any(|known| known.text == token)
    }

    /// The token that follows `offered`, or `None` if offering it counts as theft.
    pub fn refresh(
        &mut self,
        offered: &str,
        reuse_interval: Duration,
        now: SystemTime,
    ) -> Option<String> {
        let index = self.tokens.iter().position(|token| token.text == offered)?;
        if let Some(revoked_at) = self.tokens[index].revoked_at {
            let live = self.tokens.iter().rfind(|token| token.revoked_at.is_none());
            if let Some(live) = live.filter(|live| live.parent.as_deref() == Some(offered)) {
                return Some(live.text.clone());
            }
            if now > revoked_at + reuse_interval {
                for token in &mut self.tokens {
                    token.revoked_at.get_or_insert(now);
                }
                return None;
            }
        }
        self.tokens[index].revoked_at = Some(now);
        Some(self.issue(Some(offered.into())))
    }

    /// Raises the session to aal2 and returns the refresh token that replaces the live one.
    pub fn step_up(&mut self, factor: Uuid, method: &'static str, now: SystemTime) -> String {
        let last = self.second_factor.map(|(_, kind, at)| (kind, at));
        self.earlier_kinds.extend(last);
        self.earlier_kinds.retain(|(kind, _)| *kind != method);
        self.second_factor = Some((factor, method, SystemTime::now()));
        let live = self
            .tokens
            .iter_mut()
            .rfind(|token| token.revoked_at.is_none());
        let parent = live.map(|live| {
            live.revoked_at = Some(now);
            live.text.clone()
        });
        self.issue(parent)
    }

    fn issue(&mut self, parent: Option<String>) -> String {
        let text = random::token(12);
        self.tokens.push(RefreshToken {
            text: text.clone(),
            parent,
            revoked_at: None,
        });
        text
    }
}
