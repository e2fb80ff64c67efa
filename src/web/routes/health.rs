//! `/health`, `/health/live` and `/metrics`, for the operator's side of the proxy.

use std::sync::Arc;

use actix_web::http::{StatusCode, header::CACHE_CONTROL};

use super::prelude::*;
use crate::{
    auth::session::Sessions,
    infra::{config::SessionSettings, db::Db, metrics::Metrics},
    web::service::OptionalSupabase,
};

/// Answers 503 only once this instance can let nobody in, because Postgres has been unavailable for
/// longer than the grace period.
pub async fn ready(
    sessions: State<Arc<Sessions>>,
    supabase: State<OptionalSupabase>,
    settings: State<SessionSettings>,
) -> Reply {
    let down_for = sessions.revocations.postgres_down_for();
    let listening = sessions.revocations.is_listening();
    let supabase_up = match &supabase.client {
        Some(supabase) => Some(supabase.is_reachable().await),
        None => None,
    };
    let (code, status) = match down_for {
        Some(down_for) if down_for >= settings.outage_grace => {
            (StatusCode::SERVICE_UNAVAILABLE, "unavailable")
        }
        None if listening && supabase_up != Some(false) => (StatusCode::OK, "ok"),
        _ => (StatusCode::OK, "degraded"),
    };
    let word = |up| if up { "ok" } else { "unavailable" };
    Ok(HttpResponse::build(code)
        .insert_header((CACHE_CONTROL, "no-store"))
        .json(json!({
            "status": status,
            "postgres": word(down_for.is_none()),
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
    db: State<Db>,
) -> Reply {
    let (revocations, pool) = (&sessions.revocations, db.pool_status());
    let gauge = |count: usize| i64::try_from(count).unwrap_or(i64::MAX);
    metrics.pool_connections.set(gauge(pool.size));
    metrics.pool_idle.set(gauge(pool.available));
    metrics.pool_waiting.set(gauge(pool.waiting));
    metrics.cached_sessions.set(sessions.cached().cast_signed());
    metrics.listener_up.set(revocations.is_listening().into());
    let is_postgres_up = revocations.postgres_down_for().is_none();
    metrics.postgres_up.set(is_postgres_up.into());
    let session_metrics = sessions.metrics().await;
    let text = metrics.encode(session_metrics).map_err(Outage::internal)?;
    Ok(HttpResponse::Ok()
        .content_type("application/openmetrics-text; version=1.0.0; charset=utf-8")
        .body(text))
}
