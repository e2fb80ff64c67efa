//! The password and refresh grants of `/token`.

use serde_json::json;

use super::password::weakness;
use crate::Endpoint;
use crate::http::{Outcome, Request, for_postgres, invalid, refusal};
use crate::world::World;

pub fn password(world: &mut World, request: &Request) -> Outcome {
    let (email, password) = (request.field("email")?, request.field("password")?);
    match (email, request.field("phone")?) {
        ("", "") => return Err(invalid("An email address or a phone number is required")),
        ("", _) => {
            return Err(refusal(
                422,
                "phone_provider_disabled",
                "Phone logins are disabled",
            ));
        }
        (_, "") => {}
        _ => return Err(invalid("Give an email address or a phone number, not both")),
    }
    if !world.options.email_provider {
        return Err(refusal(
            422,
            "email_provider_disabled",
            "Email logins are disabled",
        ));
    }
    let wrong = || refusal(400, "invalid_credentials", "Invalid login credentials");
    let user = world
        .user_by_email(for_postgres(email)?)
        .filter(|user| user.password.is_some())
        .ok_or_else(wrong)?;
    if user.banned {
        return Err(refusal(400, "user_banned", "User is banned"));
    }
    if !user.has_password(password) {
        return Err(wrong());
    }
    if !user.confirmed {
        return Err(refusal(400, "email_not_confirmed", "Email not confirmed"));
    }
    world.ask_token_hook(user.id)?;
    let mut tokens = world.sign_in(user.id, "password");
    tokens.body["weak_password"] = json!(weakness(&world.options, password));
    Ok(tokens.into_reply())
}

/// Whether the real server would run bcrypt for this request.
pub fn hashes_a_password(world: &World, request: &Request) -> bool {
    request.endpoint == Endpoint::Password
        && request
            .field("email")
            .ok()
            .and_then(|email| world.user_by_email(email))
            .is_some_and(|user| user.password.is_some() && !user.banned)
}

pub fn refresh(world: &mut World, request: &Request) -> Outcome {
    let offered = request.field("refresh_token")?;
    if offered.len() != 12
        || !offered
            .bytes()
            .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9'))
    {
        return Err(invalid("Refresh token is not valid"));
    }
    let now = world.now();
    let mut session = world
        .sessions
        .values()
        .find(|session| session.knows(offered))
        .cloned()
        .ok_or_else(|| refusal(400, "refresh_token_not_found", "Refresh token not found"))?;
    if world.users[&session.user].banned {
        return Err(refusal(400, "user_banned", "User is banned"));
    }
    if world
        .options
        .session_timebox
        .is_some_and(|timebox| now > session.created_at + timebox)
    {
        return Err(refusal(400, "session_expired", "Session expired"));
    }
    let next = session.refresh(offered, world.options.reuse_interval, now);
    if next.is_some() {
        world.ask_token_hook(session.user)?;
    }
    let id = session.id;
    world.sessions.insert(id, session);
    let next = next.ok_or_else(|| {
        refusal(
            400,
            "refresh_token_already_used",
            "Refresh token already used",
        )
    })?;
    Ok(world.tokens(id, &next).into_reply())
}
