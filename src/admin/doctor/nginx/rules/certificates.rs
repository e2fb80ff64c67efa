//! A certificate authority is a stranger too, so a challenge behind the login lets the certificate expire.

use crate::admin::doctor::nginx::{
    block::Block,
    finding::Finding,
    model::{Model, Server},
};

const DIRECTORY: &str = "/.well-known/acme-challenge/";
const CHALLENGE: &str = "/.well-known/acme-challenge/token";

/// The location that was written for the challenge, whether or not another takes it away.
fn written_for_it<'s, 'a>(server: &'s Server<'a>) -> Option<&'s Block<'a>> {
    let names_it = |word: &str| word.contains("well-known") || word.contains("acme-challenge");
    let near = server.locations_near(CHALLENGE).map(|scope| &scope.block);
    let written =
        near.filter(|it| it.head.args.iter().any(|word| names_it(word)) && it.matches(CHALLENGE));
    // Of nested ones, the innermost.
    written.last()
}

/// The block that asks the authority to sign in, if one does.
fn refusing<'a>(server: &Server<'a>) -> Option<Block<'a>> {
    let taker = server.block.route(CHALLENGE);
    let is_guarded = server.requirement(&taker).keeps_strangers_out()
        && taker.always_returns().is_none()
        && taker.set_to("satisfy", "any").is_none();
    is_guarded.then_some(taker)
}

pub fn challenged(_: &Model, server: &Server) -> Vec<Finding> {
    let found = written_for_it(server).zip(refusing(server));
    Vec::from_iter(found.map(|(written, taker)| {
        Finding::warn(
            written.place(),
            format!("{taker} keeps {DIRECTORY} behind the login, so a certificate cannot be renewed through it"),
            format!("write `location ^~ {DIRECTORY}`, with {} in it", written.integration().off()),
        )
    }))
}

/// Renewal may also go by DNS, or by a location that certbot adds for the moment, so this is only a note.
pub fn without_a_location(model: &Model) -> Vec<Finding> {
    if model.servers.iter().any(|it| written_for_it(it).is_some()) {
        return Vec::new();
    }
    let judge = |server: &Server| {
        let certificate = server.block.setting("ssl_certificate")?;
        let is_renewed = ["letsencrypt", "acme"]
            .iter()
            .any(|it| certificate.arg(0).contains(it));
        refusing(server).filter(|_| is_renewed)?;
        Some(Finding::note(
            &certificate.place,
            format!(
                "{DIRECTORY} needs a login here; if this certificate is renewed through a web root, give that path a location with {}",
                server.block.integration().off()
            ),
        ))
    };
    model.ours().filter_map(judge).collect()
}
