//! Counts the steps that a check takes, so that tests can see how they grow without timing anything.

use std::cell::Cell;

thread_local! {
    static STEPS: Cell<usize> = const { Cell::new(0) };
}

pub fn count(steps: usize) {
    STEPS.set(STEPS.get() + steps);
}

pub fn steps_of(work: impl FnOnce()) -> usize {
    STEPS.set(0);
    work();
    STEPS.get()
}
