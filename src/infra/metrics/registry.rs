//! Registering metrics, each with its help and with all its series at 0. Prometheus sees no increase
//! in a series that appears only with its first count, so an alert would miss that one.

use std::{borrow::Borrow, fmt, marker::PhantomData};

use parking_lot::Mutex;
use prometheus_client::{
    collector::Collector,
    encoding::text::encode_registry,
    metrics::{counter::Counter, family::Family},
    registry::{Metric, Registry},
};
use strum::VariantNames;

/// A type that can list every value of a label. An enum derives strum's `VariantNames` and
/// `IntoStaticStr` to be one.
pub trait LabelValue {
    fn all() -> impl Iterator<Item = &'static str>;
    fn text(&self) -> &'static str;
}

impl<L: VariantNames> LabelValue for L
where
    for<'a> &'a L: Into<&'static str>,
{
    fn all() -> impl Iterator<Item = &'static str> {
        L::VARIANTS.iter().copied()
    }

    fn text(&self) -> &'static str {
        self.into()
    }
}

/// A counter for each value of one label.
pub struct Counters<L> {
    label: &'static str,
    family: Family<[(&'static str, &'static str); 1], Counter>,
    values: PhantomData<fn(L)>,
}

impl<L: LabelValue> Counters<L> {
    pub fn count(&self, value: impl Borrow<L>) {
        self.counter(value.borrow()).inc();
    }

    /// The counter itself, for a hot path to keep.
    pub fn counter(&self, value: &L) -> Counter {
        (self.family).get_or_create_owned(&[(self.label, value.text())])
    }
}

impl<L> Clone for Counters<L> {
    fn clone(&self) -> Self {
        Self {
            family: self.family.clone(),
            ..*self
        }
    }
}

pub struct MetricRegistry(Mutex<Registry>);

impl Default for MetricRegistry {
    fn default() -> Self {
        Self(Registry::with_prefix("vestibule").into())
    }
}

impl MetricRegistry {
    pub fn counters<L: LabelValue>(
        &self,
        name: &str,
        label: &'static str,
        help: &str,
    ) -> Counters<L> {
        let family = self.add(name, help, Family::<_, Counter>::default());
        for value in L::all() {
            family.get_or_create_owned(&[(label, value)]);
        }
        Counters {
            label,
            family,
            values: PhantomData,
        }
    }

    pub(super) fn add<M: Metric + Clone>(&self, name: &str, help: &str, metric: M) -> M {
        self.register(name, help, metric.clone());
        metric
    }

    pub(super) fn register(&self, name: &str, help: &str, metric: impl Metric) {
        self.0.lock().register(name, help, metric);
    }

    pub(super) fn register_collector(&self, collector: impl Collector) {
        self.0.lock().register_collector(Box::new(collector));
    }

    pub(super) fn encode(&self, text: &mut String) -> fmt::Result {
        encode_registry(text, &self.0.lock())
    }
}
