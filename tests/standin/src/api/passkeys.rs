//! Passkeys: registering and managing them, and signing in with one.

use std::time::SystemTime;

use serde_json::{Value, json};
use uuid::Uuid;

use crate::http::{Outcome, Refusal, Reply, Request, for_postgres, invalid, refusal};
use crate::user::{merge, rfc3339};
use crate::world::{World, unix};
use crate::{Credential, Endpoint, User, random, webauthn};

const MOST_PASSKEYS: usize = 10;
const LONGEST_NAME: usize = 120;

#[derive(Clone, Debug)]
pub struct Passkey {
    id: Uuid,
    name: String,
    credential: Credential,
    created_at: SystemTime,
    last_used_at: Option<SystemTime>,
}

impl Passkey {
    fn to_json(&self) -> Value {
        let created = rfc3339(self.created_at);
        let mut item = json!({"id": self.id, "friendly_name": self.name, "created_at": created});
        let used = json!({"last_used_at": self.last_used_at.map(rfc3339)});
        merge(&mut item, &used);
        item
    }
}

pub struct PasskeyChallenge {
    /// Who is registering. `None` for a login.
    user: Option<Uuid>,
    text: String,
    expires_at: SystemTime,
}

pub fn answer(world: &mut World, request: &Request) -> Outcome {
    if !world.options.passkeys {
        return Err(refusal(404, "passkey_disabled", "Passkeys are disabled"));
    }
    match request.endpoint {
        Endpoint::PasskeyLoginOptions => Ok(login_options(world)),
        Endpoint::PasskeyLogin => login(world, request),
        Endpoint::NewPasskeyOptions => registration_options(world, request),
        Endpoint::AddPasskey => register(world, request),
        Endpoint::RenamePasskey => rename(world, request),
        Endpoint::RemovePasskey => remove(world, request),
        _ => {
            let user = &world.users[&world.authenticate(request)?.user];
            let list = user.passkeys.iter().map(Passkey::to_json);
            Ok(Reply::ok(list.collect()))
        }
    }
}

fn login_options(world: &mut World) -> Reply {
    let text = webauthn::new_challenge();
    let mut options = webauthn::request_options(&world.options, &text, []);
    options["userVerification"] = "preferred".into();
    hand_out(world, None, text, options)
}

fn login(world: &mut World, request: &Request) -> Outcome {
    let (challenge, answer) = spend_challenge(world, request, None)?;
    let is_named =
        |user: &&mut User| answer["response"]["userHandle"] == webauthn::user_handle(user);
    let user = world.users.values_mut().find(is_named).ok_or_else(failed)?;
    let has_signed = |it: &Passkey| it.credential.has_signed(&world.options, &challenge, answer);
    let index = user
        .passkeys
        .iter()
        .position(has_signed)
        .ok_or_else(failed)?;
    if !user.confirmed {
        return Err(refusal(403, "email_not_confirmed", "Email not confirmed"));
    }
    if user.banned {
        return Err(refusal(403, "user_banned", "User is banned"));
    }
    let user = user.id;
    world.ask_token_hook(user)?;
    world.user_mut(user).passkeys[index].last_used_at = Some(SystemTime::now());
    Ok(world.sign_in(user, "passkey").into_reply())
}

fn registration_options(world: &mut World, request: &Request) -> Outcome {
    let user = &world.users[&manager(world, request)?];
    check_room(user)?;
    let text = webauthn::new_challenge();
    let known = user.passkeys.iter().map(|passkey| &passkey.credential);
    let mut options = webauthn::creation_options(&world.options, &text, user, known);
    options["authenticatorSelection"] =
        json!({"residentKey": "required", "userVerification": "preferred"});
    Ok(hand_out(world, Some(user.id), text, options))
}

