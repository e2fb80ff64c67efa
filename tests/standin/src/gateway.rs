//! The gateway that hosted projects have in front of Auth.

use serde_json::json;

use crate::Endpoint;
use crate::http::{Reply, Request};
use crate::world::World;

/// Checks the API key and rewrites the request as Auth will see it.
pub fn admit(world: &World, request: &mut Request) -> Result<(), Reply> {
    use Endpoint::{Authorize, Callback, Jwks, Provider, SamlAcs, SmsHook, Verify, VerifyLink};

    let keys = &world.api_keys;
    let key = match request.header("apikey") {
        "" => request.query("apikey"),
        key => key,
    };
    let is_secret = key == keys.secret;
    if is_secret && request.header("user-agent").starts_with("Mozilla/") {
        return Err(unauthorized("Forbidden use of secret API key in browser"));
    }
    let role_token = if is_secret || key == keys.legacy_service_role {
        &keys.legacy_service_role
    } else if key == keys.publishable || key == keys.legacy_anon {
        &keys.legacy_anon
    } else if matches!(
        request.endpoint,
        Verify | VerifyLink | Callback | Authorize | Jwks | Provider | SamlAcs | SmsHook
    ) {
        return Ok(());
    } else if key.is_empty() {
        let reply = unauthorized("No API key found in request");
        return Err(reply.header("sb-error-code", "UNAUTHORIZED_MISSING_API_KEY"));
    } else {
        return Err(invalid_key());
    };

    if key.starts_with("sb_") && request.bearer().is_none_or(|bearer| bearer == key) {
        request
            .headers
            .insert("authorization".into(), format!("Bearer {role_token}"));
    }
    if is_secret && world.options.ip_forwarding {
        let leftmost = request.header("sb-forwarded-for").split(',').next();
        if let Some(address) = leftmost.and_then(|address| address.trim().parse().ok()) {
            request.address = address;
            request.forwarded = true;
        }
    }
    Ok(())
}

pub fn invalid_key() -> Reply {
    unauthorized("Invalid API key")
}

fn unauthorized(message: &str) -> Reply {
    Reply::json(
        401,
        json!({"message": message, "hint": "Check the project's API keys."}),
    )
}
