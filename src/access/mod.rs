//! The access check: may this request pass, and as whom?

mod decision;
mod terms;

pub use decision::{Decision, Denial, Visit, decide};
pub use terms::{BadTerm, Terms};
