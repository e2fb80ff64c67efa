//! Pins Supabase Auth's answers. The README says how to aim these tests at a real server.

mod account;
mod admin;
mod answer;
mod captcha;
mod client;
mod email_change;
mod email_verification;
mod grants;
mod limits;
mod mail;
mod malformed;
mod mfa;
mod mfa_kinds;
mod passkeys;
mod pkce;
mod project;
mod settings;
mod social;
mod sso;
mod standin_equipment;
mod standin_settings;
mod variant;
