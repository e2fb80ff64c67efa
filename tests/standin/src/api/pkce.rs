//! Flows that end in a code, and the exchange of that code.

use std::time::{Duration, SystemTime};

use aws_lc_rs::digest;
use data_encoding::BASE64URL_NOPAD;
use serde_json::json;
use url::Url;
use uuid::Uuid;

use crate::http::{Outcome, Request, for_postgres, invalid, refusal};
use crate::random;
use crate::world::World;

const LIFETIME: Duration = Duration::from_secs(300);

#[derive(Clone)]
pub struct CodeChallenge {
    text: String,
    method: String,
}

impl CodeChallenge {
    pub fn parse(text: &str, method: &str) -> Outcome<Option<Self>> {
        if text.is_empty() && method.is_empty() {
            return Ok(None);
        }
        let well_formed = (43..=128).contains(&text.len())
            && text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte));
        if !well_formed || method.is_empty() {
            return Err(invalid(
                "PKCE needs a valid code_challenge and code_challenge_method",
            ));
        }
        Ok(Some(Self {
            text: text.into(),
            method: method.to_lowercase(),
        }))
    }

    pub fn in_body(request: &Request) -> Outcome<Option<Self>> {
        Self::parse(
            request.field("code_challenge")?,
            request.field("code_challenge_method")?,
        )
    }

    /// Auth looks at the method only when it starts a flow.
    pub fn has_unknown_method(&self) -> bool {
        !matches!(self.method.as_str(), "s256" | "plain")
    }

    fn is_met_by(&self, verifier: &str) -> bool {
        if self.method == "s256" {
            self.text
                == BASE64URL_NOPAD
                    .encode(digest::digest(&digest::SHA256, verifier.as_bytes()).as_ref())
        } else {
            self.text == verifier
        }
    }
}

pub struct Flow {
    pub code: Uuid,
    /// The `amr` method of the session to come.
    pub method: &'static str,
    /// A social login may do without, and then ends in a URL fragment.
    pub challenge: Option<CodeChallenge>,
    pub user: Option<Uuid>,
    pub started_at: SystemTime,
    pub social: Option<Social>,
}

#[derive(Clone)]
pub struct Social {
    pub state: Uuid,
    pub provider: String,
    pub provider_token: String,
    pub redirect_to: Url,
}

impl Flow {
    pub fn new(method: &'static str, challenge: Option<CodeChallenge>, now: SystemTime) -> Self {
        Self {
            code: random::uuid(),
            method,
            challenge,
            user: None,
            started_at: now,
            social: None,
        }
    }

    pub fn has_expired(&self, now: SystemTime) -> bool {
        now > self.started_at + LIFETIME
    }
}

pub fn exchange(world: &mut World, request: &Request) -> Outcome {
    let (code, verifier) = (request.field("auth_code")?, request.field("code_verifier")?);
    if code.is_empty() || verifier.is_empty() {
        return Err(invalid("Both auth_code and code_verifier are required"));
    }
    let code = for_postgres(code)?;
    let (index, user) = world
        .flows
        .iter()
        .position(|flow| flow.code.to_string() == code)
        .and_then(|index| Some((index, world.flows[index].user?)))
        .ok_or_else(|| refusal(404, "flow_state_not_found", "No such flow"))?;
    let flow = &world.flows[index];
    if flow.has_expired(world.now()) {
        return Err(refusal(422, "flow_state_expired", "The flow has expired"));
    }
    if !flow
        .challenge
        .as_ref()
        .is_some_and(|challenge| challenge.is_met_by(verifier))
    {
        return Err(refusal(
            400,
            "bad_code_verifier",
            "The verifier does not match the challenge",
        ));
    }
    world.ask_token_hook(user)?;
    let flow = world.flows.remove(index);
    let mut tokens = world.sign_in(user, flow.method);
    if let Some(social) = flow.social {
        tokens.body["provider_token"] = json!(social.provider_token);
    }
    Ok(tokens.into_reply())
}
