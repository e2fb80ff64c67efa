//! Black-box tests of the `vestibule` binary, through real Postgres, nginx and Chromium.
//!
//! They are one program, so that they link once and share one Postgres cluster.

mod access;
mod browser;
mod chaos;
mod compose;
mod console;
mod flows;
mod login;
mod module;
mod nginx;
mod operator;
mod relay;
mod resilience;
mod sites;
mod store;
