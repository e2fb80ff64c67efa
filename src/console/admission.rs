//! Who is let in. Only the signed identity counts, so nothing depends on how nginx is set up or on
//! who can reach the port.

use actix_web::HttpRequest;
use uuid::Uuid;

use super::{problem::Problem, state::Console};
use crate::{access::Ladder, bearer::SignedIdentity};

/// Someone who may use the console.
pub struct SignedIn {
    pub user_id: Uuid,
    /// Empty if they have none.
    pub email: String,
    pub role: String,
}

pub fn admit(request: &HttpRequest, console: &Console) -> Result<SignedIn, Problem> {
    let token = request.headers().get("x-vestibule-identity");
    let token = token.ok_or(Problem::NoIdentity)?.as_bytes();
    let identity = console
        .verifier
        .verify(token)
        .map_err(Problem::Unverified)?;
    judge(identity, &console.settings.role, &console.ladder)
}

fn judge(identity: SignedIdentity, needed: &str, ladder: &Ladder) -> Result<SignedIn, Problem> {
    if !identity.session || identity.caller.is_some() {
        return Err(Problem::NotInPerson);
    }
    if !ladder.reaches(&identity.role, needed) {
        return Err(Problem::RoleTooLow);
    }
    if !identity.mfa {
        return Err(Problem::NoSecondFactor);
    }
    Ok(SignedIn {
        user_id: identity.sub,
        email: identity.email.unwrap_or_default(),
        role: identity.role,
    })
}
