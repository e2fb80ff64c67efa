//! The schema, and a session's life on one instance.

mod catalog;
mod growth;
mod migrations;
mod pages;
mod purge;
mod schema;
mod sessions;
mod upgrade;
