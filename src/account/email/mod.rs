//! Changing the email address: a user with a fresh login asks, and the mails' readers confirm.

mod confirmation;
mod postmark;
mod request;

pub use postmark::EmailChange;
