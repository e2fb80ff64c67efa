//! The console's routes.

mod assets;
mod audit;
mod health;
mod overview;
mod people;
mod revocation;
mod sessions;
mod tokens;
mod user;

use actix_web::{
    middleware::from_fn,
    web,
    web::{ServiceConfig, get, post},
};

use super::{
    middleware,
    page::{ConsolePage, ConsoleReply},
    problem::ConsoleProblem,
};
use crate::infra::config::CONSOLE;

pub fn add(app: &mut ServiceConfig) {
    let pages = web::scope(CONSOLE)
        .route("/", get().to(overview::page))
        .route("/sessions", get().to(sessions::list))
        .route("/sessions/revoke", get().to(sessions::confirm))
        .route("/sessions/revoke", post().to(sessions::revoke))
        .route("/tokens", get().to(tokens::list))
        .route("/tokens/revoke", get().to(tokens::confirm_personal))
        .route("/tokens/revoke", post().to(tokens::revoke_personal))
        .route("/api-tokens/revoke", get().to(tokens::confirm_api))
        .route("/api-tokens/revoke", post().to(tokens::revoke_api))
        .route("/user", get().to(user::page))
        .route("/user/sign-out", get().to(user::confirm_sign_out))
        .route("/user/sign-out", post().to(user::sign_out))
        .route("/user/unlock", get().to(user::confirm_unlock))
        .route("/user/unlock", post().to(user::unlock))
        .configure(people::add)
        .route("/audit", get().to(audit::list))
        .route("/audit.csv", get().to(audit::export))
        .route("/assets/{name}", get().to(assets::file));
    app.service(pages.wrap(from_fn(middleware::count)))
        .route("/health", web::to(health::ready))
        .route("/health/live", web::to(health::live))
        .route("/metrics", web::to(health::metrics))
        .default_service(web::to(not_found));
}

async fn not_found(_: ConsolePage) -> ConsoleReply {
    Err(ConsoleProblem::NotFound)
}
