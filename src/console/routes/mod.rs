//! The console's routes.

mod assets;
mod overview;

use actix_web::web::{self, ServiceConfig, get};

use super::{
    page::{Page, Reply},
    problem::Problem,
};
use crate::config::CONSOLE;

pub fn add(app: &mut ServiceConfig) {
    let pages = web::scope(CONSOLE)
        .route("/", get().to(overview::page))
        .route("/assets/{name}", get().to(assets::file));
    app.service(pages).default_service(web::to(not_found));
}

async fn not_found(_: Page) -> Reply {
    Err(Problem::NotFound)
}
