//! The geometry of the overview's bar chart.
//!
//! Widths are percentages and heights are pixels, so the chart fills any screen without scaling its text.

use time::OffsetDateTime;

use crate::admin::db::DayCounts;

/// Each series' CSS class and label.
pub const SERIES: [(&str, &str); 3] = [
    ("logins", "Logins"),
    ("failures", "Failures"),
    ("lockouts", "Lock-outs"),
];

const TOP: f64 = 20.0;
const BOTTOM: f64 = 200.0;
/// Room for the numbers of the scale.
const LEFT: f64 = 6.0;
/// A count of one stays visible beside thousands.
const LOWEST_BAR: f64 = 2.0;

pub struct Chart {
    /// Each grid line's count and vertical position, from zero up.
    pub scale: [(i64, f64); 3],
    pub days: Vec<ChartDay>,
    pub bar_width: f64,
}

pub struct ChartDay {
    /// Such as "31 January".
    pub name: String,
    pub of_month: u8,
    pub middle: f64,
    /// One bar for each of [`SERIES`].
    pub bars: Vec<Bar>,
}

pub struct Bar {
    pub series: (&'static str, &'static str),
    pub count: i64,
    pub x: f64,
    pub y: f64,
    pub height: f64,
}

impl Chart {
    pub fn of(days: &[DayCounts]) -> Self {
        let counts = |day: &DayCounts| [day.logins, day.failures, day.lockouts];
        let step = round_step(days.iter().flat_map(counts).max().unwrap_or_default());
        let height = |count: i64| (BOTTOM - TOP) * count as f64 / (2 * step) as f64;
        let day_width = (100.0 - LEFT) / days.len() as f64;
        // The fourth quarter of a day is the gap.
        let bar_width = day_width / 4.0;

        let days = days.iter().zip(0..).map(|(day, number)| {
            let middle = LEFT + day_width * (f64::from(number) + 0.5);
            let placed = SERIES.into_iter().zip(counts(day)).zip([-1.5, -0.5, 0.5]);
            let bars = placed.map(|((series, count), offset)| {
                let height = match count {
                    0 => 0.0,
                    _ => height(count).max(LOWEST_BAR),
                };
                Bar {
                    series,
                    count,
                    x: middle + offset * bar_width,
                    y: BOTTOM - height,
                    height,
                }
            });
            let date = OffsetDateTime::from(day.day);
            ChartDay {
                name: format!("{} {}", date.day(), date.month()),
                of_month: date.day(),
                middle,
                bars: bars.collect(),
            }
        });
        Self {
            scale: [0, step, 2 * step].map(|count| (count, BOTTOM - height(count))),
            days: days.collect(),
            bar_width,
        }
    }
}

/// The smallest round step of which two reach `highest`.
fn round_step(highest: i64) -> i64 {
    let powers = (0..18).map(|exponent| 10_i64.pow(exponent));
    let mut steps = powers.flat_map(|power| [1, 2, 3, 5].map(|digit| digit * power));
    steps.find(|step| 2 * step >= highest).unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_is_round_and_holds_the_highest_bar() {
        assert_eq!(
            [0, 2, 3, 7, 11, 100, 101].map(round_step),
            [1, 1, 2, 5, 10, 50, 100]
        );
    }

    #[test]
    fn bars_are_in_proportion_and_only_nothing_is_invisible() {
        let day = |logins, failures, lockouts| DayCounts {
            day: std::time::UNIX_EPOCH,
            logins,
            failures,
            lockouts,
        };
        let chart = Chart::of(&[day(10_000, 5_000, 1), day(0, 0, 0)]);
        let bars = chart.days.iter().flat_map(|day| &day.bars);
        let heights: Vec<_> = bars.map(|bar| bar.height).collect();
        assert_eq!(heights, [180.0, 90.0, LOWEST_BAR, 0.0, 0.0, 0.0]);
        assert_eq!(chart.days[0].name, "1 January");
    }
}
