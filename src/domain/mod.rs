//! Values and rules that need no I/O and no clock.

pub mod email;
pub mod factor_kind;
pub mod identity;
pub mod keyring;
pub mod outage;
pub mod phone_number;
pub mod refusal;
pub mod token;

pub use vestibule_common::term_value;
