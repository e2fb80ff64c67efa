//! JWTs: those that callers bring from Supabase or a partner, and those that Vestibule signs for the app.

mod claims;
mod jwks;
mod partner;
mod signature;
mod signer;
mod slot;
mod supabase;
mod verifier;

pub use partner::Partner;
pub use signer::Signer;
pub use supabase::Jwts;
pub use verifier::{IdentityVerifier, Unverified};
