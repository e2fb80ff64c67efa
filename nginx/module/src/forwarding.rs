//! What the app is told. It goes into the request's own headers, so every kind of upstream gets it.

use std::rc::Rc;

use smallvec::SmallVec;
use vestibule_client::{
    grant::Grant,
    request_headers::{Treatment, treatment},
};

use crate::{
    connection,
    state::Passed,
    sys::{Pooled, Request, Result, Step},
};

pub fn precontent(request: &Request) -> Result<Step> {
    let (state, variables) = (request.state, request.variables);
    if request.location.own.is_some() {
        return Ok(Step::Next);
    }
    let grant = state.grant_for(request.location_pass());
    // A subrequest or an earlier location may have left another identity, or this one may be public.
    set_identity(request, grant.as_ref());
    if request.is_main() {
        connection::watch_request(request)?;
        state
            .passed
            .replace(request.location.protection.terms().map(|terms| Passed {
                terms,
                resource_id: request.get(variables.resource_id).to_vec(),
                grant,
            }));
    }
    if state.took_authorization.get() {
        remove_authorization(request);
    }

    let ours =
        (variables.identity.iter().chain(&variables.forwarding)).chain([&variables.authorization]);
    let added: SmallVec<[_; 24]> = ours.map(|it| (&it.name, request.get(it.value))).collect();
    let stays =
        |name: &[u8], _: &[u8]| name != b"authorization" && treatment(name) == Treatment::Keep;
    request.change_headers(stays, &added)?;
    Ok(Step::Next)
}

pub fn set_identity(request: &Request, grant: Option<&Rc<Grant>>) {
    let (values, username) = grant.map(|grant| request.hold(grant)).unzip();
    let mut values = values.into_iter().flatten();
    for header in &request.variables.identity {
        request.set(header.value, values.next().unwrap_or(Pooled::EMPTY));
    }
    for variable in request.variables.usernames {
        request.set(variable, username.unwrap_or(Pooled::EMPTY));
    }
}

/// A value that the site has set in place of the client's stays.
fn remove_authorization(request: &Request) {
    let (variables, sent) = (request.variables, request.sent_header("authorization"));
    for variable in [
        variables.authorization.value,
        variables.nginx.http_authorization,
    ] {
        if sent.is_some_and(|sent| *sent == *request.get(variable)) {
            request.set(variable, Pooled::EMPTY);
        }
    }
}
