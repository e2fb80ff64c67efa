//! Everything outside the process: settings, Postgres, Supabase, files and the clock.

pub mod audit;
pub mod clock;
pub mod config;
pub mod db;
pub mod language;
pub mod limits;
pub mod metrics;
pub mod nginx;
pub mod output;
pub mod supabase;
pub mod tasks;
pub mod upgrade;
