//! One chart: Vestibule beside its peers, or without peers beside the bare handler.

use askama::Template;

use crate::results::{Results, Series, rounded};
use crate::scenarios::Scenario;

const LONGEST_BAR: f64 = 135.0;

#[derive(Template)]
#[template(path = "bench.svg")]
struct Chart<'a> {
    names: Vec<&'a str>,
    panels: [Panel; 3],
    caption: String,
}

struct Panel {
    title: &'static str,
    hint: &'static str,
    /// Each with its length and its label. Vestibule's comes first.
    bars: Vec<(u32, String)>,
}

pub fn draw(results: &Results) -> Option<String> {
    let (contestants, work) = [
        (Scenario::Peers, "One session"),
        (Scenario::Warm, "Cached sessions in rotation"),
    ]
    .into_iter()
    .filter_map(|(scenario, work)| Some((&results.scenarios.get(&scenario)?.contestants, work)))
    .find(|(all, _)| all.len() > 1 && all.iter().all(|series| series.failures == 0))?;

    let panel = |title, hint, figure: fn(&Series) -> f64| {
        let largest = contestants.iter().map(figure).fold(0.0, f64::max);
        let bar = |value: f64| {
            (
                (value / largest * LONGEST_BAR).ceil() as u32,
                rounded(value),
            )
        };
        let bars = contestants.iter().map(figure).map(bar).collect();
        Panel { title, hint, bars }
    };
    let (more, less) = ("higher is better", "lower is better");
    let chart = Chart {
        names: contestants.iter().map(|it| it.name.as_str()).collect(),
        panels: [
            panel("Requests per CPU-second", more, |it| it.per_cpu_second),
            panel("p99 latency, ms", less, |it| it.p99_ms),
            panel("Memory, MB", less, |it| it.resident_mb),
        ],
        caption: format!(
            "{work}; medians of {} rounds; {} build on {} cores",
            contestants[0].rounds.len(),
            results.setting["build"],
            results.setting["cores"],
        ),
    };
    Some(chart.render().expect("the chart renders"))
}
