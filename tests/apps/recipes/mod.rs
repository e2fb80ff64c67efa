//! The recipes of `docs/apps.md`, as they are printed, in the real programs.

mod django;
mod front_ends;
mod git;
mod grpc;
mod jupyter;
mod own_login;
mod php;
mod pip;
mod prometheus;
mod radicale;
mod recipe;
mod registry;
mod site;
mod ssi;
mod tap;
mod webhook;

use base64::prelude::{BASE64_STANDARD, Engine};
use kit::{IDENTITY_HEADERS, Request};

use recipe::Recipe;
use site::{Plan, Site};

const ADA: &str = "ada@example.com";
const BOB: &str = "bob@example.com";
/// Whom every forger claims to be.
const BOSS: &str = "boss@example.com";

/// The headers with which a client might name itself.
fn forged_headers() -> impl Iterator<Item = (&'static str, &'static str)> {
    let names = ["Remote-User", "Remote_User", "X-Remote-User"];
    let names = names.into_iter().chain(IDENTITY_HEADERS);
    names.map(|name| (name, BOSS))
}

/// Adds those headers, and Basic credentials in the same name.
fn forging(request: Request) -> Request {
    let credentials = BASE64_STANDARD.encode(format!("{BOSS}:x"));
    let request = request.header("authorization", format!("Basic {credentials}"));
    forged_headers().fold(request, |request, (name, value)| {
        request.header(name, value)
    })
}
