//! An HTTP client that keeps each host's cookies apart, and follows redirects.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use url::Url;

use crate::{Reply, Visitor};

/// Chromium's limit.
const MOST_REDIRECTS: usize = 20;

/// One browser among several hosts. Clones share their cookies, as tabs do.
#[derive(Clone, Default)]
pub struct Traveller(Arc<Mutex<BTreeMap<String, Visitor>>>);

/// Where a navigation ended.
pub struct Arrival {
    /// Each URL that was opened, in order.
    pub urls: Vec<String>,
    /// The answer to the last.
    pub reply: Reply,
}

impl Arrival {
    /// What the address bar shows.
    pub fn url(&self) -> &str {
        self.urls.last().expect("at least the first")
    }
}

impl Traveller {
    /// This browser on the host of `url`.
    pub fn on(&self, url: &str) -> Visitor {
        let host = Url::parse(url)
            .expect("a URL")
            .host()
            .expect("a host")
            .to_string();
        let mut hosts = self.0.lock().unwrap();
        hosts
            .entry(host)
            .or_insert_with(|| Visitor::new(url))
            .clone()
    }

    /// Opens `url`, and gives the URL to which it redirects.
    pub async fn step(&self, url: &str) -> String {
        let reply = self.on(url).navigate(url).await.expect(303);
        reply.location().to_owned()
    }

    /// Opens `url`, and follows its redirects.
    pub async fn open(&self, url: &str) -> Arrival {
        let mut urls = vec![url.to_owned()];
        loop {
            let url = urls.last().expect("at least the first");
            let reply = self.on(url).navigate(url).await;
            if !matches!(reply.status, 303 | 307) {
                return Arrival { urls, reply };
            }
            assert!(urls.len() <= MOST_REDIRECTS, "a loop: {urls:#?}");
            let next = Url::parse(url).unwrap().join(reply.location());
            urls.push(next.expect("a Location").into());
        }
    }
}
