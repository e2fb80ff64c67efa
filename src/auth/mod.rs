//! Authentication: sessions, tokens, and the flows that create and change them.

pub mod account;
mod backends;
mod cache;
pub mod cookies;
pub mod credentials;
pub mod hand_over;
mod identify;
pub mod jwt;
mod legacy;
pub mod local_accounts;
pub mod login;
pub mod members;
pub mod return_url;
pub mod session;
pub mod shared_link;
pub mod verification;

pub use backends::Backends;
pub use cache::{Barrier, FeedItem};
pub use identify::Identifier;
