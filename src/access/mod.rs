//! The access check: may this request pass, and as whom?
//!
//! A proxy's adapter parses the location's terms into a [`Policy`], describes the visitor's request
//! as a [`Request`], and turns the [`Outcome`] of [`Engine::check`] into its own kind of answer. No
//! adapter decides anything. Begin reading at `engine.rs`.

#![warn(clippy::wildcard_enum_match_arm)]

mod backend;
mod credential;
mod decision;
mod engine;
mod host_fault;
mod old_cookies;
mod origin;
mod outcome;
mod prompt;
mod request;
mod rules;
mod services;
mod steps;
#[cfg(test)]
mod tests;

pub use backend::{Caller, Dependency};
pub use engine::Engine;
pub use old_cookies::app_cookies;
pub use outcome::{Allowed, DenialReason, Outcome};
pub use policy::{BadTerm, Policy};
pub use prompt::Prompt;
pub use request::{Location, Request, RequestHeaders};
pub use rules::SiteRules;
pub use services::Services;
pub use term::{Term, TermKind, Wiring};
use vestibule_common::{policy, term};
