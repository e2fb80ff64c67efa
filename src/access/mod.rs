//! Who someone is and where they may go. Pure decisions: nothing here does I/O or reads a clock.

mod claims;
mod decision;
pub mod groups;
mod identity;
mod ladder;
mod partner;
mod pass;
mod resource;
mod sso;
pub mod strangers;
pub mod term_value;
mod terms;

pub use claims::{ClaimPath, ClaimRules};
pub use decision::{Decision, Denial, Visit, decide};
pub use identity::{Identity, Kind};
pub use ladder::Ladder;
pub use partner::PartnerUser;
pub use pass::{Pass, encoded};
pub use resource::{Membership, Resource};
pub use sso::{SsoAccount, SsoDomain};
pub use terms::{BadTerm, Terms};
