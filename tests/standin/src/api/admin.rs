//! What needs the service role.

use std::cmp::Reverse;

use serde_json::{Value, json};
use uuid::Uuid;

use super::mailer::{self, Letter};
use super::{account, mfa, not_found, password, redirect, sso};
use crate::http::{Outcome, Refusal, Reply, Request, for_postgres, invalid, refusal};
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
        ("GET", ["users"]) => list(world, request),
        ("GET", ["users", id]) => Ok(Reply::ok(world.users[&find(world, id)?].to_json())),
        ("PUT", ["users", id]) => update(world, find(world, id)?, request.json()?),
        ("DELETE", ["users", id, "factors", factor]) => {
            remove_factor(world, find(world, id)?, factor)
        }
        ("DELETE", ["users", id]) => {
            world.delete_user(find(world, id)?);
            Ok(Reply::ok(json!({})))
        }
        _ => Ok(not_found()),
    }
}

pub fn invite(world: &mut World, request: &Request) -> Outcome {
    require_admin(world, request)?;
    let is_new = world.user_by_email(&mailer::address(request)?).is_none();
    let user = unconfirmed_user(world, request, None)?;
    let redirect_to = redirect::target(&world.options, request);
    Letter {
        user,
        kind: MailKind::Invite,
        challenge: None,
        redirect_to,
    }
    .send(world)
    // The account is made in the same transaction.
    .inspect_err(|_| {
        if is_new {
            world.delete_user(user);
        }
    })?;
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

/// The newest first, and without their factors.
fn list(world: &World, request: &Request) -> Outcome {
    let number = |name, default| match request.query(name) {
        "" => Ok(default),
        text => text
            .parse::<usize>()
            .map_err(|_| invalid("Bad pagination parameters")),
    };
    let (page, per_page) = (number("page", 1)?, number("per_page", 50)?);
    let filter = for_postgres(request.query("filter"))?;
    let is_found = |user: &&User| {
        let name = user.user_metadata["full_name"].as_str().unwrap_or_default();
        has_match(&user.email, filter) || has_match(&name.to_lowercase(), &filter.to_lowercase())
    };
    let mut found: Vec<_> = world.users.values().filter(is_found).collect();
    found.sort_by_key(|user| Reverse(user.created_at));
    let shown = found
        .iter()
        .skip(page.saturating_sub(1) * per_page)
        .take(per_page);
    let shown = shown.map(|user| {
        let mut user = user.to_json();
        merge(&mut user, &json!({"factors": null}));
        user
    });
    let body = json!({"aud": "authenticated", "users": shown.collect::<Vec<_>>()});
    Ok(Reply::ok(body).header("x-total-count", found.len()))
}

/// Whether a part of `text` fits this pattern of SQL's LIKE.
fn has_match(text: &str, pattern: &str) -> bool {
    fn starts_like(text: &[u8], pattern: &[u8]) -> bool {
        match (pattern, text) {
            ([], _) => true,
            ([b'%', rest @ ..], _) => (0..=text.len()).any(|at| starts_like(&text[at..], rest)),
            ([b'_', rest @ ..], [_, text @ ..]) => starts_like(text, rest),
            ([b'\\', wanted, rest @ ..] | [wanted, rest @ ..], [byte, text @ ..]) => {
                wanted == byte && starts_like(text, rest)
            }
            (_, []) => false,
        }
    }
    starts_like(text.as_bytes(), format!("%{pattern}").as_bytes())
}

fn remove_factor(world: &mut World, user: Uuid, factor: &str) -> Outcome {
    let mut factors = world.users[&user].factors.iter();
    let index = factors.position(|it| it.id.to_string() == factor);
    let index = index.ok_or_else(|| refusal(404, "mfa_factor_not_found", "Factor not found"))?;
    Ok(mfa::remove(world, user, index))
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
