//! The metrics that Postgres has about all instances' sessions. A scrape does not wait for a slow
//! count, and what is not known is left out.

use std::{fmt, sync::Arc, time::Duration};

use parking_lot::Mutex;
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, NoLabelSet},
    metrics::MetricType,
};
use tokio::time::{Instant, timeout};

use super::Sessions;
use crate::infra::{
    db,
    db::SessionLengths,
    tasks::{Background, SingleFlight},
};

/// Counting the sessions reads the whole table.
const COUNT_KEPT_FOR: Duration = Duration::from_secs(30);
const LENGTHS_KEPT_FOR: Duration = Duration::from_secs(1);
/// A slow metric reaches the scrape after the one that asked for it, which may be two minutes later.
const TOO_OLD: Duration = Duration::from_secs(150);
/// A scrape waits for a metric whose last query was this quick, but not beyond `PATIENCE`.
const QUICK: Duration = Duration::from_millis(50);
const PATIENCE: Duration = Duration::from_millis(500);

pub struct SessionMetrics {
    live: CachedMetric<i64>,
    lengths: CachedMetric<Vec<SessionLengths>>,
}

impl SessionMetrics {
    pub fn new(background: &Background) -> Self {
        Self {
            live: CachedMetric::new(COUNT_KEPT_FOR, background),
            lengths: CachedMetric::new(LENGTHS_KEPT_FOR, background),
        }
    }
}

impl Sessions {
    /// What Postgres knows about the sessions of all instances, for one scrape.
    pub async fn metrics(&self) -> impl Collector + use<> {
        let SessionMetrics { live, lengths } = &self.session_metrics;
        let (db, other) = (self.db.clone(), self.db.clone());
        let (live, lengths) = tokio::join!(
            live.get(async move { db.count_sessions().await }),
            lengths.get(async move { other.session_lengths().await }),
        );
        SessionCollector { live, lengths }
    }
}

struct CachedMetric<T> {
    kept_for: Duration,
    latest: Arc<Mutex<Option<MetricSample<T>>>>,
    reads: SingleFlight<()>,
}

#[derive(Clone)]
struct MetricSample<T> {
    /// `None` if the query failed.
    value: Option<T>,
    at: Instant,
    took: Duration,
}

impl<T: Clone + Send + 'static> CachedMetric<T> {
    fn new(kept_for: Duration, background: &Background) -> Self {
        Self {
            kept_for,
            latest: Arc::default(),
            reads: SingleFlight::new(background),
        }
    }

    async fn get(&self, read: impl Future<Output = db::Result<T>> + Send + 'static) -> Option<T> {
        let last = self.latest.lock().clone();
        let is_stale = |last: &MetricSample<T>| last.at.elapsed() >= self.kept_for;
        if last.as_ref().is_none_or(is_stale) {
            let latest = Arc::clone(&self.latest);
            let reading = self.reads.join((), async move {
                let began = Instant::now();
                let value = read.await.ok();
                let (at, took) = (Instant::now(), began.elapsed());
                *latest.lock() = Some(MetricSample { value, at, took });
                Ok(())
            });
            if last.is_none_or(|last| last.took < QUICK || last.at.elapsed() >= TOO_OLD) {
                let _ = timeout(PATIENCE, reading).await;
            }
        }
        let latest = self.latest.lock().clone()?;
        latest.value.filter(|_| latest.at.elapsed() < TOO_OLD)
    }
}

#[derive(Debug)]
struct SessionCollector {
    live: Option<i64>,
    lengths: Option<Vec<SessionLengths>>,
}

impl Collector for SessionCollector {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        if let Some(live) = &self.live {
            let help = "Live sessions in Postgres, for all instances.";
            encoder
                .encode_descriptor("active_sessions", help, None, MetricType::Gauge)?
                .encode_gauge(live)?;
        }
        if let Some(lengths) = &self.lengths {
            let name = "session_duration_seconds";
            let help = "From a login to the end of its session, for all instances.";
            let mut family = encoder.encode_descriptor(name, help, None, MetricType::Histogram)?;
            for ended in lengths {
                let bounds = ended.bounds.iter().copied();
                let counts = ended.counts.iter().map(|count| count.cast_unsigned());
                let buckets: Vec<_> = bounds.zip(counts.clone()).collect();
                family
                    .encode_family(&[("reason", ended.reason.as_str())])?
                    .encode_histogram::<NoLabelSet>(ended.seconds, counts.sum(), &buckets, None)?;
            }
        }
        Ok(())
    }
}
