//! Who may use the console. Only the signed identity counts, so nothing depends on how nginx is set up
//! or on who can reach the port.

use actix_web::HttpRequest;
use uuid::Uuid;

use super::{problem::ConsoleProblem, state::Console};
use crate::{auth::jwt::SignedIdentity, domain::identity::RoleHierarchy};

/// Someone who may use the console.
pub struct SignedIn {
    pub user_id: Uuid,
    /// Empty if they have none.
    pub email: String,
    pub role: String,
}

pub fn admit(request: &HttpRequest, console: &Console) -> Result<SignedIn, ConsoleProblem> {
    let token = request.headers().get("x-vestibule-identity");
    let token = token.ok_or(ConsoleProblem::NoIdentity)?.as_bytes();
    let identity = console
        .verifier
        .verify(token)
        .map_err(ConsoleProblem::Unverified)?;
    judge(identity, &console.settings.role, &console.hierarchy)
}

fn judge(
    identity: SignedIdentity,
    needed: &str,
    hierarchy: &RoleHierarchy,
) -> Result<SignedIn, ConsoleProblem> {
    if !identity.session || identity.caller.is_some() {
        return Err(ConsoleProblem::NotInPerson);
    }
    if !hierarchy.reaches(&identity.role, needed) {
        return Err(ConsoleProblem::RoleTooLow);
    }
    if !identity.mfa {
        return Err(ConsoleProblem::NoSecondFactor);
    }
    Ok(SignedIn {
        user_id: identity.sub,
        email: identity.email.unwrap_or_default(),
        role: identity.role,
    })
}
