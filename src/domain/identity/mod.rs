//! Who someone is: their identity, the claims that it is read from, and the headers that apps get.

mod claims;
pub mod groups;
mod headers;
mod hierarchy;
mod partner;
mod resource;
mod sso;
pub mod strangers;
mod user;

pub use claims::{ClaimPath, ClaimRules};
pub use headers::{IdentityHeaders, encoded};
pub use hierarchy::RoleHierarchy;
pub use partner::PartnerUser;
pub use resource::{Membership, Resource};
pub use sso::{SsoAccount, SsoDomain};
pub use user::{Identity, IdentityKind};
