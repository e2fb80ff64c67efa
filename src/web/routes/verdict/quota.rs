//! `limit=`: counts a request that has met every other term, once.

use actix_web::http::header::{HeaderName, HeaderValue};
use uuid::Uuid;

use crate::{
    access::Denial,
    domain::outage::Outage,
    infra::{
        clock,
        limits::{Allowance, Counted},
    },
    web::{
        explain::whole_seconds,
        request::{Original, request_id},
    },
};

pub const COUNTED: HeaderName = HeaderName::from_static("x-vestibule-counted");

pub enum Count {
    /// With a new receipt, if the proxy is one that shows it again.
    Within(Option<HeaderValue>),
    Beyond(Denial),
}

pub async fn count(name: &str, user: Uuid, original: &Original<'_>) -> Result<Count, Outage> {
    let service = original.service;
    let quota = service.quotas.get(name);
    let quota = quota.ok_or_else(|| Outage::internal("an unknown quota passed for a term"))?;
    let counted = Counted {
        request_id: &request_id(original.request, service),
        quota: name,
        user,
    };
    if let Some(shown) = original.told_by_location(COUNTED)
        && service.receipts.redeem(shown, counted, clock::now())
    {
        return Ok(Count::Within(None));
    }
    let statement = service.sessions.revocations.statement_kind();
    match quota.spend(user, statement).await? {
        Allowance::Admitted => {
            service
                .metrics
                .quota_requests
                .count(&quota.name, "admitted");
            let is_nginx = original.nginx_files().is_some();
            let receipt = is_nginx.then(|| service.receipts.issue(counted, clock::now()));
            Ok(Count::Within(receipt.and_then(|text| text.try_into().ok())))
        }
        Allowance::UsedUp { retry_after } => {
            service.metrics.quota_requests.count(&quota.name, "refused");
            let retry_after = whole_seconds(retry_after);
            Ok(Count::Beyond(Denial::OverQuota { retry_after }))
        }
    }
}
