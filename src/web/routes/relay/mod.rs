//! The requests that nginx hands to the relay. They have the app's paths, and are known by their ticket.

mod answer;
mod deadline;
mod refusal;
mod ticket;

use std::time::Duration;

use actix_web::{
    HttpRequest, HttpResponse,
    guard::GuardContext,
    http::{ConnectionType, header::UPGRADE},
    web::{Data, Payload},
};
use deadline::Deadline;
use refusal::RelayRefusal;
pub use ticket::add_ticket;

use crate::{
    infra::clock,
    web::{
        relay::{Guard, Ticket, app, app::TICKET, signature::named_app},
        request::{is_from_proxy, request_id},
        service::Service,
        socket::Socket,
    },
};

/// Below nginx's default of 60 seconds, after which it would take this instance for dead.
const ANSWER_DEADLINE: Duration = Duration::from_secs(55);

pub fn has_ticket(context: &GuardContext) -> bool {
    context.head().headers.contains_key(TICKET)
}

pub async fn relay(request: HttpRequest, body: Payload, service: Data<Service>) -> HttpResponse {
    let mut response = open(&request, body, &service)
        .await
        .unwrap_or_else(|refusal| refusal.report(&request, &service));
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
    service: &Service,
) -> Result<HttpResponse, RelayRefusal> {
    let headers = request.headers();
    let ticket = ticket_of(request, service).ok_or(RelayRefusal::BadTicket)?;
    let (signature, settings) = (ticket.signature.as_deref(), service.relay.settings());
    let app = named_app(&ticket.app, signature, settings, &service.keyring);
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
    let mut guard = Guard::new(&service.relay, ticket, user.as_bytes(), app_has_token)?;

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

fn ticket_of(request: &HttpRequest, service: &Service) -> Option<Ticket> {
    let (headers, id) = (request.headers(), request_id(request, service));
    let text = headers.get(TICKET)?.as_bytes();
    Ticket::open(text, &id, headers, &service.keyring, clock::now())
        .filter(|_| is_from_proxy(request, &service.server.trusted_proxies))
}
