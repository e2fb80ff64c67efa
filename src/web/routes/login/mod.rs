//! The pages of the ways in.

pub mod callback;
pub mod confirm;
mod flow;
pub mod mail;
mod mail_pages;
pub mod password;
pub mod second_factor;
pub mod social;
mod step;

pub use mail_pages::mail_form_path;
