//! Why a login did not end in a session, or a change to an account was not made, and what follows
//! from each reason.

mod consequences;
mod password_rule;
mod reason;

pub use consequences::{Class, GuessCount, ProofState};
pub use password_rule::{Characters, PasswordRule};
pub use reason::Refusal;
