//! Prometheus metrics. Every label value is an enum's variant or a name in the settings, so none is
//! unbounded, and every series exists from the start.

mod labels;
mod registry;
mod scrape;

use std::sync::Arc;

pub use labels::{
    ConsoleOutcome, LoginOutcome, MemberOutcome, QuotaOutcome, RecheckOutcome, RefreshOutcome,
    VerifyOutcome,
};
use prometheus_client::metrics::{
    counter::Counter,
    family::Family,
    gauge::Gauge,
    histogram::{Histogram, exponential_buckets},
};
use registry::LabelValue;
pub use registry::{Counters, MetricRegistry};
pub use scrape::Scrape;

use super::config::QuotaSettings;

/// What `serve` counts.
pub struct Metrics {
    /// A part whose label values are its own registers its counters here when it starts.
    pub registry: MetricRegistry,
    pub verifications: Counters<VerifyOutcome>,
    pub verifications_allowed: Counter,
    pub verify_seconds: Histogram,
    pub cache_hits: Counter,
    pub cache_misses: Counter,
    pub logins: Counters<LoginOutcome>,
    pub refreshes: Counters<RefreshOutcome>,
    pub rechecks: Counters<RecheckOutcome>,
    pub quota_requests: QuotaCounters,
    pub member_queries: Counters<MemberOutcome>,
    pub relay_connections: Gauge,
}

impl Metrics {
    #[rustfmt::skip]
    pub fn new(quotas: &QuotaSettings) -> Self {
        let r = MetricRegistry::default();
        let verifications = r.counters("verifications", "outcome", "Answers to verify requests");
        let seconds = Histogram::new(exponential_buckets(0.000_01, 4.0, 10));
        Self {
            verifications_allowed: verifications.counter(&VerifyOutcome::Allowed),
            verifications,
            verify_seconds: r.add("verify_duration_seconds", "Time to decide a verify request", seconds),
            cache_hits: r.add("cache_hits", "Session look-ups answered from memory", Counter::default()),
            cache_misses: r.add("cache_misses", "Session look-ups that needed Postgres", Counter::default()),
            logins: r.counters("logins", "outcome", "Attempts to log in"),
            refreshes: r.counters("refreshes", "outcome", "Token refreshes made by this instance"),
            rechecks: r.counters("rechecks", "outcome", "Rechecks of sessions and JWTs with Supabase"),
            quota_requests: QuotaCounters::new(&r, quotas),
            member_queries: r.counters("member_queries", "outcome", "Calls of the member function"),
            relay_connections: r.add("relay_connections", "Open relayed connections", Gauge::default()),
            registry: r,
        }
    }
}

/// Counters by the labels `quota` and `outcome`.
pub struct QuotaCounters(Family<QuotaLabels, Counter>);

type QuotaLabels = [(&'static str, Arc<str>); 2];

impl QuotaCounters {
    fn new(registry: &MetricRegistry, quotas: &QuotaSettings) -> Self {
        let help = "Requests that met a quota";
        let counters = Self(registry.add("quota_requests", help, Family::default()));
        for quota in quotas.0.keys() {
            for outcome in QuotaOutcome::all() {
                counters.counter(quota.as_str().into(), outcome);
            }
        }
        counters
    }

    pub fn count(&self, quota: &Arc<str>, outcome: QuotaOutcome) {
        self.counter(Arc::clone(quota), outcome.text()).inc();
    }

    fn counter(&self, quota: Arc<str>, outcome: &str) -> Counter {
        let labels = [("quota", quota), ("outcome", outcome.into())];
        self.0.get_or_create_owned(&labels)
    }
}
