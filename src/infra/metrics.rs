//! Prometheus metrics. Every label value is a constant or a name in the settings, so none is unbounded.

use std::sync::Arc;

use prometheus_client::{
    collector::Collector,
    encoding::text::{encode_eof, encode_registry},
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::{Metric, Registry},
};

const PREFIX: &str = "vestibule";

/// Counters by an `outcome` label.
#[derive(Clone, Default)]
pub struct Outcomes(Family<[(&'static str, &'static str); 1], Counter>);

impl Outcomes {
    /// The counter itself, for a hot path to keep.
    pub fn counter(&self, outcome: &'static str) -> Counter {
        self.0.get_or_create_owned(&[("outcome", outcome)])
    }

    pub fn count(&self, outcome: &'static str) {
        self.counter(outcome).inc();
    }
}

/// Counters by the labels `quota` and `outcome`.
pub struct QuotaOutcomes(Family<QuotaLabels, Counter>);

type QuotaLabels = [(&'static str, Arc<str>); 2];

impl QuotaOutcomes {
    pub fn count(&self, quota: &Arc<str>, outcome: &'static str) {
        let labels = [("quota", Arc::clone(quota)), ("outcome", outcome.into())];
        self.0.get_or_create(&labels).inc();
    }
}

/// Counters by a `reason` label.
pub struct Reasons(Family<[(&'static str, &'static str); 1], Counter>);

impl Reasons {
    pub fn count(&self, reason: &'static str) {
        self.0.get_or_create(&[("reason", reason)]).inc();
    }
}

pub struct Metrics {
    registry: Registry,
    pub verifications: Outcomes,
    pub verifications_allowed: Counter,
    pub verify_seconds: Histogram,
    pub cache_hits: Counter,
    pub cache_misses: Counter,
    pub logins: Outcomes,
    pub refreshes: Outcomes,
    pub rechecks: Outcomes,
    pub quota_requests: QuotaOutcomes,
    pub member_queries: Outcomes,
    pub relay_connections: Gauge,
    pub relay_closes: Reasons,
    pub relay_refusals: Reasons,
    pub cached_sessions: Gauge,
    pub pool_connections: Gauge,
    pub pool_idle: Gauge,
    pub pool_waiting: Gauge,
    pub postgres_up: Gauge,
    pub listener_up: Gauge,
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix(PREFIX);
        let r = &mut registry;
        let verifications = Outcomes(add(r, "verifications", "Answers to verify requests"));
        let verify_seconds = Histogram::new(exponential_buckets(0.000_01, 4.0, 10));
        r.register(
            "verify_duration_seconds",
            "Time to decide a verify request",
            verify_seconds.clone(),
        );
        Self {
            verifications_allowed: verifications.counter("allowed"),
            verifications,
            verify_seconds,
            cache_hits: add(r, "cache_hits", "Session look-ups answered from memory"),
            cache_misses: add(r, "cache_misses", "Session look-ups that needed Postgres"),
            logins: Outcomes(add(r, "logins", "Attempts to log in")),
            refreshes: Outcomes(add(r, "refreshes", "Token refreshes made by this instance")),
            rechecks: Outcomes(add(
                r,
                "rechecks",
                "Rechecks of sessions and JWTs with Supabase",
            )),
            quota_requests: QuotaOutcomes(add(r, "quota_requests", "Requests that met a quota")),
            member_queries: Outcomes(add(r, "member_queries", "Calls of the member function")),
            relay_connections: add(r, "relay_connections", "Open relayed connections"),
            relay_closes: Reasons(add(r, "relay_closes", "Relayed connections that ended")),
            relay_refusals: Reasons(add(
                r,
                "relay_refusals",
                "Connections that the relay refused",
            )),
            cached_sessions: add(r, "cached_sessions", "Entries in this instance's cache"),
            pool_connections: add(r, "pool_connections", "Open pooled connections to Postgres"),
            pool_idle: add(r, "pool_idle_connections", "Pooled connections not in use"),
            pool_waiting: add(r, "pool_waiting", "Queries waiting for a connection"),
            postgres_up: add(
                r,
                "postgres_up",
                "Whether Postgres took the latest heartbeat",
            ),
            listener_up: add(r, "listener_up", "Whether notifications arrive"),
            registry,
        }
    }

    /// Encodes all metrics, with the `further` ones that were collected for this scrape.
    pub fn encode(&self, further: impl Collector) -> Result<String, std::fmt::Error> {
        let mut registry = Registry::with_prefix(PREFIX);
        registry.register_collector(Box::new(further));
        let mut text = String::new();
        encode_registry(&mut text, &self.registry)?;
        encode_registry(&mut text, &registry)?;
        encode_eof(&mut text)?;
        Ok(text)
    }
}

fn add<M: Metric + Default + Clone>(registry: &mut Registry, name: &str, help: &str) -> M {
    let metric = M::default();
    registry.register(name, help, metric.clone());
    metric
}
