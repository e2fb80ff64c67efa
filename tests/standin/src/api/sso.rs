//! SAML: registering a provider, leaving for it, and taking its assertion.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use url::{Url, form_urlencoded};
use uuid::Uuid;

use super::pkce::{CodeChallenge, Flow};
use super::redirect::{self, error_pairs, token_pairs, with_fragment, with_query};
use crate::http::{Outcome, Refusal, Reply, Request, invalid, refusal};
use crate::saml_provider::{decode, encode, quoted_after};
use crate::user::merge;
use crate::world::World;
use crate::{User, random};

const RELAY_STATE_LIFETIME: Duration = Duration::from_secs(120);

#[derive(Default)]
pub struct Saml {
    providers: HashMap<Uuid, Provider>,
    relay_states: HashMap<Uuid, RelayState>,
    /// Each user, by their provider and its name for them.
    subjects: HashMap<(Uuid, String), Uuid>,
}

struct Provider {
    entity_id: String,
    login_page: String,
    domains: Vec<Value>,
    disabled: bool,
}

struct RelayState {
    provider: Uuid,
    challenge: Option<CodeChallenge>,
    redirect_to: String,
    started_at: SystemTime,
}

pub fn register(world: &mut World, request: &Request) -> Outcome {
    let metadata = request.field("metadata_xml")?;
    let attribute = |name| quoted_after(metadata, name).ok_or_else(|| invalid("Bad metadata"));
    let provider = Provider {
        entity_id: attribute("entityID=")?.into(),
        login_page: attribute("Location=")?.into(),
        domains: Vec::new(),
        disabled: false,
    };
    let id = random::uuid();
    world.saml.providers.insert(id, provider);
    update(world, &id.to_string(), request)?;
    Ok(Reply::json(201, json!({"id": id})))
}

pub fn update(world: &mut World, id: &str, request: &Request) -> Outcome {
    let provider = (id.parse().ok()).and_then(|id| world.saml.providers.get_mut(&id));
    let (provider, body) = (provider.ok_or_else(no_provider)?, request.json()?);
    if let Some(domains) = body["domains"].as_array() {
        provider.domains.clone_from(domains);
    }
    provider.disabled = body["disabled"].as_bool().unwrap_or(provider.disabled);
    Ok(Reply::ok(json!({"id": id})))
}

pub fn begin(world: &mut World, request: &Request) -> Outcome {
    require_saml(world)?;
    let domain = json!(request.field("domain")?);
    let mut providers = world.saml.providers.iter();
    let (&id, provider) = providers
        .find(|(_, provider)| provider.domains.contains(&domain))
        .ok_or_else(no_provider)?;
    provider.require_enabled()?;
    let key = random::uuid();
    let query = [
        ("SAMLRequest", encode(&json!({"auth": world.auth_url()}))),
        ("RelayState", key.to_string()),
    ];
    let url = Url::parse_with_params(&provider.login_page, query).expect("a login page");
    let state = RelayState {
        provider: id,
        challenge: CodeChallenge::in_body(request)?,
        redirect_to: request.field("redirect_to")?.into(),
        started_at: world.now(),
    };
    world.saml.relay_states.insert(key, state);
    Ok(match request.json()?["skip_http_redirect"] == true {
        true => Reply::ok(json!({"url": url.as_str()})),
        false => Reply::redirect(303, &url),
    })
}

/// Every error goes to the site's URL, wherever the login was to end.
pub fn take_assertion(world: &mut World, request: &Request) -> Outcome {
    require_saml(world)?;
    Ok(match finish(world, request) {
        Ok(location) => Reply::redirect(302, &location),
        Err(refusal) => {
            let site = redirect::site(&world.options);
            Reply::redirect(303, &with_query(site, &error_pairs(&refusal)))
        }
    })
}

fn finish(world: &mut World, request: &Request) -> Outcome<Url> {
    let form: HashMap<_, _> = form_urlencoded::parse(&request.bytes).collect();
    let field = |name| form.get(name).map_or("", AsRef::as_ref);
    let assertion = decode(field("SAMLResponse")).unwrap_or_default();
    let state = relay_state(world, field("RelayState"), &assertion["issuer"])?;
    let provider = &world.saml.providers[&state.provider];
    provider.require_enabled()?;
    if assertion["issuer"] != provider.entity_id {
        return Err(invalid("SAML Assertion is not valid"));
    }
    let user = admit(world, state.provider, &assertion)?;
    let target = redirect::allowed(&world.options, &state.redirect_to)
        .unwrap_or_else(|| redirect::site(&world.options));
    // Auth opens a session here even if a code is to follow.
    let tokens = world.sign_in(user, "sso/saml");
    if state.challenge.is_none() {
        return Ok(with_fragment(target, &token_pairs(&tokens)));
    }
    let mut flow = Flow::new("sso/saml", state.challenge, state.started_at);
    flow.user = Some(user);
    let code = [("code", flow.code.to_string())];
    world.flows.push(flow);
    Ok(with_query(target, &code))
}

/// Anything but an id means that the provider began the login, and is where that shall end.
fn relay_state(world: &mut World, text: &str, issuer: &Value) -> Outcome<RelayState> {
    let Ok(key) = text.parse() else {
        let mut providers = world.saml.providers.iter();
        let (&provider, _) = providers
            .find(|(_, provider)| *issuer == provider.entity_id)
            .ok_or_else(|| refusal(404, "saml_idp_not_found", "No such provider"))?;
        return Ok(RelayState {
            provider,
            challenge: None,
            redirect_to: text.into(),
            started_at: world.now(),
        });
    };
    match world.saml.relay_states.remove(&key) {
        None => Err(refusal(404, "saml_relay_state_not_found", "No such login")),
        Some(state) if world.now() >= state.started_at + RELAY_STATE_LIFETIME => {
            Err(refusal(422, "saml_relay_state_expired", "Too late"))
        }
        Some(state) => Ok(state),
    }
}

/// The account keeps its first address, which is compared with nothing.
fn admit(world: &mut World, provider: Uuid, assertion: &Value) -> Outcome<Uuid> {
    let email = assertion["email"].as_str().unwrap_or_default();
    if email.is_empty() {
        return Err(refusal(400, "saml_assertion_no_email", "No address"));
    }
    let subject = (provider, assertion["subject"].to_string());
    let known = world.saml.subjects.get(&subject);
    let id = match known.and_then(|id| world.users.get(id)) {
        Some(user) if user.banned => return Err(refusal(403, "user_banned", "User is banned")),
        Some(user) => user.id,
        None if world.options.signup => {
            let name = format!("sso:{provider}");
            let mut user = User::without_password(email)
                .app_metadata(json!({"provider": name, "providers": [name]}));
            user.sso_provider = Some(provider);
            world.add_user(user)
        }
        None => return Err(refusal(422, "signup_disabled", "Sign-ups are off")),
    };
    world.saml.subjects.insert(subject, id);
    let said = json!({"email": email, "sub": assertion["subject"], "iss": assertion["issuer"]});
    merge(&mut world.user_mut(id).user_metadata, &said);
    Ok(id)
}

impl Provider {
    fn require_enabled(&self) -> Outcome<()> {
        match self.disabled {
            true => Err(refusal(404, "sso_provider_disabled", "The provider is off")),
            false => Ok(()),
        }
    }
}

fn require_saml(world: &World) -> Outcome<()> {
    match world.options.saml {
        true => Ok(()),
        false => Err(refusal(404, "saml_provider_disabled", "SAML is off")),
    }
}

fn no_provider() -> Refusal {
    refusal(404, "sso_provider_not_found", "No such SSO provider")
}
