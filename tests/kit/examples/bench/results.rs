//! What was measured, as JSON and as two tables.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::scenarios::Scenario;
use crate::world::World;
use crate::{Options, load, procfs};

/// One contestant's turn.
#[derive(Serialize)]
pub struct Round {
    pub requests: u64,
    pub seconds: f64,
    /// The server's, not the load generator's.
    pub cpu_seconds: f64,
    pub p99_ms: Option<f64>,
    pub resident_mb: Option<f64>,
    pub failures: u64,
}

/// One contestant's rounds, and their medians. A figure that was not measured is NaN.
#[derive(Default, Serialize)]
pub struct Series {
    pub name: String,
    pub per_second: f64,
    pub per_cpu_second: f64,
    pub p99_ms: f64,
    pub resident_mb: f64,
    /// In all rounds together, and in the warm-up.
    pub failures: u64,
    pub rounds: Vec<Round>,
}

impl Series {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    pub fn add(&mut self, round: Round) {
        self.failures += round.failures;
        self.rounds.push(round);
        let of = |figure: fn(&Round) -> Option<f64>| median(self.rounds.iter().filter_map(figure));
        self.per_second = of(|round| Some(round.requests as f64 / round.seconds));
        self.per_cpu_second = of(|round| Some(round.requests as f64 / round.cpu_seconds));
        self.p99_ms = of(|round| round.p99_ms);
        self.resident_mb = of(|round| round.resident_mb);
    }

    /// Its rate as a share of that of a contestant with which it took turns. A shared machine
    /// changes its pace by the second, so each round is compared with its neighbour.
    pub fn share_of(&self, other: &Self) -> f64 {
        let rate = |round: &Round| round.requests as f64 / round.seconds;
        let pairs = self.rounds.iter().zip(&other.rounds);
        median(pairs.map(|(own, others)| rate(own) / rate(others)))
    }

    /// Its megabytes after each round.
    pub fn sizes(&self) -> Vec<f64> {
        let sizes = self.rounds.iter().filter_map(|round| round.resident_mb);
        sizes.collect()
    }

    pub fn requests(&self) -> f64 {
        self.rounds.iter().map(|round| round.requests as f64).sum()
    }
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let sorted = sorted(values);
    match sorted.len() {
        0 => f64::NAN,
        count => sorted[(count - 1) / 2].midpoint(sorted[count / 2]),
    }
}

pub fn p99(values: impl IntoIterator<Item = f64>) -> f64 {
    let sorted = sorted(values);
    let rank = (sorted.len() * 99).div_ceil(100).saturating_sub(1);
    sorted.get(rank).copied().unwrap_or(f64::NAN)
}

fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    Below(f64),
    Exactly(f64),
}

impl Target {
    fn is_met_by(self, figure: f64) -> bool {
        match self {
            Self::AtLeast(bound) => figure >= bound,
            Self::AtMost(bound) => figure <= bound,
            Self::Below(bound) => figure < bound,
            Self::Exactly(value) => figure == value,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Self::AtLeast(bound) => format!(">= {bound}"),
            Self::AtMost(bound) => format!("<= {bound}"),
            Self::Below(bound) => format!("< {bound}"),
            Self::Exactly(value) => format!("= {value}"),
        })
    }
}

#[derive(Serialize)]
struct Figure {
    what: String,
    /// `None` for a figure that only explains the others.
    target: Option<Target>,
    measured: f64,
    verdict: &'static str,
}

/// What one scenario found.
#[derive(Default, Serialize)]
pub struct Findings {
    figures: Vec<Figure>,
    pub contestants: Vec<Series>,
    /// Requests with a wrong answer or none. With any, no target counts as met.
    failures: u64,
}

impl Findings {
    pub fn new(contestants: Vec<Series>, other_failures: u64) -> Self {
        let failures: u64 = contestants.iter().map(|series| series.failures).sum();
        Self {
            figures: Vec::new(),
            contestants,
            failures: failures + other_failures,
        }
    }

    pub fn with(mut self, what: &str, target: impl Into<Option<Target>>, measured: f64) -> Self {
        let target = target.into();
        let verdict = match target {
            None => "",
            Some(_) if self.failures > 0 => "FAILED",
            Some(_) if measured.is_nan() => "not measured",
            Some(target) if target.is_met_by(measured) => "met",
            Some(_) => "missed",
        };
        self.figures.push(Figure {
            what: what.to_owned(),
            target,
            measured,
            verdict,
        });
        self
    }

