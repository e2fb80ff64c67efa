//! The console: the admin's pages, in a process of their own that stands behind Vestibule as any app.
//!
//! A handler takes a [`page::ConsolePage`], which exists only for an admin, and a POST also takes a
//! [`submission::ConsoleSubmission`]. A change is a [`confirmation::Confirmation`] at GET, and at POST
//! to the same path the change itself and [`page::ConsolePage::done`].

mod admission;
mod assets;
mod batches;
mod chart;
mod confirmation;
mod console_url;
mod csrf;
mod failure;
mod listing;
mod middleware;
mod page;
mod problem;
mod routes;
mod server;
mod spreadsheet;
mod state;
mod submission;
mod words;

#[cfg(test)]
pub use csrf::ConsoleFormToken;
pub use server::serve;
pub use state::{Console, ConsoleProcessSettings};
