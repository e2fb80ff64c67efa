//! Idempotency: a form that spends a code or a mailed link is safe to send twice.
//!
//! On a double click the browser drops the first request, and with it the cookie that the spent
//! code or link has bought. So the first of several equal requests claims a row in Postgres and
//! leaves its response there, and for a few seconds the same browser's duplicates get that response.

mod claim;
mod stored_response;

use std::time::Duration;

use actix_web::{
    HttpResponse,
    body::BoxBody,
    dev::{ServiceRequest, ServiceResponse},
    middleware::Next,
};
use claim::SubmissionClaim;
use secrecy::zeroize::Zeroizing;
use stored_response::{BrowserState, Duplicate, StoredResponse};
use tracing::Instrument;

use super::{patience, problems};
use crate::{
    domain::{outage::Outage, refusal::Refusal},
    infra::limits::Patience,
    web::{
        Fields, Problem,
        login_cookie::RECEIPT,
        pages::{Page, Submission},
        rate_limit,
    },
};

/// What is left of an outage's three seconds once a statement has timed out.
const TIME_TO_SHOW_THE_FORM: Duration = Duration::from_millis(600);

type MiddlewareResult = actix_web::Result<ServiceResponse>;

/// Middleware for a POST that spends something.
pub async fn form(
    page: Page,
    mut request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    let submission = match request.extract::<Submission>().await {
        Ok(submission) => submission,
        Err(problem) => return Ok(request.error_response(problem)),
    };

    let patience = patience::of(&page, &submission);
    match plan(&page, &submission).await {
        Ok(plan) => {
            submission.hand_on(&page.request, None);
            carry_out(plan, patience, page, request, next).await
        }
        // The route shows the outage on its form, which keeps what was typed.
        Err(outage) => {
            submission.hand_on(&page.request, Some(outage.clone().into()));
            let worded = tokio::time::timeout(TIME_TO_SHOW_THE_FORM, next.call(request)).await;
            worded.unwrap_or_else(|_| Ok(refuse(page, outage.into())))
        }
    }
}

/// Middleware for a GET that spends what its query holds.
pub async fn callback(
    page: Page,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    let patience = patience::of(&page, &page.query());
    match plan(&page, &page.query()).await {
        Ok(plan) => carry_out(plan, patience, page, request, next).await,
        Err(outage) => Ok(refuse(page, outage.into())),
    }
}

enum Plan {
    /// Call the route, and write no row.
    PassOn,
    Work(SubmissionClaim),
    Replay(HttpResponse),
    /// The session that the first request began has ended, and a late duplicate must not revive it.
    Refuse,
}

async fn plan(page: &Page, fields: &Fields) -> Result<Plan, Outage> {
    let is_within_limit = rate_limit::refusal(&page.request).is_none();
    let Some(token) = page.login_cookie().form_token().filter(|_| is_within_limit) else {
        return Ok(Plan::PassOn);
    };
    let (path, is_json) = (page.request.path(), page.wants_json());
    let request = serde_json::to_vec(&(token, path, is_json, fields.exposed()));
    let request = request.map_err(Outage::internal)?;
    let claim = SubmissionClaim::new(&page.request, Zeroizing::new(request))?;

    let mut replaces = None;
    while let Some(stored) = claim.acquire(replaces).await? {
        let duplicate = stored.judge(page, fields);
        if duplicate != Duplicate::OnPurpose && stored.is_still_valid(page).await? {
            tracing::info!(repeat = ?duplicate, "a form was sent again, and gets its first answer");
            page.login_cookie().set(RECEIPT, &stored.receipt)?;
            return Ok(Plan::Replay(stored.replay(page)?));
        }
        if duplicate == Duplicate::MissedTheAnswer {
            // With the receipt, the browser's next try counts as deliberate.
            page.login_cookie().set(RECEIPT, &stored.receipt)?;
            return Ok(Plan::Refuse);
        }
        replaces = Some(stored.receipt);
    }
    Ok(Plan::Work(claim))
}

async fn carry_out(
    plan: Plan,
    patience: Patience,
    page: Page,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    match plan {
        Plan::PassOn => {
            let patience = patience::until_hang_up(patience, &page);
            detached(patience.scope(next.call(request))).await
        }
        Plan::Replay(response) => Ok(request.into_response(response)),
        Plan::Refuse => Ok(refuse(page, Refusal::SignInAgain)),
        // This keeps its place in line after a hang-up, which may be that of a second click.
        Plan::Work(claim) => detached(patience.scope(work(claim, page, request, next))).await,
    }
}

/// Runs `route` in a task of its own, which goes on when the connection is dropped.
async fn detached(route: impl Future<Output = MiddlewareResult> + 'static) -> MiddlewareResult {
    let task = actix_web::rt::spawn(route.in_current_span());
    task.await
        .map_err(|error| Problem::from(Outage::internal(error)))?
}

async fn work(
    claim: SubmissionClaim,
    page: Page,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    let cookie = page.login_cookie();
    let (before, earlier) = (BrowserState::of(&page), cookie.snapshot());
    let response = claim.hold_during(next.call(request)).await?;
    let (request, response) = problems::explained(response)?.into_parts();

    let (receipt, changes) = (claim.holder, cookie.changes_since(&earlier));
    let (response, stored) = StoredResponse::of(response, receipt, before, changes, &page);
    if stored.is_some() {
        cookie.set(RECEIPT, &receipt).map_err(Problem::from)?;
    }
    claim.settle(stored);
    Ok(ServiceResponse::new(request, response))
}

fn refuse(page: Page, refusal: Refusal) -> ServiceResponse {
    ServiceResponse::from_err(Problem::from(refusal), page.request)
}