    /// Adds those of another part of the same scenario.
    pub fn and(mut self, other: Self) -> Self {
        self.figures.extend(other.figures);
        self.contestants.extend(other.contestants);
        self.failures += other.failures;
        self
    }
}

#[derive(Serialize)]
pub struct Results {
    options: Options,
    pub setting: BTreeMap<String, String>,
    pub scenarios: BTreeMap<Scenario, Findings>,
}

impl Results {
    pub fn new(world: &World) -> Self {
        let token = world.answer.get("x-access-token");
        let from_proc = |path, name| procfs::field(path, name).unwrap_or_default();
        let build = if cfg!(debug_assertions) {
            "debug"
        } else {
            "release"
        };
        let facts = [
            ("build", build.to_owned()),
            ("cores", load::cores().to_string()),
            ("processor", from_proc("/proc/cpuinfo", "model name")),
            ("memory", from_proc("/proc/meminfo", "MemTotal")),
            ("open files", world.open_files.to_string()),
            ("Postgres", world.store.version.clone()),
            ("token bytes", token.map_or(0, |it| it.len()).to_string()),
        ];
        let facts = facts.map(|(name, fact)| (name.to_owned(), fact));
        let peers = world.peers.iter();
        let versions = peers.filter_map(|peer| Some((peer.name.clone(), peer.version.clone()?)));
        Self {
            options: world.options.clone(),
            setting: facts.into_iter().chain(versions).collect(),
            scenarios: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, scenario: Scenario, findings: Findings) {
        self.scenarios.insert(scenario, findings);
    }

    pub fn failures(&self) -> u64 {
        self.scenarios.values().map(|found| found.failures).sum()
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, fact) in &self.setting {
            write!(f, "\n{name}: {fact}")?;
        }
        writeln!(
            f,
            "\n\n{:10}{:36}{:>10}{:>12}{:>9}{:>9}{:>8}{:>10}",
            "", "Medians", "req/s", "CPU µs/req", "p99 ms", "RSS MB", "rounds", "failures"
        )?;
        for (scenario, findings) in &self.scenarios {
            for series in &findings.contestants {
                writeln!(
                    f,
                    "{:10}{:36}{:>10}{:>12}{:>9}{:>9}{:>8}{:>10}",
                    scenario.name(),
                    series.name,
                    rounded(series.per_second),
                    rounded(1e6 / series.per_cpu_second),
                    rounded(series.p99_ms),
                    rounded(series.resident_mb),
                    series.rounds.len(),
                    series.failures,
                )?;
            }
        }
        writeln!(
            f,
            "\n{:10}{:60}{:>9}{:>10}",
            "", "Figure", "target", "measured"
        )?;
        for (scenario, findings) in &self.scenarios {
            for figure in &findings.figures {
                let target = figure.target.map(|it| it.to_string()).unwrap_or_default();
                let (name, measured) = (scenario.name(), rounded(figure.measured));
                let Figure { what, verdict, .. } = figure;
                writeln!(f, "{name:10}{what:60}{target:>9}{measured:>10}  {verdict}")?;
            }
        }
        match self.failures() {
            0 => Ok(()),
            failures => writeln!(f, "\n{failures} requests failed."),
        }
    }
}

/// To three significant digits, but with all of the whole part.
pub fn rounded(figure: f64) -> String {
    let decimals = match figure.abs() {
        size if !size.is_finite() => return "-".to_owned(),
        size if size >= 100.0 || size.fract() == 0.0 => 0,
        10.0.. => 1,
        1.0.. => 2,
        _ => 3,
    };
    format!("{figure:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_and_p99_do_not_depend_on_order_or_outliers() {
        assert_eq!(median([900.0, 1.0, 2.0]), 2.0);
        assert_eq!(median([4.0, 1.0, 2.0, 900.0]), 3.0);
        assert_eq!(p99((1..=200).rev().map(f64::from)), 198.0);
        assert!(median([]).is_nan() && p99([]).is_nan());
    }

    #[test]
    fn a_target_is_met_only_by_a_figure_measured_without_failures() {
        let verdict = |failures, measured| {
            let findings = Findings::new(Vec::new(), failures);
            findings.with("", Target::AtMost(2.0), measured).figures[0].verdict
        };
        assert_eq!(verdict(0, 2.0), "met");
        assert_eq!(verdict(0, 2.1), "missed");
        assert_eq!(verdict(0, f64::NAN), "not measured");
        assert_eq!(verdict(1, 1.0), "FAILED");
    }
}
