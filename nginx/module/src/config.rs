//! The directives, and what they make of each block.

use vestibule_client::{
    directive::{Directive, Protection},
    routing::Server,
};

use crate::{
    pages::OwnLocation,
    sys::{Conf, Upstream},
    variables::Variables,
};

#[derive(Default)]
pub struct HttpConfig {
    pub variables: Option<Variables>,
    pub is_used: bool,
    pub upstream: Option<Upstream>,
}

#[derive(Default)]
pub struct ServerConfig {
    /// Whether `vestibule` stands anywhere in the server. Any other server is left alone.
    pub is_used: bool,
    pub server: Server,
}

#[derive(Default)]
pub struct LocationConfig {
    pub directive: Option<Directive>,
    pub protection: Protection,
    pub own: Option<OwnLocation>,
    pub is_named: bool,
    /// certbot adds such a location while it gets a certificate, so the operator cannot make it public.
    pub answers_acme_challenge: bool,
}

/// What nginx prints, with the file and the line, before it refuses the configuration.
pub type Mistake = String;

pub fn begin(conf: &mut Conf) -> Result<(), Mistake> {
    conf.http().variables = Some(Variables::add(conf)?);
    Ok(())
}

/// `vestibule on | off | TERM…`
pub fn vestibule(conf: &mut Conf, words: &[&str]) -> Result<(), Mistake> {
    let directive = Directive::parse(words).map_err(|bad| format!("{bad} in \"vestibule\""))?;
    if conf.location().directive.replace(directive).is_some() {
        return Err("\"vestibule\" is repeated; write all terms in one line".into());
    }
    conf.http().is_used = true;
    match std::mem::replace(&mut conf.server().is_used, true) {
        true => Ok(()),
        false => add_own_locations(conf),
    }
}

fn add_own_locations(conf: &mut Conf) -> Result<(), Mistake> {
    // The server's own lines are for its app. They would shut strangers out of the login, or copy a password.
    let known = ["auth_request", "mirror", "ssi"]
        .into_iter()
        .filter(|name| conf.has_directive(name));
    let turned_off: String = known.map(|name| format!("{name} off; ")).collect();
    let text = include_str!("locations.conf")
        .replace("{turned_off}", &turned_off)
        .replace("{service}", include_str!("service.conf"));
    conf.parse_in_server(&text)
}

/// `vestibule_pages on | off`
pub fn vestibule_pages(conf: &mut Conf, words: &[&str]) -> Result<(), Mistake> {
    let is_on = match words {
        ["on"] => true,
        ["off"] => false,
        _ => return Err("\"vestibule_pages\" must be \"on\" or \"off\"".into()),
    };
    match conf.server().server.pages.replace(is_on) {
        Some(_) => Err("\"vestibule_pages\" is repeated".into()),
        None => Ok(()),
    }
}

pub fn finish_server(conf: &mut Conf) -> Result<(), Mistake> {
    let names = conf.server_names();
    let ServerConfig { is_used, server } = conf.server();
    server.set_names(names);
    match server.pages.is_some() && !*is_used {
        true => Err("\"vestibule_pages\" needs \"vestibule\" in the same server".into()),
        false => Ok(()),
    }
}

pub fn finish_location(conf: &mut Conf, outer: &LocationConfig) {
    let name = conf.location_name();
    let own = OwnLocation::named(&name);
    let location = conf.location();
    location.own = own;
    location.is_named = name.starts_with('@');
    location.answers_acme_challenge = name.contains("well-known/acme-challenge/");
    if own.is_none() {
        location.protection = outer.protection.inside(location.directive.as_ref());
    }
    // A cache would give one user's answer to the next.
    if own.is_some() || location.protection.terms().is_some() {
        conf.turn_caches_off();
    }
}

pub fn finish(conf: &mut Conf) -> Result<(), Mistake> {
    let missing =
        "\"vestibule\" needs a block such as \"upstream vestibule { server 127.0.0.1:8000; }\"";
    conf.http().upstream = Some(conf.upstream("vestibule").ok_or(missing)?);
    Ok(())
}
