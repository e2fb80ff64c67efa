//! A social provider that believes whatever address is typed into its form.
//!
//! It has the paths of Keycloak, WorkOS and X, so that a real Auth server can use it too, and
//! Azure's consent page. Its codes and access tokens are the address, encoded.

use aws_lc_rs::digest;
use data_encoding::{BASE64URL_NOPAD, HEXLOWER};
use serde_json::{Value, json};
use url::{Url, form_urlencoded};

use crate::Options;
use crate::http::{Reply, Request};

pub const PATH: &str = "/provider";

/// Whose provider it plays.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Keycloak,
    Azure,
    WorkOs,
    X,
    Other,
}

impl Dialect {
    const ALL: [Self; 5] = [
        Self::Keycloak,
        Self::Azure,
        Self::WorkOs,
        Self::X,
        Self::Other,
    ];

    pub fn of(provider: &str) -> Self {
        match provider {
            "keycloak" => Self::Keycloak,
            "azure" => Self::Azure,
            "workos" => Self::WorkOs,
            "x" => Self::X,
            _ => Self::Other,
        }
    }

    pub fn consent_path(self) -> &'static str {
        match self {
            Self::Keycloak => "/provider/protocol/openid-connect/auth",
            Self::Azure => "/provider/oauth2/v2.0/authorize",
            Self::WorkOs => "/provider/sso/authorize",
            Self::X => "/provider/i/oauth2/authorize",
            Self::Other => "/provider/authorize",
        }
    }

    /// What Auth asks for by itself. It sends WorkOS no scopes at all.
    pub fn scopes(self) -> Option<&'static str> {
        match self {
            Self::Keycloak => Some("profile email"),
            Self::Azure => Some("openid"),
            Self::WorkOs => None,
            Self::X => Some("users.email tweet.read users.read offline.access"),
            Self::Other => Some("email"),
        }
    }

    /// Whether the request has what Supabase's guide for this provider requires.
    fn is_content_with(self, request: &Request) -> bool {
        let has_scope = |needed| {
            request
                .query("scope")
                .split(' ')
                .any(|scope| scope == needed)
        };
        match self {
            Self::Keycloak => has_scope("openid"),
            Self::Azure | Self::Other => has_scope("email"),
            Self::WorkOs => ["connection", "organization", "provider"]
                .iter()
                .any(|name| !request.query(name).is_empty()),
            Self::X => true,
        }
    }
}

pub fn answer(options: &Options, request: &Request) -> Option<Reply> {
    if let Some(dialect) = Dialect::ALL
        .into_iter()
        .find(|dialect| dialect.consent_path() == request.path)
    {
        return match request.query("decision") {
            "" => Some(consent_page(options, dialect, request)),
            _ => decide(options, dialect, request),
        };
    }
    let body = match request.path.strip_prefix(PATH)? {
        "/protocol/openid-connect/token" | "/sso/token" | "/2/oauth2/token" => {
            let (_, code) =
                form_urlencoded::parse(&request.bytes).find(|(name, _)| name == "code")?;
            // WorkOS has no other way to give the profile.
            let profile =
                profile(&code).map(|user| json!({"id": user["sub"], "email": user["email"]}));
            json!({"access_token": code, "token_type": "bearer", "expires_in": 3600, "profile": profile})
        }
        "/protocol/openid-connect/userinfo" => profile(request.bearer()?)?,
        "/2/users/me" => {
            let user = profile(request.bearer()?)?;
            json!({"data": {"id": user["sub"], "name": user["name"], "confirmed_email": user["email"]}})
        }
        _ => return None,
    };
    Some(Reply::ok(body))
}

/// Who a code or an access token stands for.
pub fn profile(code: &str) -> Option<Value> {
    let email = String::from_utf8(BASE64URL_NOPAD.decode(code.as_bytes()).ok()?).ok()?;
    let (name, _) = email.split_once('@')?;
    let subject = HEXLOWER.encode(&digest::digest(&digest::SHA256, email.as_bytes()).as_ref()[..8]);
    Some(json!({"sub": subject, "email": email, "email_verified": true, "name": name}))
}

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('"', "&quot;")
}

/// The query, for a form that sends it again.
pub fn hidden_fields(request: &Request) -> String {
    let hidden = request.query.iter().map(|(name, value)| {
        let (name, value) = (escaped(name), escaped(value));
        format!(r#"<input type="hidden" name="{name}" value="{value}">"#)
    });
    hidden.collect()
}

fn consent_page(options: &Options, dialect: Dialect, request: &Request) -> Reply {
    let (email, action) = (escaped(&options.provider_email), dialect.consent_path());
    let hidden = hidden_fields(request);
    let page = format!(
        r#"<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Stand-in provider</title>
<main>
  <h1>Stand-in provider</h1>
  <form action="{action}">
    {hidden}
    <label>Sign in as <input id="email" name="email" value="{email}"></label>
    <button id="allow" name="decision" value="allow">Allow</button>
    <button id="deny" name="decision" value="deny">Deny</button>
  </form>
</main>
</html>"#
    );
    Reply::html(200, page)
}

fn decide(options: &Options, dialect: Dialect, request: &Request) -> Option<Reply> {
    let content = !options.strict_providers || dialect.is_content_with(request);
    let code = BASE64URL_NOPAD.encode(request.query("email").as_bytes());
    let outcome: &[_] = match request.query("decision") {
        "allow" if content => &[("code", code.as_str())],
        "allow" if dialect == Dialect::WorkOs => &[
            ("error", "invalid_connection_selector"),
            ("error_description", "No connection was named"),
        ],
        "allow" => &[("code", "stands-for-nobody")],
        _ => &[
            ("error", "access_denied"),
            ("error_description", "The user denied the request"),
        ],
    };
    let mut callback = Url::parse(request.query("redirect_uri")).ok()?;
    callback
        .query_pairs_mut()
        .append_pair("state", request.query("state"))
        .extend_pairs(outcome);
    Some(Reply::redirect(302, &callback))
}
