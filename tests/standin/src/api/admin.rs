//! What needs the service role.

use serde_json::{Value, json};
use uuid::Uuid;

use super::mailer::{self, Letter};
use super::{account, not_found, password, redirect, sso};
use crate::http::{Outcome, Refusal, Reply, Request, invalid, refusal};
use crate::user::merge;
use crate::world::World;
use crate::{MailKind, User, random};

pub fn answer(world: &mut World, request: &Request) -> Outcome {
    require_admin(world, request)?;
    let segments: Vec<_> = request.path.split('/').skip(2).collect();
    match (request.method.as_str(), segments.as_slice()) {
        ("POST", ["generate_link"]) => generate_link(world, request),
        ("POST", ["sso", "providers"]) => sso::register(world, request),
        ("PUT", ["sso", "providers", id]) => sso::update(world, id, request),
        ("POST", ["users"]) => create(world, request),
        ("GET", ["users", id]) => Ok(Reply::ok(world.users[&find(world, id)?].to_json())),
        ("PUT", ["users", id]) => update(world, find(world, id)?, request.json()?),
        ("DELETE", ["users", id]) => {
            world.delete_user(find(world, id)?);
            Ok(Reply::ok(json!({})))
        }
        _ => Ok(not_found()),
    }
}

pub fn invite(world: &mut World, request: &Request) -> Outcome {
    require_admin(world, request)?;
    let user = unconfirmed_user(world, request, None)?;
    let redirect_to = redirect::target(&world.options, request);
    Letter {
        user,
        kind: MailKind::Invite,
        challenge: None,
        redirect_to,
    }
    .send(world)?;
    Ok(Reply::ok(world.users[&user].to_json()))
}

pub fn require_admin(world: &World, request: &Request) -> Outcome<()> {
    match world.bearer_claims(request)?["role"].as_str() {
        Some("service_role" | "supabase_admin") => Ok(()),
        _ => Err(refusal(403, "not_admin", "User not allowed")),
    }
}

fn find(world: &World, id: &str) -> Outcome<Uuid> {
    id.parse()
        .ok()
        .filter(|id| world.users.contains_key(id))
        .ok_or_else(no_such_user)
}

fn create(world: &mut World, request: &Request) -> Outcome {
    let email = mailer::address(request)?;
    if world.user_by_email(&email).is_some() {
        return Err(email_exists());
    }
    let id = world.add_user(User::new(email, random::token(64)).unconfirmed());
    update(world, id, request.json()?).inspect_err(|_| world.delete_user(id))
}

fn update(world: &mut World, id: Uuid, body: &Value) -> Outcome {
    if let Some(password) = body["password"].as_str() {
        password::check(&world.options, password)?;
        account::set_password(world, id, password, None);
    }
    let user = world.user_mut(id);
    merge(&mut user.app_metadata, &body["app_metadata"]);
    merge(&mut user.user_metadata, &body["user_metadata"]);
    if body["email_confirm"] == true {
        user.confirm();
    }
    if let Some(duration) = body["ban_duration"].as_str() {
        user.banned = duration != "none";
    }
    Ok(Reply::ok(user.to_json()))
}

fn generate_link(world: &mut World, request: &Request) -> Outcome {
    let known = world
        .user_by_email(&mailer::address(request)?)
        .map(|user| user.id);
    let kind =
        MailKind::parse(request.field("type")?).ok_or_else(|| invalid("Unknown link type"))?;
    let (user, kind) = match (kind, known) {
        (MailKind::EmailChange, _) => return Err(invalid("The stand-in makes no such link")),
        (MailKind::MagicLink | MailKind::Recovery, Some(user)) => (user, kind),
        (MailKind::Recovery, None) => return Err(no_such_user()),
        (MailKind::MagicLink, None) => (unconfirmed_user(world, request, None)?, MailKind::Signup),
        (MailKind::Invite, _) => (unconfirmed_user(world, request, None)?, kind),
        (MailKind::Signup, _) => (
            unconfirmed_user(world, request, Some(request.field("password")?))?,
            kind,
        ),
    };
    let redirect_to = redirect::allowed(&world.options, request.field("redirect_to")?)
        .unwrap_or_else(|| redirect::target(&world.options, request));
    let mut body = world.users[&user].to_json();
    body["redirect_to"] = json!(redirect_to.as_str());
    let mail = Letter {
        user,
        kind,
        challenge: None,
        redirect_to,
    }
    .write(world);
    let link = json!({
        "action_link": mail.link, "email_otp": mail.code,
        "hashed_token": mail.token_hash, "verification_type": kind.as_str(),
    });
    merge(&mut body, &link);
    Ok(Reply::ok(body))
}

fn unconfirmed_user(world: &mut World, request: &Request, password: Option<&str>) -> Outcome<Uuid> {
    let email = mailer::address(request)?;
    match world.user_by_email(&email) {
        Some(user) if user.confirmed => Err(email_exists()),
        Some(user) => Ok(user.id),
        None => {
            let mut user = User::without_password(email).unconfirmed();
            user.password = password.map(Into::into);
            Ok(world.add_user(user.user_metadata(request.json()?["data"].clone())))
        }
    }
}

fn no_such_user() -> Refusal {
    refusal(404, "user_not_found", "User not found")
}

fn email_exists() -> Refusal {
    refusal(422, "email_exists", "The address is taken")
}
