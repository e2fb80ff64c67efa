//! `/health`, `/health/live` and `/metrics`, for the operator's side of the proxy.

use std::sync::Arc;

use actix_web::http::{StatusCode, header::CACHE_CONTROL};

use super::prelude::*;
use crate::{
    auth::session::Sessions,
    infra::{
        config::SessionSettings,
        db::Db,
        metrics::{Metrics, Scrape},
    },
    web::service::OptionalSupabase,
};

/// Answers 503 only once this instance can let nobody in, because Postgres has been unavailable for
/// longer than the grace period.
pub async fn ready(
    sessions: State<Arc<Sessions>>,
    supabase: State<OptionalSupabase>,
    settings: State<SessionSettings>,
) -> Reply {
    let supabase_up = is_up(&supabase).await;
    let down_for = sessions.revocations.postgres_down_for();
    let listening = sessions.revocations.is_listening();
    let postgres = sessions.revocations.postgres_health();
    let (code, status) = match down_for {
        Some(down_for) if down_for >= settings.outage_grace => {
            (StatusCode::SERVICE_UNAVAILABLE, "unavailable")
        }
        _ if postgres.is_ok() && listening && supabase_up != Some(false) => (StatusCode::OK, "ok"),
        _ => (StatusCode::OK, "degraded"),
    };
    let word = |up| if up { "ok" } else { "unavailable" };
    Ok(HttpResponse::build(code)
        .insert_header((CACHE_CONTROL, "no-store"))
        .json(json!({
            "status": status,
            "postgres": <&str>::from(postgres),
            "notifications": word(listening),
            "supabase": supabase_up.map_or("not configured", word),
        })))
}

pub async fn live() -> Reply {
    Ok(HttpResponse::Ok()
        .insert_header((CACHE_CONTROL, "no-store"))
        .json(json!({ "status": "ok" })))
}

pub async fn metrics(
    metrics: State<Metrics>,
    sessions: State<Arc<Sessions>>,
    supabase: State<OptionalSupabase>,
    db: State<Db>,
) -> Reply {
    let (supabase_up, of_all_instances) = tokio::join!(is_up(&supabase), sessions.metrics());
    let revocations = &sessions.revocations;
    let (cached, listening) = (sessions.cached(), revocations.is_listening());
    let scrape = Scrape::new(&db, revocations.postgres_health(), supabase_up);
    scrape.gauge(
        "cached_sessions",
        "Entries in this instance's cache",
        cached,
    );
    scrape.gauge("listener_up", "Whether notifications arrive", listening);
    scrape.collect(of_all_instances);
    let text = scrape.encode(&metrics.registry).map_err(Outage::internal)?;
    Ok(HttpResponse::Ok()
        .content_type(Scrape::CONTENT_TYPE)
        .body(text))
}

async fn is_up(supabase: &OptionalSupabase) -> Option<bool> {
    Some(supabase.client.as_ref()?.is_reachable().await)
}
