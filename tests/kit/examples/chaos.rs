//! What `make chaos` runs. `DURATION` is in seconds; `SEED` repeats the faults of an earlier run.
//! It runs with the includes and then with the module, unless `TEST_WIRING` names one.

use std::env;
use std::process::ExitCode;
use std::time::Duration;

use kit::chaos::{self, Report};
use kit::{Variant, Wiring};

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let (seed, seconds) = match (number("SEED"), number("DURATION")) {
        (Ok(seed), Ok(seconds)) => (
            seed.unwrap_or_else(|| rand::random::<u32>().into()),
            seconds.unwrap_or(120),
        ),
        (Err(fault), _) | (_, Err(fault)) => {
            eprintln!("{fault}");
            return ExitCode::from(2);
        }
    };
    println!("To repeat these faults: make chaos SEED={seed} DURATION={seconds}");
    let wirings = match env::var_os("TEST_WIRING") {
        Some(_) => vec![Variant::chosen().wiring],
        None => vec![Wiring::Includes, Wiring::Module],
    };
    let mut is_clean = true;
    for wiring in wirings {
        println!("\nWiring: {wiring:?}");
        let history = chaos::run(seed, Duration::from_secs(seconds), wiring).await;
        let report = Report::of(&history);
        println!("{report}");
        is_clean &= report.is_clean();
    }
    ExitCode::from(u8::from(!is_clean))
}

fn number(name: &str) -> Result<Option<u64>, String> {
    let value = env::var(name).ok().filter(|value| !value.is_empty());
    let number = value.map(|value| value.parse::<u32>().map(u64::from));
    number
        .transpose()
        .map_err(|error| format!("{name} must be a whole number: {error}"))
}
