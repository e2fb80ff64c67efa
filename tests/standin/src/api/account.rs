//! What signed-in users do with their own account.

use std::time::Duration;

use uuid::Uuid;

use super::{email_change, password};
use crate::http::{Outcome, Reply, Request, invalid, refusal};
use crate::user::merge;
use crate::world::{Caller, World};

const RECENT_LOGIN: Duration = Duration::from_secs(24 * 3600);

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

pub fn update(world: &mut World, request: &Request) -> Outcome {
    let caller = world.authenticate(request)?;
    world.spend_from_bucket(request)?;
    let (body, data) = (request.json()?, request.metadata()?);
    if !body["phone"].is_null() {
        return Err(refusal(
            501,
            "unexpected_failure",
            "The stand-in does not change phone numbers",
        ));
    }
    let new_password = body["password"].as_str();
    if let Some(new_password) = new_password {
        password::check(&world.options, new_password)?;
    }
    if !body["app_metadata"].is_null() {
        return Err(refusal(
            403,
            "not_admin",
            "Only an administrator can write app_metadata",
        ));
    }
    if let Some(new_password) = new_password {
        may_change_password(world, caller, request, new_password)?;
        set_password(world, caller.user, new_password, Some(caller.session));
    }
    if !body["email"].is_null() {
        email_change::ask(world, caller, request)?;
    }
    let user = world.user_mut(caller.user);
    merge(&mut user.user_metadata, &data);
    Ok(Reply::ok(user.to_json()))
}

fn may_change_password(world: &World, caller: Caller, request: &Request, new: &str) -> Outcome<()> {
    let (user, session) = (&world.users[&caller.user], &world.sessions[&caller.session]);
    if user.has_verified_factor() && !session.is_aal2() {
        return Err(refusal(
            401,
            "insufficient_aal",
            "The second factor is required",
        ));
    }
    if user.sso_provider.is_some() {
        return Err(refusal(422, "user_sso_managed", "The provider manages it"));
    }
    if world.options.require_reauthentication && world.now() > session.created_at + RECENT_LOGIN {
        // The stand-in mails no nonce, so none is right.
        return Err(match request.field("nonce")? {
            "" => refusal(
                400,
                "reauthentication_needed",
                "Reauthentication is required",
            ),
            _ => refusal(422, "reauthentication_not_valid", "The nonce is wrong"),
        });
    }
    let current = request.field("current_password")?;
    let came_by_mail = matches!(session.method, "otp" | "magiclink" | "recovery");
    if world.options.require_current_password && user.password.is_some() && !came_by_mail {
        if current.is_empty() {
            return Err(refusal(
                400,
                "current_password_required",
                "The current password is required",
            ));
        }
        if !user.has_password(current) {
            return Err(refusal(
                400,
                "current_password_invalid",
                "The current password is wrong",
            ));
        }
    }
    if user.has_password(new) {
        return Err(refusal(
            422,
            "same_password",
            "The new password must differ from the old one",
        ));
    }
    Ok(())
}

/// Also forgets all mail sent, and ends every session but `keep`.
pub fn set_password(world: &mut World, user: Uuid, password: &str, keep: Option<Uuid>) {
    let account = world.user_mut(user);
    account.password = Some(password.into());
    (account.confirmation_sent_at, account.recovery_sent_at) = (None, None);
    account.email_change_sent_at = None;
    world.mail_tokens.retain(|(owner, _), _| *owner != user);
    world.end_sessions(user, |session| Some(session.id) != keep);
}
