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
    let (email, body) = (mailer::address(request)?, request.json()?);
    CodeChallenge::in_body(request)?;
    let known = world
        .user_by_email(&email)
        .map(|user| (user.id, user.confirmed));
    if known.is_none() && body["create_user"] == false {
        return Err(refusal(422, "otp_disabled", "Signups not allowed for otp"));
    }
    require_email_provider(world, 422)?;
    if let Some((user, true)) = known {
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
        return Ok(world.sign_in(user, "password").into_reply());
    }
    Ok(Reply::ok(world.users[&user].to_json()))
}

/// Creates the account unless it awaits confirmation already, then confirms it or asks for that.
fn register(world: &mut World, request: &Request, email: &str, password: &str) -> Outcome<Uuid> {
    let known = world.user_by_email(email).map(|user| user.id);
    let data = request.json()?["data"].clone();
    let user = known.unwrap_or_else(|| {
        let user = User::new(email, password).unconfirmed().user_metadata(data);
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
