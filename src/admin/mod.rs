//! What only an operator does: the console, `doctor`, the actions behind the commands, and the
//! queries and Supabase calls that only those make.
//!
//! This layer may use every other but `cli`. Nothing that `serve` runs may use it, so the process
//! that faces the internet never uses the admin key.

pub mod actions;
pub mod console;
pub mod db;
pub mod doctor;
pub mod settings;
pub mod supabase;
