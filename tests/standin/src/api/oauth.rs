//! Social login: out to the provider, and back.

use std::collections::BTreeMap;

use serde_json::json;
use url::Url;
use uuid::Uuid;

use super::pkce::{CodeChallenge, Flow, Social};
use super::redirect::{self, error_pairs, token_pairs, with_fragment, with_query};
use crate::http::{Outcome, Reply, Request, invalid, refusal};
use crate::user::merge;
use crate::world::World;
use crate::{User, provider, random};

/// Parameters of `/authorize` that no provider sees.
const WITHHELD: &str = "client_id client_secret code_challenge code_challenge_method code_verifier \
    redirect_uri response_type state";

pub fn authorize(world: &mut World, request: &Request) -> Outcome {
    let name = request.query("provider").to_lowercase();
    if !world.options.providers.contains(&name) {
        return Err(invalid("Unsupported provider"));
    }
    let challenge = CodeChallenge::parse(
        request.query("code_challenge"),
        request.query("code_challenge_method"),
    )?;
    if challenge
        .as_ref()
        .is_some_and(CodeChallenge::has_unknown_method)
    {
        return Err(invalid("Invalid code_challenge_method"));
    }
    let social = Social {
        state: random::uuid(),
        provider: name,
        provider_token: String::new(),
        redirect_to: redirect::target(&world.options, request),
    };
    let consent = consent_url(world, request, &social);
    world.flows.push(Flow {
        social: Some(social),
        ..Flow::new("oauth", challenge, world.now())
    });
    Ok(Reply::redirect(302, &consent))
}

fn consent_url(world: &World, request: &Request, social: &Social) -> Url {
    let dialect = provider::Dialect::of(&social.provider);
    let mut query = BTreeMap::from([
        ("client_id", "client".into()),
        ("redirect_uri", format!("{}/callback", world.auth_url())),
        ("response_type", "code".into()),
        ("state", social.state.to_string()),
    ]);
    if let Some(own) = dialect.scopes() {
        let asked = request.query("scopes");
        let scopes = if social.provider.starts_with("custom:") && !asked.is_empty() {
            // They replace those that a custom provider was registered with.
            asked.into()
        } else {
            format!("{own} {}", asked.replace(',', " "))
        };
        query.insert("scope", scopes.trim_end().into());
    }
    for (name, value) in &request.query {
        let name = match name.as_str() {
            "provider" | "scopes" => continue,
            name if WITHHELD
                .split(' ')
                .any(|own| own.eq_ignore_ascii_case(name)) =>
            {
                continue;
            }
            "workos_provider" => "provider",
            name => name,
        };
        query.insert(name, value.clone());
    }
    let page = format!("{}{}", world.url, dialect.consent_path());
    Url::parse_with_params(&page, query).expect("a URL")
}

pub fn callback(world: &mut World, request: &Request) -> Reply {
    let (index, social) = match find_flow(world, request.query("state")) {
        Ok(found) => found,
        Err(refusal) => {
            return Reply::redirect(
                303,
                &with_query(redirect::site(&world.options), &error_pairs(&refusal)),
            );
        }
    };
    let code = request.query("code");
    let user = match request.query("error") {
        "" => admit(world, &social.provider, code).map_err(|refusal| error_pairs(&refusal)),
        error => Err(vec![
            ("error", error.into()),
            (
                "error_description",
                request.query("error_description").into(),
            ),
        ]),
    };
    let target = social.redirect_to.clone();
    let location = match user {
        Err(error) => with_fragment(with_query(target, &error), &error),
        Ok(user) if world.flows[index].challenge.is_some() => {
            let flow = &mut world.flows[index];
            flow.user = Some(user);
            flow.social = Some(Social {
                provider_token: code.into(),
                ..social
            });
            with_query(target, &[("code", flow.code.to_string())])
        }
        Ok(user) => {
            world.flows.remove(index);
            with_fragment(target, &token_pairs(&world.sign_in(user, "oauth")))
        }
    };
    Reply::redirect(302, &location)
}

fn find_flow(world: &World, state: &str) -> Outcome<(usize, Social)> {
    if state.is_empty() {
        return Err(refusal(
            400,
            "bad_oauth_callback",
            "The OAuth state is missing",
        ));
    }
    let (index, social) = world
        .flows
        .iter()
        .enumerate()
        .filter(|(_, flow)| !flow.has_expired(world.now()))
        .filter_map(|(index, flow)| Some((index, flow.social.clone()?)))
        .find(|(_, social)| social.state.to_string() == state)
        .ok_or_else(|| {
            refusal(
                400,
                "bad_oauth_state",
                "The OAuth state is unknown or has expired",
            )
        })?;
    if world.flows[index].user.is_some() {
        return Err(refusal(
            400,
            "flow_state_already_used",
            "The OAuth state was already used",
        ));
    }
    Ok((index, social))
}

/// Finds or creates the account of whoever the provider vouches for.
fn admit(world: &mut World, name: &str, code: &str) -> Outcome<Uuid> {
    let profile = provider::profile(code)
        .ok_or_else(|| refusal(500, "unexpected_failure", "The provider refused the code"))?;
    let email = profile["email"].as_str().unwrap_or_default();
    let id = match world.user_by_email(email) {
        Some(user) if user.banned => return Err(refusal(403, "user_banned", "User is banned")),
        Some(user) => user.id,
        None if world.options.signup => world.add_user(User::without_password(email).unconfirmed()),
        None => return Err(refusal(422, "signup_disabled", "Sign-ups are off")),
    };
    if !world.users[&id].confirmed {
        // Nobody proved the address before, so whatever they set goes.
        world.invalidate_mail_tokens(id);
        let user = world.user_mut(id);
        (user.password, user.user_metadata) = (None, json!({}));
        merge(
            &mut user.app_metadata,
            &json!({"provider": name, "providers": []}),
        );
        user.confirm();
    }
    let user = world.user_mut(id);
    merge(&mut user.user_metadata, &profile);
    merge(
        &mut user.user_metadata,
        &json!({"full_name": profile["name"], "provider_id": profile["sub"]}),
    );
    if let Some(providers) = user.app_metadata["providers"].as_array_mut()
        && !providers.contains(&json!(name))
    {
        providers.push(json!(name));
    }
    Ok(id)
}
