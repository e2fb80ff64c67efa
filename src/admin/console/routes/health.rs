//! `/health`, `/health/live` and `/metrics`. They lie outside the console's path, which is all that
//! nginx passes on, and so need no identity.

use actix_web::{HttpResponse, http::StatusCode, web::Data};
use serde_json::json;

use crate::{
    admin::console::{page::ConsoleReply, state::Console},
    domain::outage::Outage,
    infra::{db::PostgresHealth, metrics::Scrape},
};

/// Answers 503 without Postgres, since no page works then.
pub async fn ready(console: Data<Console>) -> HttpResponse {
    let (postgres, supabase_up) = probe(&console).await;
    let (code, status) = match postgres {
        PostgresHealth::Unavailable => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
        PostgresHealth::Ok if supabase_up != Some(false) => (StatusCode::OK, "ok"),
        _ => (StatusCode::OK, "degraded"),
    };
    let word = |up| if up { "ok" } else { "unavailable" };
    HttpResponse::build(code).json(json!({
        "status": status,
        "postgres": <&str>::from(postgres),
        "supabase": supabase_up.map_or("not configured", word),
    }))
}

pub async fn live() -> HttpResponse {
    HttpResponse::Ok().json(json!({ "status": "ok" }))
}

pub async fn metrics(console: Data<Console>) -> ConsoleReply {
    let (postgres, supabase_up) = probe(&console).await;
    let text = Scrape::new(&console.db, postgres, supabase_up).encode(&console.metrics);
    Ok(HttpResponse::Ok()
        .content_type(Scrape::CONTENT_TYPE)
        .body(text.map_err(Outage::internal)?))
}

async fn probe(console: &Console) -> (PostgresHealth, Option<bool>) {
    tokio::join!(console.db.health(), console.administration.is_supabase_up())
}
