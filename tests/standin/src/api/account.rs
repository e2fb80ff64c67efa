//! What signed-in users do with their own account.

use crate::http::{Outcome, Reply, Request, invalid};
use crate::world::World;

pub fn show(world: &World, request: &Request) -> Outcome {
    let caller = world.authenticate(request)?;
    Ok(Reply::ok(world.users[&caller.user].to_json()))
}

pub fn logout(world: &mut World, request: &Request) -> Outcome {
    let caller = world.authenticate(request)?;
    match request.query("scope") {
        "" | "global" => world.end_sessions(caller.user, |_| true),
        "local" => world.end_sessions(caller.user, |session| session.id == caller.session),
        "others" => world.end_sessions(caller.user, |session| session.id != caller.session),
        _ => return Err(invalid("Unsupported logout scope")),
    }
    Ok(Reply::empty(204))
}
