//! The access check of one instance, made in the way of the chosen wiring.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

use url::Url;

use crate::{Nginx, Port, Reply, Request, Site, Variant, Vestibule, Visitor, Wiring, uses_module};

/// Has each answer name the worker of nginx that gave it.
pub(crate) const NAME_THE_WORKER: &str = "add_header X-Worker $pid always;";

/// For each list of terms, an nginx with the module that knows only this instance.
#[derive(Default)]
pub(crate) struct Fronts(Mutex<BTreeMap<String, Nginx>>);

impl Vestibule {
    /// Asks this instance whether `visitor` meets `terms`, which are separated by commas.
    ///
    /// The includes keep nothing, so for them it asks `/verify`. The module has a cache, so for it
    /// the request goes through an nginx that answers as `/verify` does.
    pub fn check(&self, visitor: &Visitor, terms: &str) -> Request {
        if !uses_module() {
            let path = format!("/verify/{terms}");
            return visitor.at(&self.url("")).get(path.trim_end_matches('/'));
        }
        let own = self.url("");
        let public_url = self.settings().get("VESTIBULE_PUBLIC_URL").unwrap_or(&own);
        let mut fronts = self.fronts.0.lock().unwrap_or_else(PoisonError::into_inner);
        let front = fronts.entry(terms.to_owned());
        let front = front.or_insert_with(|| self.start_front(public_url, terms));
        visitor.at(public_url).through(front.address()).get("/")
    }

    fn start_front(&self, public_url: &str, terms: &str) -> Nginx {
        let url = Url::parse(public_url).expect("the public URL");
        let host = url.host_str().expect("a host");
        let terms = if terms.is_empty() { "on" } else { terms };
        let text = format!(
            "upstream vestibule {{ server {{vestibule}}; }}
            server {{
                listen 127.0.0.1:{{port}};
                server_name {host};
                vestibule {terms};
                {NAME_THE_WORKER}
                add_header X-User-Id $vestibule_user_id;
                add_header X-User-Role $vestibule_user_role;
                add_header X-Access-Token $vestibule_access_token;
                location / {{ return 200 passed; }}
            }}"
        );
        let site = Site {
            wiring: Some(Wiring::Module),
            replacement: Some(text),
            ..Site::default()
        };
        let nginx = Nginx::spawn(&site, Port::reserve(), &[self.address()], self.address());
        nginx.block_until_listening();
        nginx
    }
}

/// Repeats a [check](Vestibule::check) until it has met every cache that the wiring has for one
/// instance, and gives all the answers.
pub async fn from_every_worker(check: impl Fn() -> Request) -> Vec<Reply> {
    let Variant {
        wiring, workers, ..
    } = Variant::chosen();
    let mut replies = vec![check().await];
    let count = |replies: &[Reply]| {
        let workers = replies.iter().map(|reply| reply.header("x-worker"));
        workers.collect::<BTreeSet<_>>().len()
    };
    while wiring == Wiring::Module && count(&replies) < workers {
        assert!(replies.len() < 1000, "a worker gets no connection");
        replies.push(check().await);
    }
    replies
}
