//! The check's side of the relay: which requests get a ticket.

use std::sync::Arc;

use actix_web::{
    HttpRequest,
    http::header::{ACCEPT, HeaderMap, HeaderName, HeaderValue, UPGRADE},
};

use crate::{
    access::{Allowed, Request},
    domain::{keyring::Keyring, outage::Outage},
    infra::{clock, config::ServerSettings},
    web::{
        relay::{Relay, RelayedCaller, Ticket, signature::named_app},
        request::{is_from_proxy, request_id},
        service::ServiceHandle,
    },
};

/// In a check, the location's `$vestibule_relay`. In its answer, the ticket.
const RELAY: HeaderName = HeaderName::from_static("x-vestibule-relay");
const APP: HeaderName = HeaderName::from_static("x-vestibule-app");
const SIGNATURE: HeaderName = HeaderName::from_static("x-vestibule-signature");

/// Without a ticket nginx would send the request straight to the app, so each of these refuses it.
#[derive(Debug, thiserror::Error)]
pub enum TicketError {
    #[error(
        "VESTIBULE_RELAY_APPS does not list {0:?}, and it has no valid signature from `vestibule nginx --app`"
    )]
    Unlisted(String),
    #[error("$vestibule_relay must be \"all\" or unset")]
    UnknownMode,
    #[error("VESTIBULE_TRUSTED_PROXIES does not list nginx")]
    Untrusted,
    #[error(transparent)]
    Outage(#[from] Outage),
}

/// Adds a ticket to the check's `answer`, if the request is to be relayed.
pub fn add_ticket(
    answer: &mut HeaderMap,
    allowed: &Allowed,
    request: &Request,
    http: &HttpRequest,
    service: &ServiceHandle,
) -> Result<(), TicketError> {
    let Some(app) = http.headers().get(APP) else {
        return Ok(());
    };
    // Without a caller, a connection has no session that could end.
    let (Some(caller), true) = (&allowed.caller, is_long(http.headers())?) else {
        return Ok(());
    };
    let (relay, keyring): (&Arc<Relay>, &Keyring) = (service.part(), service.part());
    let proxies = &service.part::<ServerSettings>().trusted_proxies;
    if !is_from_proxy(http, proxies) {
        return Err(TicketError::Untrusted);
    }
    let app = String::from_utf8_lossy(app.as_bytes());
    let signature = (http.headers().get(SIGNATURE)).and_then(|it| it.to_str().ok());
    let named = named_app(&app, signature, relay.settings(), keyring);
    let app = named.ok_or_else(|| TicketError::Unlisted(app.into()))?;
    let holder = RelayedCaller::new(caller, allowed, request);
    let ticket = Ticket::new(&app, signature, holder, clock::now());
    let encrypted = ticket.encrypt(&request_id(http, proxies), answer, keyring)?;
    answer.insert(RELAY, encrypted);
    Ok(())
}

fn is_long(headers: &HeaderMap) -> Result<bool, TicketError> {
    let wants_events = |accepted: &HeaderValue| {
        let accepted = String::from_utf8_lossy(accepted.as_bytes());
        accepted.to_ascii_lowercase().contains("text/event-stream")
    };
    match headers.get(RELAY) {
        None => Ok(headers.contains_key(UPGRADE) || headers.get(ACCEPT).is_some_and(wants_events)),
        Some(mode) if mode == "all" => Ok(true),
        Some(_) => Err(TicketError::UnknownMode),
    }
}
