//! The pages of the ways in.

pub mod callback;
pub mod confirm;
mod flow;
pub mod mail;
mod mail_pages;
pub mod passkey;
pub mod password;
mod prove_again;
pub mod second_factor;
pub mod social;
pub mod sso;
mod sso_error;
mod step;

pub use mail_pages::mail_form_path;
