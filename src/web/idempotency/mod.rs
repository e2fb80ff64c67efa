//! A form that spends something can be sent twice.
//!
//! On a double click the browser drops the first request, and with it the cookie that the spent
//! code or link has bought. So the first of several equal requests claims a row in Postgres and
//! leaves its answer there, and for a few seconds the same browser's repeats get that answer.

mod claim;
mod outcome;

use std::time::Duration;

use actix_web::{
    HttpResponse,
    body::BoxBody,
    dev::{ServiceRequest, ServiceResponse},
    middleware::Next,
    web::Data,
};
use claim::{Claimed, SubmissionClaim};
use outcome::{BrowserState, Repeat, StoredResponse};
use secrecy::zeroize::Zeroizing;
use tracing::Instrument;

use super::{
    governor, middleware, page::Page, problem::Problem, request::Fields, service::Service,
    submission::Submission,
};
use crate::domain::{outage::Outage, refusal::Refusal};

/// What is left of an outage's three seconds once a statement has timed out.
const TIME_TO_SHOW_THE_FORM: Duration = Duration::from_millis(600);

type MiddlewareResult = actix_web::Result<ServiceResponse>;

/// Middleware for a POST that spends something.
pub async fn form(
    service: Data<Service>,
    mut request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    let submission = match request.extract::<Submission>().await {
        Ok(submission) => submission,
        Err(problem) => return Ok(request.error_response(problem)),
    };
    let page = Page::new(request.request().clone(), service);
    match plan(&page, &submission).await {
        Ok(plan) => {
            submission.hand_on(&page.request);
            carry_out(plan, page, request, next).await
        }
        // The route words the outage on its form, which keeps what was typed.
        Err(outage) => {
            submission
                .refused(outage.clone().into())
                .hand_on(&page.request);
            let worded = tokio::time::timeout(TIME_TO_SHOW_THE_FORM, next.call(request)).await;
            worded.unwrap_or_else(|_| Ok(refuse(page, outage.into())))
        }
    }
}

/// Middleware for a GET that spends what its query holds.
pub async fn link(
    service: Data<Service>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    let page = Page::new(request.request().clone(), service);
    match plan(&page, &Fields::of_query(&page.request)).await {
        Ok(plan) => carry_out(plan, page, request, next).await,
        Err(outage) => Ok(refuse(page, outage.into())),
    }
}

enum Plan {
    /// Leave it to the route, and write no row.
    PassOn,
    Work(SubmissionClaim),
    Replay(HttpResponse),
    /// What the first request handed out has ended, and a late repeat must not undo that.
    Refuse,
}

async fn plan(page: &Page, fields: &Fields) -> Result<Plan, Outage> {
    let is_within_limit = governor::wait_for(&page.request).is_none();
    let Some(token) = page.login_cookie().form_token().filter(|_| is_within_limit) else {
        return Ok(Plan::PassOn);
    };
    let request = (
        token,
        page.request.path(),
        page.wants_json(),
        fields.exposed(),
    );
    let request = serde_json::to_vec(&request).map_err(Outage::internal)?;
    let claim = SubmissionClaim::new(page.service.clone(), Zeroizing::new(request));

    let is_our_form = page.request.method().is_safe() || !fields.typed("csrf").is_empty();
    let mut replaces = None;
    while let Claimed::ByEarlierRequest(outcome) = claim.acquire(replaces).await? {
        let repeat = outcome.judge(&BrowserState::of(page), is_our_form);
        if repeat != Repeat::OnPurpose && outcome.still_holds(&page.service).await? {
            tracing::info!(?repeat, "a form was sent again, and gets its first answer");
            page.login_cookie().keep_receipt(outcome.receipt)?;
            return Ok(Plan::Replay(outcome.replay(page)?));
        }
        if repeat == Repeat::MissedTheAnswer {
            // With the receipt, the next try counts as meant.
            page.login_cookie().keep_receipt(outcome.receipt)?;
            return Ok(Plan::Refuse);
        }
        replaces = Some(outcome.receipt);
    }
    Ok(Plan::Work(claim))
}

async fn carry_out(
    plan: Plan,
    page: Page,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    match plan {
        Plan::PassOn => next.call(request).await,
        Plan::Replay(response) => Ok(request.into_response(response)),
        Plan::Refuse => Ok(refuse(page, Refusal::SignInAgain)),
        // In a task of its own, which goes on when the connection is dropped.
        Plan::Work(claim) => {
            let task = actix_web::rt::spawn(work(claim, page, request, next).in_current_span());
            task.await
                .map_err(|error| Problem::from(Outage::internal(error)))?
        }
    }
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
    let (request, response) = middleware::explained(response, &page.service).into_parts();

    let (receipt, changes) = (claim.holder, cookie.changes_since(&earlier));
    let (response, outcome) = StoredResponse::of(response, receipt, before, changes, &page);
    if outcome.is_some() {
        cookie.keep_receipt(receipt).map_err(Problem::from)?;
    }
    claim.settle(outcome);
    Ok(ServiceResponse::new(request, response))
}

fn refuse(page: Page, refusal: Refusal) -> ServiceResponse {
    ServiceResponse::from_err(Problem::from(refusal), page.request)
}
