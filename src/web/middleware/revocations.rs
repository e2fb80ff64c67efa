//! Keeps a page's answer from overtaking a revocation that the page has made.

use std::{sync::Arc, time::Duration};

use actix_web::{
    Error,
    body::MessageBody,
    dev::{ServiceRequest, ServiceResponse},
    middleware::Next,
};
use tokio::time::timeout;

use crate::{auth::session::Sessions, web::State};

/// An nginx worker that does not read must not hold up everybody's pages.
const PATIENCE: Duration = Duration::from_millis(100);

/// Otherwise the request that follows a logout could still find its session in the nginx module's cache.
pub async fn deliver_first(
    sessions: State<Arc<Sessions>>,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> Result<ServiceResponse<impl MessageBody>, Error> {
    let response = next.call(request).await;
    let _ = timeout(PATIENCE, sessions.revocations.feed.delivered()).await;
    response
}
