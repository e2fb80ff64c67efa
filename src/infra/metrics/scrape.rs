//! The metrics that are read when a scrape asks for them.

use std::fmt;

use prometheus_client::{
    collector::Collector,
    encoding::text::encode_eof,
    metrics::{counter::ConstCounter, gauge::ConstGauge},
};

use super::registry::MetricRegistry;
use crate::infra::{
    db::{Db, PostgresHealth},
    log,
};

pub struct Scrape(MetricRegistry);

impl Scrape {
    pub const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

    /// What both `serve` and the console report. `supabase_up` is `None` if the process never calls
    /// Supabase.
    #[rustfmt::skip]
    pub fn new(db: &Db, postgres: PostgresHealth, supabase_up: Option<bool>) -> Self {
        let (scrape, pool) = (Self(MetricRegistry::default()), db.pool_status());
        scrape.gauge("pool_connections", "Open pooled connections to Postgres", pool.size);
        scrape.gauge("pool_idle_connections", "Pooled connections not in use", pool.available);
        scrape.gauge("pool_waiting", "Queries waiting for a connection", pool.waiting);
        scrape.gauge("postgres_up", "Whether Postgres answers and takes writes", postgres.is_ok());
        if let Some(is_up) = supabase_up {
            scrape.gauge("supabase_up", "Whether Supabase Auth answers", is_up);
        }
        let dropped = ConstCounter::new(log::dropped_lines());
        scrape.0.register("log_lines_dropped", "Log lines that standard error did not take", dropped);
        scrape
    }

    pub fn gauge(&self, name: &str, help: &str, value: impl TryInto<i64>) {
        let value = value.try_into().unwrap_or(i64::MAX);
        self.0.register(name, help, ConstGauge::new(value));
    }

    pub fn collect(&self, collector: impl Collector) {
        self.0.register_collector(collector);
    }

    /// Encodes these metrics after those that the process has `counted`.
    pub fn encode(self, counted: &MetricRegistry) -> Result<String, fmt::Error> {
        let mut text = String::new();
        counted.encode(&mut text)?;
        self.0.encode(&mut text)?;
        encode_eof(&mut text)?;
        Ok(text)
    }
}
