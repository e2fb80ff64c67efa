//! The requests that nginx hands to the relay. They have the app's paths, and are known by their ticket.

mod answer;
mod deadline;

use std::{sync::Arc, time::Duration};

use actix_web::{
    HttpRequest, HttpResponse,
    guard::GuardContext,
    http::{ConnectionType, header::UPGRADE},
    web::Payload,
};
use deadline::Deadline;

use crate::{
    domain::keyring::Keyring,
    infra::{clock, config::ServerSettings},
    web::{
        State,
        relay::{Guard, Relay, RelayRefusal, Ticket, app, app::TICKET, signature::named_app},
        request::{is_from_proxy, request_id},
        socket::Socket,
    },
};

/// Below nginx's default of 60 seconds, after which it would take this instance for dead.
const ANSWER_DEADLINE: Duration = Duration::from_secs(55);

pub fn has_ticket(context: &GuardContext) -> bool {
    context.head().headers.contains_key(TICKET)
}

pub async fn relay(
    request: HttpRequest,
    body: Payload,
    relay: State<Arc<Relay>>,
    keyring: State<Keyring>,
    server: State<ServerSettings>,
) -> HttpResponse {
    let id = request_id(&request, &server.trusted_proxies);
    let ticket = ticket_of(&request, &id, &keyring)
        .filter(|_| is_from_proxy(&request, &server.trusted_proxies));
    let mut response = open(&request, body, ticket, &relay, &keyring)
        .await
        .unwrap_or_else(|refusal| refusal.report(&id, &relay, request.headers()));
    let head = response.head_mut();
    if !head.upgrade() {
        head.set_connection_type(ConnectionType::Close);
        // In answer to a handshake actix would announce chunks, and then write none.
        head.no_chunking(request.headers().contains_key(UPGRADE));
    }
    response
}

async fn open(
    request: &HttpRequest,
    body: Payload,
    ticket: Option<Ticket>,
    relay: &Arc<Relay>,
    keyring: &Keyring,
) -> Result<HttpResponse, RelayRefusal> {
    let headers = request.headers();
    let ticket = ticket.ok_or(RelayRefusal::BadTicket)?;
    let (signature, settings) = (ticket.signature.as_deref(), relay.settings());
    let app = named_app(&ticket.app, signature, settings, keyring);
    let app = app.ok_or(RelayRefusal::BadTicket)?;
    let socket = request
        .conn_data::<Socket>()
        .ok_or(RelayRefusal::BadTicket)?;
    let is_handshake = headers.contains_key(UPGRADE);
    if is_handshake && app::has_body(headers) {
        return Err(RelayRefusal::HandshakeWithBody);
    }
    let app_has_token = headers.contains_key("x-access-token");
    // The ticket opens only beside the identity headers that the check gave.
    let user = headers.get("x-user-id").ok_or(RelayRefusal::BadTicket)?;
    let mut guard = Guard::with_permit(relay, ticket, user.as_bytes(), app_has_token)?;

    socket.end_on_hang_up();
    let deadline = Deadline::after(ANSWER_DEADLINE);
    let asking = async {
        guard.check().await?;
        let body = deadline.pausing_for(body);
        Ok::<_, RelayRefusal>(guard.over(app::ask(&app, request, body)).await??)
    };
    let answer = deadline
        .over(asking)
        .await
        .ok_or(RelayRefusal::AppSilent)??;
    match answer.response.status().as_u16() {
        101 if is_handshake => answer::upgraded(answer, guard, socket).await,
        _ => answer::streamed(answer, guard),
    }
}

fn ticket_of(request: &HttpRequest, id: &str, keyring: &Keyring) -> Option<Ticket> {
    let headers = request.headers();
    let (text, _) = app::ticket_and_url(headers)?;
    Ticket::open(text, id, headers, keyring, clock::now())
}
