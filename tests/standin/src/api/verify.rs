//! Spending a mailed link or code.

use url::Url;
use uuid::Uuid;

use super::mailer::{self, Slot};
use super::redirect::{self, error_pairs, token_pairs, with_fragment, with_query};
use crate::MailKind;
use crate::http::{Outcome, Refusal, Reply, Request, invalid, refusal};
use crate::world::World;

pub fn post(world: &mut World, request: &Request) -> Outcome {
    let (kind, email) = (request.field("type")?, request.field("email")?);
    let user = match (request.field("token_hash")?, request.field("token")?) {
        _ if kind.is_empty() => return Err(invalid("A type is required")),
        ("", code) if !code.is_empty() && !email.is_empty() => {
            let email = mailer::address(request).map_err(|refusal| Refusal {
                status: 422,
                ..refusal
            })?;
            by_code(world, kind, &email, code)?
        }
        (hash, "")
            if !hash.is_empty() && email.is_empty() && request.field("redirect_to")?.is_empty() =>
        {
            by_hash(world, kind, hash)?
        }
        _ => {
            return Err(invalid(
                "Give a token_hash alone, or an email address and a token",
            ));
        }
    };
    spend(world, user);
    Ok(world.sign_in(user, "otp").into_reply())
}

pub fn follow_link(world: &mut World, request: &Request) -> Outcome {
    let (kind, hash) = (request.query("type"), request.query("token"));
    if kind.is_empty() || hash.is_empty() {
        return Err(invalid("A type and a token are required"));
    }
    if hash.starts_with("pkce_") && MailKind::parse(kind).is_none() {
        return Err(refusal(500, "unexpected_failure", "Unexpected failure"));
    }
    let target = redirect::target(&world.options, request);
    let location = click(world, kind, hash, target.clone()).unwrap_or_else(|refusal| {
        let error = error_pairs(&refusal);
        let target = if hash.starts_with("pkce_") {
            with_query(target, &error)
        } else {
            target
        };
        with_fragment(target, &error)
    });
    Ok(Reply::redirect(303, &location))
}

fn click(world: &mut World, kind: &str, hash: &str, target: Url) -> Outcome<Url> {
    let user = by_hash(world, kind, hash)?;
    if !hash.starts_with("pkce_") {
        spend(world, user);
        let mut pairs = token_pairs(&world.sign_in(user, "otp"));
        pairs.push(("type", kind.into()));
        return Ok(with_fragment(target, &pairs));
    }
    let (now, method) = (world.now(), MailKind::parse(kind).map(mailer::flow_method));
    let newest = world
        .flows
        .iter_mut()
        .rfind(|flow| flow.user == Some(user) && Some(flow.method) == method)
        .ok_or_else(|| refusal(400, "flow_state_not_found", "No such flow"))?;
    if newest.method == "magiclink" {
        newest.started_at = now;
    }
    let code = newest.code.to_string();
    spend(world, user);
    Ok(with_query(target, &[("code", code)]))
}

fn by_hash(world: &World, kind: &str, hash: &str) -> Outcome<Uuid> {
    if kind != "email" && MailKind::parse(kind).is_none() {
        return Err(invalid("Invalid email verification type"));
    }
    let fits = |slot: Slot| kind == "email" || MailKind::parse(kind).map(Slot::from) == Some(slot);
    let (&(user, _), token) = world
        .mail_tokens
        .iter()
        .find(|((_, slot), token)| fits(*slot) && token.hash.as_deref() == Some(hash))
        .ok_or_else(expired)?;
    if world.users[&user].banned {
        return Err(banned());
    }
    if world.now() > token.sent_at + world.options.mail_token_lifetime {
        return Err(expired());
    }
    Ok(user)
}

fn by_code(world: &World, kind: &str, email: &str, code: &str) -> Outcome<Uuid> {
    if world.user_by_email(email).is_some_and(|user| user.banned) {
        return Err(banned());
    }
    let hash = mailer::token_hash(email, code);
    by_hash(world, kind, &hash)
        .or_else(|_| by_hash(world, kind, &format!("pkce_{hash}")))
        .map_err(|_| expired())
}

fn spend(world: &mut World, user: Uuid) {
    world.user_mut(user).confirm();
    for slot in [Slot::Confirmation, Slot::Recovery] {
        world
            .mail_tokens
            .entry((user, slot))
            .and_modify(|token| token.hash = None);
    }
}

fn expired() -> Refusal {
    refusal(403, "otp_expired", "Email link is invalid or has expired")
}

fn banned() -> Refusal {
    refusal(403, "user_banned", "User is banned")
}
