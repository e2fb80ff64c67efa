//! Spending a mailed link or code.

use serde_json::json;
use url::Url;
use uuid::Uuid;

use super::mailer::{self, Slot};
use super::redirect::{self, error_pairs, token_pairs, with_fragment, with_query};
use super::{account, email_change};
use crate::http::{Outcome, Refusal, Reply, Request, for_postgres, invalid, refusal, unexpected};
use crate::world::{Tokens, World};
use crate::{MailKind, random};

pub fn post(world: &mut World, request: &Request) -> Outcome {
    let (kind, email) = (request.field("type")?, request.field("email")?);
    let (user, slot) = match (request.field("token_hash")?, request.field("token")?) {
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
    if kind == "email_change" {
        let tokens = email_change::confirm(world, user, slot, !email.is_empty())?;
        let half_done = || Reply::ok(json!({"msg": email_change::HALF_DONE, "code": "200"}));
        return Ok(tokens.map_or_else(half_done, Tokens::into_reply));
    }
    Ok(sign_in(world, user, slot)?.into_reply())
}

pub fn follow_link(world: &mut World, request: &Request) -> Outcome {
    let (kind, hash) = (request.query("type"), request.query("token"));
    if kind.is_empty() || hash.is_empty() {
        return Err(invalid("A type and a token are required"));
    }
    if hash.starts_with("pkce_") && MailKind::parse(kind).is_none() {
        return Err(unexpected());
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
    let (user, slot) = by_hash(world, kind, hash)?;
    if kind == "email_change" {
        let pairs = match email_change::confirm(world, user, slot, false)? {
            Some(tokens) => [token_pairs(&tokens), vec![("type", kind.into())]].concat(),
            None => vec![("message", email_change::HALF_DONE.into())],
        };
        return Ok(with_fragment(target, &pairs));
    }
    if !hash.starts_with("pkce_") {
        let mut pairs = token_pairs(&sign_in(world, user, slot)?);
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
    spend(world, user, slot);
    Ok(with_query(target, &[("code", code)]))
}

fn by_hash(world: &World, kind: &str, hash: &str) -> Outcome<(Uuid, Slot)> {
    if kind != "email" && MailKind::parse(kind).is_none() {
        return Err(invalid("Invalid email verification type"));
    }
    let hash = for_postgres(hash)?;
    let fits = |slot: Slot| match slot {
        Slot::NewEmail | Slot::PresentEmail => kind == "email_change",
        _ => kind == "email" || MailKind::parse(kind).map(Slot::from) == Some(slot),
    };
    let (&(user, slot), token) = world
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
    Ok((user, slot))
}

fn by_code(world: &World, kind: &str, email: &str, code: &str) -> Outcome<(Uuid, Slot)> {
    if world.user_by_email(email).is_some_and(|user| user.banned) {
        return Err(banned());
    }
    let hash = mailer::token_hash(email, code);
    by_hash(world, kind, &hash)
        .or_else(|_| by_hash(world, kind, &format!("pkce_{hash}")))
        .map_err(|_| expired())
}

fn spend(world: &mut World, id: Uuid, slot: Slot) {
    let user = world.user_mut(id);
    if !user.confirmed {
        user.confirm();
    }
    user.has_verified_identity |= slot == Slot::Confirmation;
    if slot == Slot::Confirmation && user.invited_at.is_some() && user.password.is_none() {
        account::set_password(world, id, &random::token(64), None);
    }
    world.invalidate_mail_tokens(id);
}

fn sign_in(world: &mut World, user: Uuid, slot: Slot) -> Outcome<Tokens> {
    world.ask_token_hook(user)?;
    spend(world, user, slot);
    Ok(world.sign_in(user, "otp"))
}

fn expired() -> Refusal {
    refusal(403, "otp_expired", "Email link is invalid or has expired")
}

fn banned() -> Refusal {
    refusal(403, "user_banned", "User is banned")
}
