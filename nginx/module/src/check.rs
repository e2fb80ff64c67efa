//! The access check, at each of the places where a request can need it.

use std::rc::Rc;

use vestibule_client::{client::Verdict, grant::Grant, reply::Refusal};
use vestibule_common::channel::{Question, Rejection};

use crate::{
    arrival, forwarding, pages, response,
    state::{Passed, Progress},
    sys::{Fault, Request, Result, Step, Then},
    worker,
};

/// Runs before the location's own `rewrite`, `set` and `return`.
pub fn rewrite(request: &Request) -> Result<Step> {
    // An error page in a named location skips the server's rewrites.
    for step in [arrival::arrive, pages::route] {
        match step(request)? {
            Step::Next => {}
            other => return Ok(other),
        }
    }
    // Only a `return` that was held back has a check under way here.
    match request.state.progress(request.location_pass()) {
        Some(_) => check(request),
        None => Ok(Step::Next),
    }
}

/// nginx skips the access phase for a subrequest, such as an SSI include.
pub fn preaccess(request: &Request) -> Result<Step> {
    let (state, terms) = (request.state, request.location.protection.terms());
    if request.is_main() || terms.is_none() {
        return Ok(Step::Next);
    }
    // Subrequests share their variables, so a sibling may have changed the resource since this one asked.
    if state.progress(request.location_pass()).is_some() {
        return check(request);
    }
    let resource_id = request.get(request.variables.resource_id);
    let is_same = |it: &&Passed| {
        (Some(it.terms) == terms && it.resource_id == *resource_id)
            && (it.grant.is_some() || request.is_satisfied_by_any())
    };
    let grant = match state.passed.borrow().as_ref().filter(is_same) {
        Some(passed) => passed.grant.clone(),
        // The site's own `auth_request` or `mirror` shows the client nothing, and its location has
        // the server's terms only by default.
        None if request.is_header_only() && request.location.directive.is_none() => {
            state.grant.borrow().clone()
        }
        None => return check(request),
    };
    if let Some(grant) = grant {
        let verdict = Verdict::Admitted(grant, Box::default());
        state.set_progress(request.location_pass(), Progress::Decided(verdict));
    }
    Ok(Step::Next)
}

/// Runs after `deny` and `auth_basic`, but before the site's own `auth_request`, which so gets the identity.
pub fn access(request: &Request) -> Result<Step> {
    match request.is_satisfied_by_any() {
        true => Ok(Step::Next),
        false => check(request),
    }
}

/// Under `satisfy any`, each of the other modules may admit the request before anyone is sent to a login.
pub fn last_access(request: &Request) -> Result<Step> {
    match request.is_satisfied_by_any() {
        true => check(request),
        false => Ok(Step::Next),
    }
}

fn check(request: &Request) -> Result<Step> {
    let (state, pass) = (request.state, request.location_pass());
    let Some(terms) = request.location.protection.terms() else {
        return Ok(Step::Next);
    };
    // Caches have been told that they may keep the page, so no protected part may enter it.
    if request.has_sent_head() && state.private.get().is_none() {
        return Ok(Step::Status(403));
    }
    let progress = match state.progress(pass) {
        None | Some(Progress::ReturnHeld) => {
            let progress = ask(request, terms)?.map_or(Progress::Asking, Progress::Decided);
            state.set_progress(pass, progress.clone());
            progress
        }
        Some(progress) => progress,
    };
    match progress {
        Progress::Decided(Verdict::Admitted(grant, _)) => Ok(admit(request, grant)),
        Progress::Decided(Verdict::Rejected(rejection)) => refuse(request, &rejection),
        Progress::Asking | Progress::ReturnHeld => Ok(Step::Wait),
    }
}

fn ask(request: &Request, terms: &str) -> Result<Option<Verdict>> {
    let (state, variables) = (request.state, request.variables);
    let question = Question {
        terms,
        request_id: request.get(variables.nginx.request_id).bytes(),
        method: request.method().bytes(),
        uri: request.sent_uri().bytes(),
        authority: request.get(variables.authority).bytes(),
        headers: arrival::sent_headers(request),
        server_names: request.get(variables.server_names).bytes(),
        has_pages: state.arrival.get().ok_or(Fault::OutOfOrder)?.has_pages,
        port: request.port(),
        resource_id: request.get(variables.resource_id).bytes(),
        receipts: &state.receipts.borrow(),
    };
    worker::with_client(|client, now| client.check(question, || request.handle(), now))
}

pub fn answered(request: &Request, verdict: Verdict) -> Then {
    (request.state).set_progress(request.location_pass(), Progress::Decided(verdict));
    Then::Resume
}

fn admit(request: &Request, grant: Rc<Grant>) -> Step {
    let state = request.state;
    forwarding::set_identity(request, Some(&grant));
    state
        .took_authorization
        .update(|took| took || grant.removes_authorization);
    state
        .private
        .update(|known| Some(known.unwrap_or_default()));
    if request.is_main() {
        state.grant.replace(Some(grant));
    }
    Step::Admit
}

fn refuse(request: &Request, rejection: &Rejection) -> Result<Step> {
    if !request.is_main() {
        let is_outage = matches!(rejection, Rejection::Unavailable | Rejection::Misconfigured);
        return Ok(Step::Status(if is_outage { 503 } else { 403 }));
    }
    match pages::visit(request).refusal(rejection) {
        Refusal::Reply(reply) => Ok(Step::Reply(response::own(request, reply))),
        Refusal::Page(denial) => pages::explain(request, denial),
    }
}
