//! Second factors. As at Supabase, nothing counts attempts or refuses an app's replayed code.

use std::net::IpAddr;
use std::time::{Duration, SystemTime};

use qrcode::{Color, EcLevel, QrCode};
use serde_json::json;
use url::Url;
use uuid::Uuid;

use super::{mfa_kinds, redirect};
use crate::http::{Outcome, Reply, Request, bad_json, for_postgres, refusal};
use crate::user::merge;
use crate::world::{Caller, World, unix};
use crate::{Factor, FactorKind, random};

const LIFETIME: Duration = Duration::from_secs(300);
const MOST_FACTORS: usize = 10;

pub struct Challenge {
    factor: Uuid,
    address: IpAddr,
    expires_at: SystemTime,
    used: bool,
    /// The texted code, or what a key has to sign.
    secret: String,
}

pub fn enroll(world: &mut World, request: &Request) -> Outcome {
    let caller = authenticate(world, request)?;
    let kind = mfa_kinds::to_enroll(world, request, caller.user)?;
    let name = for_postgres(request.field("friendly_name")?)?;
    let site = redirect::site(&world.options);
    let issuer = match request.field("issuer")? {
        "" => site.authority(),
        issuer => issuer,
    };
    let (now, aal2) = (world.now(), world.sessions[&caller.session].is_aal2());
    let user = world.user_mut(caller.user);
    user.factors.retain(|factor| {
        factor.verified || factor.last_challenged_at.is_some() || now < factor.created_at + LIFETIME
    });
    if user.factors.iter().any(|factor| factor.name == name) {
        return Err(refusal(
            422,
            "mfa_factor_name_conflict",
            "A factor with this name exists",
        ));
    }
    if user.factors.len() >= MOST_FACTORS {
        return Err(refusal(
            422,
            "too_many_enrolled_mfa_factors",
            "Too many factors",
        ));
    }
    if user.has_verified_factor() && !aal2 {
        return Err(refusal(
            403,
            "insufficient_aal",
            "AAL2 required to enroll a new factor",
        ));
    }

    let factor = Factor {
        created_at: now,
        kind,
        ..Factor::new(name)
    };
    let mut body = json!({"id": factor.id, "type": factor.kind.name(), "friendly_name": name});
    match factor.kind {
        FactorKind::Totp => {
            let uri = authenticator_uri(issuer, &user.email, &factor.secret);
            body["totp"] =
                json!({"qr_code": qr_svg(&uri)?, "secret": factor.secret, "uri": uri.as_str()});
        }
        FactorKind::Phone(_) => body["phone"] = request.field("phone")?.into(),
        FactorKind::WebAuthn(_) => {}
    }
    user.factors.push(factor);
    Ok(Reply::ok(body))
}

pub fn challenge(world: &mut World, request: &Request) -> Outcome {
    let (caller, index) = own_factor(world, request)?;
    world.spend_from_bucket(request)?;
    let (id, now) = (random::uuid(), world.now());
    let user = &world.users[&caller.user];
    let (secret, mut body) = mfa_kinds::challenge(world, user, &user.factors[index])?;
    let factor = &mut world.user_mut(caller.user).factors[index];
    let common = json!({"id": id, "type": factor.kind.name(), "expires_at": unix(now + LIFETIME)});
    merge(&mut body, &common);
    factor.last_challenged_at = Some(now);
    let challenge = Challenge {
        factor: factor.id,
        address: address_of(request),
        expires_at: now + LIFETIME,
        used: false,
        secret,
    };
    world.challenges.insert(id, challenge);
    Ok(Reply::ok(body))
}

pub fn verify(world: &mut World, request: &Request) -> Outcome {
    let (caller, index) = own_factor(world, request)?;
    world.spend_from_bucket(request)?;
    let (now, factor) = (
        world.now(),
        world.users[&caller.user].factors[index].clone(),
    );
    mfa_kinds::check_request(&world.options, &factor, request)?;
    let id: Uuid = request
        .field("challenge_id")?
        .parse()
        .map_err(|_| bad_json())?;
    let hook = world.ask_token_hook(caller.user);
    let challenge = world
        .challenges
        .get_mut(&id)
        .filter(|challenge| challenge.factor == factor.id)
        .ok_or_else(|| refusal(422, "mfa_factor_not_found", "No such challenge"))?;
    if challenge.used || challenge.address != address_of(request) {
        return Err(refusal(
            422,
            "mfa_ip_address_mismatch",
            "The challenge came from another address",
        ));
    }
    if now > challenge.expires_at {
        world.challenges.remove(&id);
        return Err(refusal(
            422,
            "mfa_challenge_expired",
            "The challenge has expired",
        ));
    }
    let user = &world.users[&caller.user];
    let kind = mfa_kinds::verify(&world.options, user, &factor, &challenge.secret, request)?;
    hook?;
    challenge.used = true;
    if matches!(kind, FactorKind::WebAuthn(_)) {
        world.challenges.remove(&id);
    }

    let factors = &mut world.user_mut(caller.user).factors;
    (factors[index].verified, factors[index].kind) = (true, kind);
    factors.retain(|other| other.verified || other.kind.name() != factor.kind.name());
    let session = world
        .sessions
        .get_mut(&caller.session)
        .expect("the caller's session");
    let refresh_token = session.step_up(factor.id, factor.kind.amr_method(), now);
    world.end_sessions(caller.user, |session| !session.is_aal2());
    Ok(world.tokens(caller.session, &refresh_token).into_reply())
}

