//! JWTs: those that callers bring from Supabase or a partner, and those that Vestibule signs for the app.

mod jwks;
mod jwt;
mod jwt_claims;
mod jwt_signature;
mod jwt_slot;
mod partner;
mod signer;
mod verifier;

pub use jwt::{JwtParts, Jwts};
pub use partner::Partner;
pub use signer::Signer;
pub use verifier::{SignedIdentity, Unverified, Verifier};
