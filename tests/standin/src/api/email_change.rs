//! Changing an email address, with a mail to the new one and, by default, to the present one.

use std::time::SystemTime;

use url::Url;
use uuid::Uuid;

use super::mailer::{self, MailToken, Slot};
use super::pkce::CodeChallenge;
use super::redirect;
use crate::http::{Outcome, Request, refusal};
use crate::world::{Caller, Tokens, World};
use crate::{Mail, MailKind, random};

pub const HALF_DONE: &str = "One of two confirmations is accepted";

pub fn ask(world: &mut World, caller: Caller, request: &Request) -> Outcome<()> {
    let (new, user) = (mailer::address(request)?, &world.users[&caller.user]);
    let present = user.email.clone();
    if new == present {
        return Ok(());
    }
    if user.has_verified_factor() && !world.sessions[&caller.session].is_aal2() {
        return Err(refusal(
            401,
            "insufficient_aal",
            "The second factor is required",
        ));
    }
    if world.user_by_email(&new).is_some() {
        return Err(refusal(
            422,
            "email_exists",
            "That email address has an account",
        ));
    }
    mailer::check_limits(world, caller.user, MailKind::EmailChange)?;
    let prefix = CodeChallenge::in_body(request)?.map_or("", |_| "pkce_");
    let target = redirect::target(&world.options, request);
    let user = world.user_mut(caller.user);
    (user.new_email, user.has_confirmed_once) = (Some(new.clone()), false);
    user.email_change_sent_at = Some(SystemTime::now());
    if world.options.secure_email_change && !present.is_empty() {
        send(
            world,
            (caller.user, Slot::PresentEmail),
            present,
            prefix,
            &target,
        );
    }
    send(world, (caller.user, Slot::NewEmail), new, prefix, &target);
    Ok(())
}

fn send(world: &mut World, key: (Uuid, Slot), to: String, prefix: &str, target: &Url) {
    let (kind, code) = (MailKind::EmailChange, random::text(b"0123456789", 6));
    let token_hash = format!("{prefix}{}", mailer::token_hash(&to, &code));
    let token = MailToken {
        hash: Some(token_hash.clone()),
        sent_at: world.now(),
    };
    world.mail_tokens.insert(key, token);
    let link = mailer::link(world, kind, &token_hash, target);
    world.mailbox.deliver(Mail {
        to,
        kind,
        link,
        token_hash,
        code: Some(code),
    });
}

/// Gives no tokens for the first of two confirmations.
pub fn confirm(world: &mut World, id: Uuid, slot: Slot, by_code: bool) -> Outcome<Option<Tokens>> {
    let (options, user) = (&world.options, &world.users[&id]);
    let needs_both = options.secure_email_change && !options.autoconfirm && !user.email.is_empty();
    if needs_both && !user.has_confirmed_once {
        world.user_mut(id).has_confirmed_once = true;
        // Auth looks for a code's token without the prefix here, so it does not use that one up.
        let token = world.mail_tokens.get_mut(&(id, slot)).expect("a token");
        token
            .hash
            .take_if(|hash| !(by_code && hash.starts_with("pkce_")));
        return Ok(None);
    }
    world.ask_token_hook(id)?;
    let user = world.user_mut(id);
    let earlier = std::mem::replace(&mut user.email, user.new_email.take().expect("a change"));
    let first = user.email_change.take().map_or(earlier, |(first, _)| first);
    user.email_change = Some((first, SystemTime::now()));
    user.has_verified_identity = true;
    if let Some(providers) = user.app_metadata["providers"].as_array_mut()
        && !providers.contains(&"email".into())
    {
        providers.push("email".into());
    }
    if !user.confirmed {
        user.confirm();
    }
    world.invalidate_mail_tokens(id);
    Ok(Some(world.sign_in(id, "otp")))
}
