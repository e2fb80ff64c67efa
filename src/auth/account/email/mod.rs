//! Changing the email address: a user with a fresh login asks, and the mails' readers confirm.

mod confirmation;
mod link_context;
mod request;

pub use confirmation::EmailChangeConfirmation;
pub use link_context::EmailChange;
