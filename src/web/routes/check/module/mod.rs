//! `/module`, where a worker of the nginx module opens its channel. `vestibule_common::channel` has the
//! messages.

mod answer;
mod channel;
mod outbox;
mod ticket;
mod watch;

use actix_web::{
    HttpRequest, HttpResponse,
    http::{StatusCode, header::UPGRADE},
};
use vestibule_common::channel::PROTOCOL;

use crate::{
    infra::config::ServerSettings,
    web::{request::is_from_proxy, service::ServiceHandle, socket::Socket},
};

/// The module logs what a refusal's status means.
pub async fn open(http: HttpRequest) -> HttpResponse {
    let parts = http.app_data::<ServiceHandle>().cloned();
    let Some((service, socket)) = parts.zip(http.conn_data::<Socket>()) else {
        return HttpResponse::InternalServerError().finish();
    };
    if !is_from_proxy(&http, &service.part::<ServerSettings>().trusted_proxies) {
        return HttpResponse::Forbidden().finish();
    }
    if http.headers().get(UPGRADE).is_none_or(|it| it != PROTOCOL) {
        return HttpResponse::new(StatusCode::UPGRADE_REQUIRED);
    }
    socket.hand_over(|stream| channel::serve(stream, service));
    HttpResponse::SwitchingProtocols()
        .upgrade(PROTOCOL)
        .finish()
}
