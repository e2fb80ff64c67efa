//! Pins Supabase Auth's answers. The README says how to aim these tests at a real server.

mod account;
mod client;
mod grants;
mod mail;
mod mfa;
mod pkce;
mod project;
mod social;
mod standin_equipment;
mod standin_settings;
