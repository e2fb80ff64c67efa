//! Auth's endpoints, as plain functions from a request to an answer.

mod account;
mod password;
mod project;
mod token;

pub use token::hashes_a_password;

use crate::Endpoint;
use crate::http::{Outcome, Reply, Request, refusal};
use crate::world::World;

pub fn answer(world: &mut World, request: &Request) -> Outcome {
    if world.options.rate_limits {
        let now = world.now();
        world
            .buckets
            .spend(request.endpoint, request.address, now)?;
    }
    if request.size > 1 << 20 {
        return Err(refusal(
            413,
            "request_entity_too_large",
            "The body is over 1 MiB",
        ));
    }
    match request.endpoint {
        Endpoint::Password => token::password(world, request),
        Endpoint::Refresh => token::refresh(world, request),
        Endpoint::OtherGrant => Err(refusal(
            400,
            "invalid_credentials",
            "unsupported_grant_type",
        )),
        Endpoint::Logout => account::logout(world, request),
        Endpoint::User => account::show(world, request),
        Endpoint::Settings => Ok(project::settings(world)),
        Endpoint::Health => Ok(project::health()),
        Endpoint::Jwks => Ok(project::jwks(world)),
        _ => Ok(not_found()),
    }
}

fn not_found() -> Reply {
    Reply::text(404, "text/plain; charset=utf-8", "404 page not found\n")
}
