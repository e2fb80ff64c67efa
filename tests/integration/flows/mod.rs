//! The account flows, through nginx: in Chromium without JavaScript, and their guards over HTTP.
//!
//! [`World::start`] uses a real Supabase Auth server if one is named (see tests/standin/README.md).
//! [`World::on_standin`] is for what only the stand-in can be made to do.

mod account;
mod browsers;
mod captcha;
mod console;
mod deadline;
mod double_click;
mod email_change;
mod factor_removal;
mod form_account;
mod fresh_login;
mod headers;
mod history;
mod idempotency;
mod in_chromium;
mod interruptions;
mod jwts;
mod languages;
mod large_accounts;
mod link_guessing;
mod local_login;
mod lockouts;
pub mod looks;
mod mail;
mod many_sites;
mod passkeys;
mod passwords;
mod people;
mod personal_tokens;
mod prefix;
mod present_state;
mod project;
mod providers;
mod reauthentication;
mod recheck;
mod remembered;
mod second_factor;
mod security_keys;
mod social;
mod spending;
mod sso;
mod stolen_cookie;
mod stolen_password;
mod supabase_errors;
mod supabase_rate_limits;
mod text_messages;
mod verification;
mod world;

use kit::{Reply, Request, Visitor};
use project::Variant;
use world::{Authenticator, PASSWORD, World};

use crate::login::{Form, follow, known_as};

const NEW_PASSWORD: &str = "staple 43 more batteries";

/// Sends a page's form to `action`, with those of its hidden fields that our pages use.
fn send(page: &Reply, visitor: &Visitor, action: &str, typed: &[(&str, &str)]) -> Request {
    let form = Form(page.clone());
    let hidden = [
        "account",
        "csrf",
        "redirect_to",
        "factor",
        "secret",
        "uri",
        "type",
        "token_hash",
        "otp",
        "postmark",
        "email",
    ];
    let hidden = hidden
        .into_iter()
        .filter(|name| form.attribute(name, "type").as_deref() == Some("hidden"))
        .map(|name| (name, form.value(name)))
        .collect::<Vec<_>>();
    let hidden = hidden.iter().map(|(name, value)| (*name, value.as_str()));
    visitor.submit(
        action,
        &hidden.chain(typed.iter().copied()).collect::<Vec<_>>(),
    )
}

/// Opens `path` and follows it to a page.
async fn open(visitor: &Visitor, path: &str) -> Reply {
    Form::open(visitor, path).await.0
}

/// The values of a page's buttons with this name.
fn buttons(page: &Reply, name: &str) -> Vec<String> {
    let (page, start) = (page.text(), format!("name=\"{name}\" value=\""));
    let values = page
        .split(&start)
        .skip(1)
        .filter_map(|rest| rest.split('"').next());
    values.map(String::from).collect()
}

#[track_caller]
fn assert_says(reply: &Reply, words: &str) {
    assert!(reply.text().contains(words), "no {words:?} in {reply:?}");
}

fn encoded(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}
