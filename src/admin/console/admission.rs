//! Who may use the console. Only the signed identity counts, so nothing depends on how nginx is set up
//! or on who can reach the port.

use actix_web::HttpRequest;

use super::{problem::ConsoleProblem, state::Console};
use crate::{admin::actions::Admin, web};

pub fn admit(request: &HttpRequest, console: &Console) -> Result<Admin, ConsoleProblem> {
    let token = request.headers().get("x-vestibule-identity");
    let token = token.ok_or(ConsoleProblem::NoIdentity)?.as_bytes();
    let identity = console.verifier.verify(token);
    let identity = identity.map_err(ConsoleProblem::Unverified)?;
    if !identity.session || identity.caller.is_some() {
        return Err(ConsoleProblem::NotInPerson);
    }
    if !console
        .hierarchy
        .reaches(&identity.role, &console.settings.role)
    {
        return Err(ConsoleProblem::RoleTooLow);
    }
    if !identity.mfa {
        return Err(ConsoleProblem::NoSecondFactor);
    }
    Ok(Admin {
        id: identity.sub,
        email: identity.email.unwrap_or_default(),
        role: identity.role,
        request: web::actor_behind(request, &console.trusted_proxies),
    })
}
