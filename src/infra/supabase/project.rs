//! What the project says about itself: its settings, its signing keys, and whether it is up.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use reqwest::header::{AGE, CACHE_CONTROL, HeaderMap};
use serde::Deserialize;
use serde_json::Value;
use tokio::time::timeout;

use super::{Result, Supabase, route::Route};
use crate::{
    domain::outage::Outage,
    infra::{config::IdentitySettings, tasks::Background},
};

const PROJECT_KEPT_FOR: Duration = Duration::from_secs(60);
const FAILURE_KEPT_FOR: Duration = Duration::from_millis(250);
const PROBE_KEPT_FOR: Duration = Duration::from_secs(2);
/// Short, so that a hanging Supabase does not make a health check time out.
const PROBE_DEADLINE: Duration = Duration::from_millis(800);
/// How long a page waits for the project's settings if it has never seen them.
const PAGE_PATIENCE: Duration = Duration::from_millis(500);

#[derive(Clone, Deserialize)]
pub struct Project {
    /// Email addresses count as confirmed without any mail, so none is proven.
    pub mailer_autoconfirm: bool,
    #[serde(default)]
    disable_signup: bool,
    #[serde(default)]
    pub saml_enabled: bool,
    #[serde(default)]
    pub passkeys_enabled: bool,
    /// Which login methods are on.
    #[serde(default)]
    external: BTreeMap<String, Value>,
}

impl Project {
    /// Each login method that the project lists, by Supabase's name for it, and whether it is on.
    pub fn login_methods(&self) -> Vec<(&str, bool)> {
        let listed = self.external.iter();
        listed
            .map(|(name, on)| (name.as_str(), *on == true))
            .collect()
    }

    /// Whether a change of email address needs a mail to the new one. If not, a user could take any
    /// free address.
    pub fn proves_new_email(&self) -> bool {
        !self.mailer_autoconfirm
    }

    /// Whether only its owner can use an invited email address. If not, a sign-up with that address
    /// confirms the account, and signs it in.
    pub fn keeps_invitations_for_their_owners(&self) -> bool {
        self.disable_signup || !self.mailer_autoconfirm
    }

    /// Whether anyone can make an account, and no setting here says that such an account may sign in.
    pub fn needs_invitations(&self, settings: &IdentitySettings) -> bool {
        settings.known_users_only && !self.disable_signup
    }

    pub fn sends_mail(&self) -> bool {
        self.external.get("email").is_none_or(|on| *on != false)
    }
}

impl Supabase {
    /// The last known settings, for a page that must not hang with Supabase. They are renewed
    /// in the background.
    pub async fn cached_project(self: &Arc<Self>, background: &Background) -> Option<Project> {
        let (supabase, (done, renewed)) = (Arc::clone(self), tokio::sync::oneshot::channel());
        background.spawn(async move { _ = done.send(supabase.project().await.ok()) });
        let known = self.last_project.lock().clone();
        match known {
            Some(project) => Some(project),
            None => timeout(PAGE_PATIENCE, renewed).await.ok()?.ok()?,
        }
    }

    /// The project's settings: at most a minute old while Supabase answers, or else the last that
    /// it gave.
    pub async fn project(&self) -> std::result::Result<Project, Outage> {
        let ask = async {
            let answer = self.call(Route::Settings, None).fetch::<Project>().await;
            let mut last = self.last_project.lock();
            match answer {
                Ok(project) => Ok(last.insert(project).clone()),
                Err(error) => last.clone().ok_or_else(|| error.into()),
            }
        };
        let keep_for = |answer: &std::result::Result<_, _>| match answer {
            Ok(_) => PROJECT_KEPT_FOR,
            Err(_) => FAILURE_KEPT_FOR,
        };
        self.project.get(keep_for, ask).await
    }

    /// The public signing keys as JWKs, and for how long they may be kept. A project that signs with
    /// a shared secret has none.
    pub async fn signing_keys(&self) -> Result<(Vec<Value>, Option<Duration>)> {
        #[derive(Deserialize)]
        struct PublishedKeys {
            keys: Vec<Value>,
        }
        let call = self.call(Route::SigningKeys, None);
        let (PublishedKeys { keys }, headers) = call.fetch_with_headers().await?;
        Ok((keys, fresh_for(&headers)))
    }

    pub async fn is_reachable(&self) -> bool {
        let probe = async {
            let call = self.call(Route::Health, None).timeout(PROBE_DEADLINE);
            call.send().await.is_ok()
        };
        self.reachable.get(|_| PROBE_KEPT_FOR, probe).await
    }
}

/// An answer's `max-age`, less the time that it has spent in caches.
pub fn fresh_for(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| headers.get(name)?.to_str().ok();
    let max_age: u64 = text(CACHE_CONTROL)?.split(',').find_map(|directive| {
        let (name, seconds) = directive.trim().split_once('=')?;
        name.eq_ignore_ascii_case("max-age")
            .then(|| seconds.parse().ok())?
    })?;
    let age = text(AGE).and_then(|age| age.parse().ok()).unwrap_or(0);
    Some(Duration::from_secs(max_age.saturating_sub(age)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_in_a_cache_counts_against_the_max_age() {
        for (control, age, seconds) in [
            ("public, max-age=600", "", Some(600)),
            ("s-maxage=9,Max-Age=600", "450", Some(150)),
            ("max-age=600", "601", Some(0)),
            ("public", "1", None),
        ] {
            let headers = [(CACHE_CONTROL, control), (AGE, age)];
            let headers = headers.map(|(name, value)| (name, value.parse().unwrap()));
            let fresh = fresh_for(&headers.into_iter().collect());
            assert_eq!(fresh, seconds.map(Duration::from_secs), "{control}");
        }
    }
}
