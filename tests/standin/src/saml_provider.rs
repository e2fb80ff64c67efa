//! Any number of SAML providers, which assert whatever address is typed into their form.
//!
//! They have the pages that the README describes. Their messages are plain JSON and bear no
//! signature, so only the stand-in can read them.

use data_encoding::BASE64URL_NOPAD;
use serde_json::{Value, json};

use crate::http::{Reply, Request};
use crate::provider::{escaped, hidden_fields};

pub fn answer(request: &Request) -> Option<Reply> {
    let (name, page) = request
        .path
        .strip_prefix("/provider/saml/")?
        .split_once('/')?;
    let base = format!("http://{}/provider/saml/{name}", request.header("host"));
    let form = match (page, request.query("decision")) {
        ("metadata", _) => return Some(metadata(&base)),
        ("sso", "") => format!(
            r#"<form>{}<label>Sign in as <input id="email" name="email"></label>
            <button id="allow" name="decision" value="allow">Allow</button></form>"#,
            hidden_fields(request)
        ),
        ("sso", _) => assertion_form(&base, request)?,
        _ => return None,
    };
    let page = format!(r#"<!doctype html><html lang="en"><title>SAML provider</title>{form}"#);
    Some(Reply::html(200, page))
}

fn metadata(base: &str) -> Reply {
    let xml = format!(
        r#"<EntityDescriptor entityID="{base}/metadata"><SingleSignOnService Location="{base}/sso"/></EntityDescriptor>"#
    );
    Reply::text(200, "application/xml", xml)
}

fn assertion_form(base: &str, request: &Request) -> Option<String> {
    let auth = match request.query("SAMLRequest") {
        "" => request.query("auth").to_owned(),
        asked => decode(asked)?["auth"].as_str()?.to_owned(),
    };
    let email = request.query("email");
    let subject = request.query.get("subject").map_or(email, String::as_str);
    let issuer = format!("{base}/metadata");
    let assertion = encode(&json!({"issuer": issuer, "subject": subject, "email": email}));
    let (auth, relay_state) = (escaped(&auth), escaped(request.query("RelayState")));
    Some(format!(
        r#"<form method="post" action="{auth}/sso/saml/acs">
        <input type="hidden" name="SAMLResponse" value="{assertion}">
        <input type="hidden" name="RelayState" value="{relay_state}">
        <button id="continue">Continue</button></form>"#
    ))
}

pub fn encode(message: &Value) -> String {
    BASE64URL_NOPAD.encode(message.to_string().as_bytes())
}

pub fn decode(message: &str) -> Option<Value> {
    serde_json::from_slice(&BASE64URL_NOPAD.decode(message.as_bytes()).ok()?).ok()
}

/// The quoted text that follows `start`.
pub fn quoted_after<'a>(markup: &'a str, start: &str) -> Option<&'a str> {
    markup.split_once(start)?.1.split('"').nth(1)
}

/// Where a provider's last page posts its assertion, and the body of that post.
pub fn saml_post(page: &str) -> (String, String) {
    let find = |start: &str| quoted_after(page, start).expect("an assertion's form");
    let fields = ["SAMLResponse", "RelayState"].map(|name| {
        let value = find(&format!(r#"name="{name}" value="#));
        (name, value.replace("&#43;", "+").replace("&amp;", "&"))
    });
    let mut body = url::form_urlencoded::Serializer::new(String::new());
    (find("action=").into(), body.extend_pairs(fields).finish())
}
