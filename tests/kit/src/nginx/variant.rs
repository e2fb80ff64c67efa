//! What the environment chooses for a test that does not choose for itself.

use std::env;

use super::Wiring;

/// One of the ways in which the same tests can run.
#[derive(Clone, Copy, Debug)]
pub struct Variant {
    /// `TEST_WIRING` is `includes`, which is the default, or `module`.
    pub wiring: Wiring,
    /// `TEST_HTTP` is `1.1`, which is the default, or `2`.
    pub http2: bool,
    /// `TEST_WORKERS` is the number of nginx's workers. The default is one.
    pub workers: usize,
}

impl Variant {
    /// The one that this run has.
    pub fn chosen() -> Self {
        let wirings = [("includes", Wiring::Includes), ("module", Wiring::Module)];
        let workers = env::var("TEST_WORKERS").map(|number| number.parse());
        Self {
            wiring: choice("TEST_WIRING", wirings),
            http2: choice("TEST_HTTP", [("1.1", false), ("2", true)]),
            workers: workers.unwrap_or(Ok(1)).expect("TEST_WORKERS is a number"),
        }
    }
}

/// Whether this run has chosen the module.
pub fn uses_module() -> bool {
    Variant::chosen().wiring == Wiring::Module
}

/// For a test whose configuration or right result depends on the chosen wiring.
pub fn by_wiring<T>(with_includes: T, with_module: T) -> T {
    match uses_module() {
        false => with_includes,
        true => with_module,
    }
}

/// The first choice is the default.
fn choice<T: Copy>(variable: &str, [(first, default), (second, other)]: [(&str, T); 2]) -> T {
    match env::var(variable) {
        Ok(value) if value == second => other,
        Ok(value) if value != first => panic!("{variable} must be {first} or {second}"),
        _ => default,
    }
}