pub fn unenroll(world: &mut World, request: &Request) -> Outcome {
    let (caller, index) = own_factor(world, request)?;
    if world.users[&caller.user].factors[index].verified
        && !world.sessions[&caller.session].is_aal2()
    {
        return Err(refusal(
            422,
            "insufficient_aal",
            "AAL2 required to remove a verified factor",
        ));
    }
    Ok(remove(world, caller.user, index))
}

/// The sessions that the factor vouched for go on without it.
pub fn remove(world: &mut World, user: Uuid, index: usize) -> Reply {
    let id = world.user_mut(user).factors.remove(index).id;
    for session in world.sessions.values_mut() {
        session.second_factor.take_if(|(factor, ..)| *factor == id);
    }
    Reply::ok(json!({"id": id}))
}

/// A challenge is bound to the first `X-Forwarded-For`, even where the limits ignore that header.
fn address_of(request: &Request) -> IpAddr {
    let mut listed = request.header("x-forwarded-for").split(',');
    let first = listed.find_map(|address| address.trim().parse().ok());
    first
        .filter(|_| !request.forwarded)
        .unwrap_or(request.address)
}

fn authenticate(world: &World, request: &Request) -> Outcome<Caller> {
    let caller = world.authenticate(request)?;
    if world.users[&caller.user].anonymous {
        return Err(refusal(
            403,
            "no_authorization",
            "Anonymous users cannot have factors",
        ));
    }
    Ok(caller)
}

/// The caller, and the position among their factors of the one that the path names.
fn own_factor(world: &World, request: &Request) -> Outcome<(Caller, usize)> {
    let caller = authenticate(world, request)?;
    let id = request
        .path
        .split('/')
        .nth(2)
        .and_then(|id| id.parse().ok());
    let id: Uuid =
        id.ok_or_else(|| refusal(404, "validation_failed", "factor_id must be a UUID"))?;
    let index = world.users[&caller.user]
        .factors
        .iter()
        .position(|factor| factor.id == id);
    Ok((
        caller,
        index.ok_or_else(|| refusal(404, "mfa_factor_not_found", "Factor not found"))?,
    ))
}

fn authenticator_uri(issuer: &str, account: &str, secret: &str) -> Url {
    let query = [
        ("algorithm", "SHA1"),
        ("digits", "6"),
        ("issuer", issuer),
        ("period", "30"),
        ("secret", secret),
    ];
    let mut uri = Url::parse_with_params("otpauth://totp", query).expect("a URL");
    uri.set_path(&format!("/{issuer}:{account}"));
    uri
}

/// One styled rectangle per module, as Auth draws it, which comes to some 300 kB.
fn qr_svg(uri: &Url) -> Outcome<String> {
    const MARGIN: usize = 4;
    let code = QrCode::with_error_correction_level(uri.as_str(), EcLevel::H)
        .map_err(|_| refusal(500, "unexpected_failure", "No QR code fits"))?;
    let size = (code.width() + 2 * MARGIN) * 3;
    let mut svg = format!(
        "<?xml version=\"1.0\"?>\n<svg width=\"{size}\" height=\"{size}\" xmlns=\"http://www.w3.org/2000/svg\">\n"
    );
    for (index, color) in code.to_colors().into_iter().enumerate() {
        let [x, y] =
            [index % code.width(), index / code.width()].map(|module| (module + MARGIN) * 3);
        let fill = if color == Color::Dark {
            "black"
        } else {
            "white"
        };
        svg += &format!(
            "<rect x=\"{x}\" y=\"{y}\" width=\"3\" height=\"3\" style=\"fill:{fill};stroke:none\" />\n"
        );
    }
    Ok(svg + "</svg>\n")
}
