//! JWTs: those that callers bring from Supabase or a partner, and those that Vestibule signs for the app.

mod jwks;
mod jwt;
mod partner;
mod signer;
mod verifier;

pub use jwt::Jwts;
pub use partner::Partner;
pub use signer::Signer;
pub use verifier::{SignedIdentity, Unverified, Verifier};
