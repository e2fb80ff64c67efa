//! What the project says about itself.

use serde_json::json;

use crate::http::Reply;
use crate::keys::Key;
use crate::world::World;

/// Those that `/settings` lists. Others, such as `x`, work without being listed.
const PROVIDERS: &str = "apple azure bitbucket discord facebook figma fly github gitlab google kakao \
    keycloak linkedin linkedin_oidc notion slack slack_oidc snapchat spotify twitch twitter workos zoom";

pub fn settings(world: &World) -> Reply {
    let options = &world.options;
    let mut external = json!({"email": options.email_provider, "phone": false, "anonymous_users": options.anonymous_users});
    for provider in PROVIDERS.split(' ') {
        external[provider] = json!(options.providers.iter().any(|on| on == provider));
    }
    Reply::ok(json!({
        "external": external, "disable_signup": !options.signup,
        "mailer_autoconfirm": options.autoconfirm, "phone_autoconfirm": false, "sms_provider": "",
        "saml_enabled": options.saml, "saml_private_key_next_configured": false, "passkeys_enabled": options.passkeys,
    }))
}

pub fn health() -> Reply {
    Reply::ok(
        json!({"version": "stand-in", "name": "GoTrue", "description": "A stand-in for Supabase Auth"}),
    )
}

pub fn jwks(world: &World) -> Reply {
    let keys: Vec<_> = world.keys().filter_map(Key::public_jwk).collect();
    let max_age = world.options.jwks_max_age.as_secs();
    Reply::ok(json!({"keys": keys})).header("cache-control", format!("public, max-age={max_age}"))
}
