//! Everything outside the process: settings, Postgres, Supabase, files and the clock.
//!
//! Of the other layers, this one may use only `domain`, and it knows nothing of actix. It holds what
//! `serve` needs: a query or call that only an operator makes belongs in `admin`.

pub mod audit;
pub mod clock;
pub mod config;
pub mod db;
pub mod http_client;
pub mod input;
pub mod language;
pub mod limits;
pub mod log;
pub mod metrics;
pub mod nginx;
pub mod output;
pub mod supabase;
pub mod tasks;
pub mod text_file;
pub mod upgrade;
