//! A Supabase login in front of any app behind nginx.
//!
//! Vestibule is a service, and its interface is its routes, settings and commands. The library
//! exports only the entry point of the `vestibule` binary.

#![warn(
    clippy::disallowed_methods,
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing
)]

mod access;
mod admin;
mod auth;
mod cli;
mod domain;
mod infra;
mod web;

pub use cli::run;

#[cfg(test)]
use vestibule_common::seeded;
