//! Why nobody can sign in at a host, and how the operator hears of it.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use super::{policy::Policy, request::Request};
use crate::infra::config::{RESERVED, Site};

/// A client chooses the host, so the log names each only once in this time, and only so many.
const QUIET_TIME: Duration = Duration::from_secs(10 * 60);
const MOST_HOSTS: usize = 16;
const LONGEST_LOGGED_HOST: usize = 260;

/// A login would end on another host, or the browser would be redirected for ever.
#[derive(Debug, Clone, Copy, PartialEq, strum::Display)]
pub enum HostFault {
    #[strum(to_string = "VESTIBULE_ALLOWED_HOSTS does not list it")]
    NotAllowed,
    #[strum(
        to_string = "the proxy does not name it: make it the first server_name, set $vestibule_server, or use the term host="
    )]
    NotNamed,
    #[strum(to_string = "the proxy does not send /_vestibule/ to Vestibule")]
    NoHandOver,
}

impl HostFault {
    pub fn of(policy: &Policy, request: &Request, site: &Site) -> Option<Self> {
        let (authority, is_named) = (request.authority?, request.named_host(policy).is_some());
        let Some(origin) = request.origin(site) else {
            // nginx's `$host` has no port. And a further name of the login host's server, or its IP
            // address, leads to the same app, so the login may end there.
            let names = request.location.server_names;
            let is_alias = !is_named
                || names.is_some_and(|it| it.split(' ').any(|name| name == site.host()))
                || request.host().is_some_and(|it| site.is_www_of(it));
            let is_login_host =
                authority == site.host() || (request.location.has_pages && is_alias);
            return (!is_login_host).then_some(Self::NotAllowed);
        };
        let below_reserved = request
            .uri
            .and_then(|uri| uri.strip_prefix(RESERVED.as_bytes()));
        if !site.hands_over_to(&origin) {
            None
        } else if !is_named {
            Some(Self::NotNamed)
        } else {
            (below_reserved?.starts_with(b"/")).then_some(Self::NoHandOver)
        }
    }
}

/// The hosts that the log has named lately, and when.
#[derive(Default)]
pub struct HostFaultLog(Mutex<Vec<(String, Instant)>>);

impl HostFaultLog {
    pub fn report(&self, fault: HostFault, request: &Request, now: Instant) {
        let host = request.authority.unwrap_or_default().chars();
        let host: String = host.take(LONGEST_LOGGED_HOST).collect();
        if self.is_news(&host, now) {
            tracing::warn!(id = request.id, host, %fault, "nobody can sign in at a host");
        }
    }

    fn is_news(&self, host: &str, now: Instant) -> bool {
        let mut named = self.0.lock();
        named.retain(|&(_, at)| now < at + QUIET_TIME);
        let is_news = named.len() < MOST_HOSTS && named.iter().all(|(known, _)| known != host);
        if is_news {
            named.push((host.to_owned(), now));
        }
        is_news
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_log_names_a_host_once_in_a_while_and_only_a_few() {
        let (log, start) = (HostFaultLog::default(), Instant::now());
        assert!(log.is_news("a.test", start));
        assert!(!log.is_news("a.test", start + QUIET_TIME / 2));
        let flood = (0..1000).filter(|number| log.is_news(&format!("{number}.test"), start));
        assert_eq!(flood.count(), MOST_HOSTS - 1);
        assert!(log.is_news("a.test", start + QUIET_TIME));
    }
}
