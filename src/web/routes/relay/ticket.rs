//! The check's side of the relay: which requests get a ticket.

use actix_web::http::header::{ACCEPT, HeaderMap, HeaderName, UPGRADE};

use crate::{
    domain::outage::Outage,
    infra::clock,
    web::{
        relay::{RelayCredential, RelayedCaller, Ticket, fingerprint, signature::named_app},
        request::{Original, bearer_token, is_from_proxy, request_id},
        routes::verdict::Admission,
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

/// Adds one to the check's `answer`, if the request is to be relayed.
pub fn add_ticket(
    answer: &mut HeaderMap,
    admission: &Admission,
    original: &Original,
) -> Result<(), TicketError> {
    let Original {
        request, service, ..
    } = original;
    // Older files would pass on these headers from a client.
    let Some(app) = request
        .headers()
        .get(APP)
        .filter(|_| original.nginx_files() >= Some(3))
    else {
        return Ok(());
    };
    // A stranger's connection has nothing that could end.
    let (Some(caller), true) = (&admission.caller, is_long(request.headers())?) else {
        return Ok(());
    };
    if !is_from_proxy(request, &service.server.trusted_proxies) {
        return Err(TicketError::Untrusted);
    }
    let app = String::from_utf8_lossy(app.as_bytes());
    let signature = (request.headers().get(SIGNATURE)).and_then(|it| it.to_str().ok());
    let named = named_app(&app, signature, service.relay.settings(), &service.keyring);
    let app = named.ok_or_else(|| TicketError::Unlisted(app.into()))?;
    let (credential, pass) = match &caller.session {
        Some((id, session)) => {
            let (id, token) = (id.clone(), session.schedule);
            (RelayCredential::Session { id, token }, &session.pass)
        }
        None => {
            let token = String::from_utf8_lossy(bearer_token(request).unwrap_or_default());
            (RelayCredential::Jwt(token.as_ref().into()), &caller.pass)
        }
    };
    let holder = RelayedCaller {
        credential,
        fingerprint: fingerprint(&pass.identity),
        membership: admission.membership.clone(),
        link_expires_at: caller.link_expires_at,
    };
    let ticket = Ticket::new(&app, signature, holder, clock::now());
    let encrypted = ticket.encrypt(&request_id(request, service), answer, &service.keyring)?;
    answer.insert(RELAY, encrypted);
    Ok(())
}

fn is_long(headers: &HeaderMap) -> Result<bool, TicketError> {
    let wants_events = || {
        let accepted = headers
            .get(ACCEPT)
            .map(|it| String::from_utf8_lossy(it.as_bytes()));
        accepted.is_some_and(|it| it.to_ascii_lowercase().contains("text/event-stream"))
    };
    match headers.get(RELAY) {
        None => Ok(headers.contains_key(UPGRADE) || wants_events()),
        Some(mode) if mode == "all" => Ok(true),
        Some(_) => Err(TicketError::UnknownMode),
    }
}
