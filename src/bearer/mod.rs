//! JWTs: those that callers bring from Supabase, and those that Vestibule signs for the app.

mod jwks;
mod jwt;
mod signer;

pub use jwt::Jwts;
pub use signer::Signer;
