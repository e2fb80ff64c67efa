//! The pages of the login methods.

pub mod callback;
pub mod confirm;
mod dead_link;
mod flow;
pub mod mail;
mod mail_pages;
pub mod passkey;
pub mod password;
mod reauthentication;
pub mod second_factor;
pub mod social;
pub mod sso;
mod sso_error;
mod step;

pub use mail_pages::mail_form_path;
pub use step::login_context;