fn register(world: &mut World, request: &Request) -> Outcome {
    let user = manager(world, request)?;
    let (challenge, answer) = spend_challenge(world, request, Some(user))?;
    let credential = webauthn::verify_creation(&world.options, &challenge, answer);
    let credential = credential.ok_or_else(failed)?;
    check_room(&world.users[&user])?;
    let mut all = world.users.values().flat_map(|user| &user.passkeys);
    if all.any(|passkey| passkey.credential.id == credential.id) {
        // Auth means to say `webauthn_credential_exists`, but does not recognise Postgres's error.
        let message = "Database error creating passkey";
        return Err(refusal(500, "unexpected_failure", message));
    }
    let passkey = Passkey {
        id: random::uuid(),
        name: "Passkey".into(),
        credential,
        created_at: SystemTime::now(),
        last_used_at: None,
    };
    let reply = Reply::ok(passkey.to_json());
    world.user_mut(user).passkeys.push(passkey);
    Ok(reply)
}

fn rename(world: &mut World, request: &Request) -> Outcome {
    let user = world.authenticate(request)?.user;
    let name = request.field("friendly_name")?;
    if !(1..=LONGEST_NAME).contains(&name.len()) {
        return Err(invalid("friendly_name must have 1 to 120 bytes"));
    }
    let index = index_of(&world.users[&user], request)?;
    let passkey = &mut world.user_mut(user).passkeys[index];
    passkey.name = for_postgres(name)?.into();
    Ok(Reply::ok(passkey.to_json()))
}

fn remove(world: &mut World, request: &Request) -> Outcome {
    let user = manager(world, request)?;
    let index = index_of(&world.users[&user], request)?;
    world.user_mut(user).passkeys.remove(index);
    Ok(Reply::empty(204))
}

/// A user whose session may add and remove passkeys.
fn manager(world: &World, request: &Request) -> Outcome<Uuid> {
    let caller = world.authenticate(request)?;
    let is_aal2 = world.sessions[&caller.session].is_aal2();
    if world.users[&caller.user].has_verified_factor() && !is_aal2 {
        return Err(refusal(403, "insufficient_aal", "AAL2 is required"));
    }
    Ok(caller.user)
}

fn check_room(user: &User) -> Outcome<()> {
    if user.passkeys.len() >= MOST_PASSKEYS {
        return Err(refusal(422, "too_many_passkeys", "Too many passkeys"));
    }
    Ok(())
}

fn index_of(user: &User, request: &Request) -> Outcome<usize> {
    let is_named = |passkey: &Passkey| request.path.ends_with(&passkey.id.to_string());
    let index = user.passkeys.iter().position(is_named);
    index.ok_or_else(|| refusal(404, "validation_failed", "Passkey not found"))
}

fn hand_out(world: &mut World, user: Option<Uuid>, text: String, options: Value) -> Reply {
    let id = random::uuid();
    let expires_at = world.now() + world.options.passkey_challenge_lifetime;
    let challenge = PasskeyChallenge {
        user,
        text,
        expires_at,
    };
    world.passkey_challenges.insert(id, challenge);
    Reply::ok(json!({"challenge_id": id, "options": options, "expires_at": unix(expires_at)}))
}

/// The challenge's text, and the credential that answers it.
fn spend_challenge<'a>(
    world: &mut World,
    request: &'a Request,
    user: Option<Uuid>,
) -> Outcome<(String, &'a Value)> {
    let id = request.field("challenge_id")?.parse();
    let (Ok(id), Some(credential)) = (id, request.json()?.get("credential")) else {
        return Err(invalid("challenge_id and credential are required"));
    };
    let challenges = &mut world.passkey_challenges;
    let is_theirs = challenges.get(&id).is_some_and(|it| it.user == user);
    let challenge = is_theirs.then(|| challenges.remove(&id)).flatten();
    match challenge {
        None => Err(refusal(
            400,
            "webauthn_challenge_not_found",
            "No such challenge",
        )),
        Some(challenge) if challenge.expires_at < world.now() => {
            Err(refusal(400, "webauthn_challenge_expired", "It has expired"))
        }
        Some(challenge) => Ok((challenge.text, credential)),
    }
}

fn failed() -> Refusal {
    refusal(400, "webauthn_verification_failed", "Verification failed")
}
