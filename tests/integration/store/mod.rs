//! The schema, and a session's life on one instance.

mod backup;
mod catalog;
mod growth;
mod locks;
pub mod migrations;
mod pages;
mod purge;
mod schema;
mod sessions;
mod upgrade;
