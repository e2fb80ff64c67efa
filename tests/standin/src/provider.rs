//! A social provider that believes whatever address is typed into its form.
//!
//! It has Keycloak's paths, so that a real Auth server can use it too. Its codes and
//! access tokens are the address, encoded.

use aws_lc_rs::digest;
use data_encoding::{BASE64URL_NOPAD, HEXLOWER};
use serde_json::{Value, json};
use url::{Url, form_urlencoded};

use crate::Options;
use crate::http::{Reply, Request};

pub const PATH: &str = "/provider";
pub const CONSENT_PATH: &str = "/provider/protocol/openid-connect/auth";

pub fn answer(options: &Options, request: &Request) -> Option<Reply> {
    match request
        .path
        .strip_prefix("/provider/protocol/openid-connect/")?
    {
        "auth" if request.query("decision").is_empty() => Some(consent_page(options, request)),
        "auth" => decide(request),
        "token" => {
            let (_, code) =
                form_urlencoded::parse(&request.bytes).find(|(name, _)| name == "code")?;
            Some(Reply::ok(
                json!({"access_token": code, "token_type": "bearer", "expires_in": 3600}),
            ))
        }
        "userinfo" => profile(request.bearer()?).map(Reply::ok),
        _ => None,
    }
}

/// Who a code or an access token stands for.
pub fn profile(code: &str) -> Option<Value> {
    let email = String::from_utf8(BASE64URL_NOPAD.decode(code.as_bytes()).ok()?).ok()?;
    let (name, _) = email.split_once('@')?;
    let subject = HEXLOWER.encode(&digest::digest(&digest::SHA256, email.as_bytes()).as_ref()[..8]);
    Some(json!({"sub": subject, "email": email, "email_verified": true, "name": name}))
}

fn consent_page(options: &Options, request: &Request) -> Reply {
    let [email, state, redirect_uri] = [
        &options.provider_email,
        request.query("state"),
        request.query("redirect_uri"),
    ]
    .map(|text| text.replace('&', "&amp;").replace('"', "&quot;"));
    let page = format!(
        r#"<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Stand-in provider</title>
<main>
  <h1>Stand-in provider</h1>
  <form action="{CONSENT_PATH}">
    <input type="hidden" name="state" value="{state}">
    <input type="hidden" name="redirect_uri" value="{redirect_uri}">
    <label>Sign in as <input id="email" name="email" value="{email}"></label>
    <button id="allow" name="decision" value="allow">Allow</button>
    <button id="deny" name="decision" value="deny">Deny</button>
  </form>
</main>
</html>"#
    );
    Reply::html(200, page)
}

fn decide(request: &Request) -> Option<Reply> {
    let code = BASE64URL_NOPAD.encode(request.query("email").as_bytes());
    let outcome: &[_] = match request.query("decision") {
        "allow" => &[("code", code.as_str())],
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
