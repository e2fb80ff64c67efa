//! What the handlers of pages and forms are built from.
//!
//! A handler takes a [`Page`] to render with, a [`Visitor`] if it must know who is signed in, and
//! a [`Submission`] if it answers a POST.

pub mod assets;
mod captcha;
mod client;
pub mod csp;
mod csrf;
mod explain;
pub mod factor_prompt;
pub mod form;
pub mod names;
pub mod notice;
mod page;
mod qr_code;
mod submission;
mod visitor;
mod way_on;

pub use explain::OUTAGE_RETRY_AFTER;
pub use form::Form;
pub use page::{Page, html, see_other, with_cookies};
pub use qr_code::QrCode;
pub use submission::Submission;
pub use visitor::Visitor;
pub use way_on::Retry;
