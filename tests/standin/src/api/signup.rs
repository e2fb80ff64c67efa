//! The requests with which anyone can make Auth send mail.

use std::time::SystemTime;

use serde_json::json;
use uuid::Uuid;

use super::mailer::{self, Letter};
use super::pkce::CodeChallenge;
use super::{password, redirect};
use crate::http::{Outcome, Reply, Request, invalid, refusal};
use crate::world::World;
use crate::{MailKind, User, random};

pub fn otp(world: &mut World, request: &Request) -> Outcome {
    CodeChallenge::in_body(request)?;
    if request.field("email")?.is_empty() {
        return Err(invalid("An email address is required"));
    }
    let is_known =
        mailer::address(request).is_ok_and(|email| world.user_by_email(&email).is_some());
    if !is_known && request.json()?["create_user"] == false {
        return Err(refusal(422, "otp_disabled", "Signups not allowed for otp"));
    }
    magic_link(world, request)
}

pub fn magic_link(world: &mut World, request: &Request) -> Outcome {
    require_email_provider(world, 422)?;
    let email = mailer::address(request)?;
    CodeChallenge::in_body(request)?;
    if let Some(user) = world
        .user_by_email(&email)
        .filter(|user| user.confirmed)
        .map(|user| user.id)
    {
        send(world, request, user, MailKind::MagicLink)?;
    } else {
        require_open_signup(world)?;
        let user = register(world, request, &email, &random::token(33))?;
        if world.options.autoconfirm {
            send(world, request, user, MailKind::MagicLink)?;
        }
    }
    Ok(Reply::ok(json!({})))
}

pub fn recover(world: &mut World, request: &Request) -> Outcome {
    require_email_provider(world, 400)?;
    let email = mailer::address(request)?;
    CodeChallenge::in_body(request)?;
    if let Some(user) = world.user_by_email(&email) {
        send(world, request, user.id, MailKind::Recovery)?;
    }
    Ok(Reply::ok(json!({})))
}

/// Repeats a confirmation mail, even when sign-up is closed.
pub fn resend(world: &mut World, request: &Request) -> Outcome {
    if request.field("type")? != "signup" {
        return Err(invalid("The stand-in resends only the type signup"));
    }
    CodeChallenge::in_body(request)?;
    require_email_provider(world, 400)?;
    let email = mailer::address(request)?;
    if let Some(user) = world.user_by_email(&email).filter(|user| !user.confirmed) {
        send(world, request, user.id, MailKind::Signup)?;
    }
    Ok(Reply::ok(json!({})))
}

pub fn signup(world: &mut World, request: &Request) -> Outcome {
    if request.field("email")?.is_empty() {
        return sign_in_anonymously(world);
    }
    require_open_signup(world)?;
    let password = request.field("password")?;
    if password.is_empty() {
        return Err(invalid("Signup requires a valid password"));
    }
    password::check(&world.options, password)?;
    CodeChallenge::in_body(request)?;
    require_email_provider(world, 400)?;
    let email = mailer::address(request)?;

    if world
        .user_by_email(&email)
        .is_some_and(|user| user.confirmed)
    {
        if world.options.autoconfirm {
            return Err(refusal(
                422,
                "user_already_exists",
                "User already registered",
            ));
        }
        let decoy = User {
            role: String::new(),
            confirmation_sent_at: Some(SystemTime::now()),
            ..User::without_password(email).unconfirmed()
        };
        let mut decoy = decoy
            .user_metadata(request.json()?["data"].clone())
            .to_json();
        decoy["identities"] = json!([]);
        return Ok(Reply::ok(decoy));
    }
    let user = register(world, request, &email, password)?;
    if world.options.autoconfirm {
        world.ask_token_hook(user)?;
        return Ok(world.sign_in(user, "password").into_reply());
    }
    let mut body = world.users[&user].to_json();
    if world.users[&user].invited_at.is_some() {
        (body["user_metadata"], body["identities"]) = (json!({}), json!([]));
    }
    Ok(Reply::ok(body))
}

/// Creates the account unless it awaits confirmation already, then confirms it or asks for that.
fn register(world: &mut World, request: &Request, email: &str, password: &str) -> Outcome<Uuid> {
    let known = world.user_by_email(email).map(|user| user.id);
    let data = request.metadata()?;
    let user = known.unwrap_or_else(|| {
        let mut user = User::new(email, password).unconfirmed().user_metadata(data.clone());
user.signup_data = data;
        let identity = json!({"sub": user.id, "email": email, "email_verified": false, "phone_verified": false});
        world.add_user(user.user_metadata(identity))
    });
    if world.options.autoconfirm {
        world.user_mut(user).confirm();
    } else if let Err(refusal) = send(world, request, user, MailKind::Signup) {
        if known.is_none() {
            world.delete_user(user);
        }
        return Err(refusal);
    }
    Ok(user)
}

fn sign_in_anonymously(world: &mut World) -> Outcome {
    if !world.options.anonymous_users {
        return Err(refusal(
            422,
            "anonymous_provider_disabled",
            "Anonymous sign-ins are disabled",
        ));
    }
    require_open_signup(world)?;
    let user = world.add_user(User {
        app_metadata: json!({}),
        user_metadata: json!({}),
        ..User::without_password("").anonymous()
    });
    Ok(world.sign_in(user, "anonymous").into_reply())
}

fn send(world: &mut World, request: &Request, user: Uuid, kind: MailKind) -> Outcome<()> {
    let (challenge, redirect_to) = (
        CodeChallenge::in_body(request)?,
        redirect::target(&world.options, request),
    );
    Letter {
        user,
        kind,
        challenge,
        redirect_to,
    }
    .send(world)
}

fn require_open_signup(world: &World) -> Outcome<()> {
    world
        .options
        .signup
        .then_some(())
        .ok_or_else(|| refusal(422, "signup_disabled", "Sign-ups are off"))
}

fn require_email_provider(world: &World, status: u16) -> Outcome<()> {
    world.options.email_provider.then_some(()).ok_or_else(|| {
        refusal(
            status,
            "email_provider_disabled",
            "Email logins are disabled",
        )
    })
}
