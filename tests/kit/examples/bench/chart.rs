//! One chart: Vestibule beside its peers.

use askama::Template;

use crate::results::{Results, Series, rounded};
use crate::scenarios::{INCLUDES, MODULE, Scenario};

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
    /// Each with its length and its label. Vestibule's two come first.
    bars: Vec<(u32, String)>,
}

impl Panel {
    fn new(title: &'static str, hint: &'static str, figures: Vec<f64>) -> Self {
        let largest = figures.iter().copied().fold(0.0, f64::max);
        let length = |figure: f64| (figure / largest * LONGEST_BAR).ceil() as u32;
        let bars = figures.iter().map(|&it| (length(it), rounded(it)));
        let bars = bars.collect();
        Self { title, hint, bars }
    }
}

/// Only from a run without failures that had peers, both behind nginx and alone.
pub fn draw(results: &Results) -> Option<String> {
    let of = |scenario| Some(&results.scenarios.get(&scenario)?.contestants);
    let (alone, behind_nginx) = (of(Scenario::Peers)?, of(Scenario::Nginx)?);
    if alone.len() < 2 || results.failures() > 0 {
        return None;
    }
    // The module and the includes ask the same service.
    let (service, peers) = alone.split_first()?;
    let peers = peers.iter().map(|peer| (peer.name.as_str(), peer));
    let ours = [(MODULE, service), (INCLUDES, service)];
    let (names, alone): (Vec<_>, Vec<_>) = ours.into_iter().chain(peers).unzip();
    let end_to_end = |name: &&str| {
        let same = behind_nginx.iter().find(|other| other.name == *name);
        Some(same?.per_second)
    };
    let end_to_end = names.iter().map(end_to_end).collect::<Option<_>>()?;
    let each = |figure: fn(&Series) -> f64| alone.iter().copied().map(figure).collect();
    let chart = Chart {
        names,
        panels: [
            Panel::new(
                "Requests a second",
                "through nginx; higher is better",
                end_to_end,
            ),
            Panel::new(
                "Checks per CPU-second",
                "without nginx; higher is better",
                each(|it| it.per_cpu_second),
            ),
            Panel::new(
                "Memory, MB",
                "without nginx; lower is better",
                each(|it| it.resident_mb),
            ),
        ],
        caption: format!(
            "Medians of {} rounds; {} build on {} cores",
            alone[0].rounds.len(),
            results.setting["build"],
            results.setting["cores"],
        ),
    };
    Some(chart.render().expect("the chart renders"))
}
