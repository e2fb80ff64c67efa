//! The question that every proxy asks: may this request pass, and as whom?

use std::{sync::Arc, time::Instant};

use actix_web::{
    HttpResponse,
    http::header::{HeaderName, HeaderValue, WWW_AUTHENTICATE},
};

use crate::{
    access::{BadTerm, Decision, Pass, Terms, Visit, decide},
    outage::Outage,
    session::{Carrier, SessionId},
    web::{
        cookies,
        request::{Original, request_id},
    },
};

const SIGNED_IDENTITY: HeaderName = HeaderName::from_static("x-vestibule-identity");

pub enum Verdict {
    /// A 200 with the identity headers, if there is an identity.
    Allowed(HttpResponse),
    /// `page` is where a person can put that right.
    Unauthenticated {
        page: &'static str,
        takes_bearer: bool,
    },
    Forbidden,
    BadTerms,
    Unavailable(Outage),
}

pub async fn judge(original: &Original<'_>) -> Verdict {
    let started = Instant::now();
    let verdict = match terms(original) {
        Ok(terms) => apply(&terms, original)
            .await
            .unwrap_or_else(Verdict::Unavailable),
        Err(fault) => {
            tracing::error!(id = request_id(original.request, original.service), %fault, "a location's terms are refused");
            Verdict::BadTerms
        }
    };
    let metrics = &original.service.metrics;
    metrics
        .verify_seconds
        .observe(started.elapsed().as_secs_f64());
    match &verdict {
        Verdict::Allowed(_) => _ = metrics.verifications_allowed.inc(),
        Verdict::Unauthenticated { .. } => metrics.verifications.count("unauthenticated"),
        Verdict::Forbidden => metrics.verifications.count("forbidden"),
        Verdict::BadTerms => metrics.verifications.count("bad_terms"),
        Verdict::Unavailable(_) => metrics.verifications.count("unavailable"),
    }
    verdict
}

/// What is left of the request's path. Terms in a query would be lost, and admit every user.
fn terms<'a>(original: &Original<'a>) -> Result<Terms<'a>, BadTerm<'a>> {
    if original.has_query_of_the_proxys_own() {
        return Err(BadTerm::InQuery);
    }
    let text = original
        .request
        .match_info()
        .unprocessed()
        .strip_prefix('/');
    text.map_or_else(|| Ok(Terms::default()), Terms::parse)
}

async fn apply(terms: &Terms<'_>, original: &Original<'_>) -> Result<Verdict, Outage> {
    if terms.preflight && original.is_preflight() {
        return allow(None, original);
    }
    let caller = caller(terms, original).await?;
    let visit = Visit {
        writes: terms.write.is_some() && original.writes(),
    };
    let ladder = &original.service.identifier.settings.ladder;
    let takes_bearer = terms.token || terms.jwt;
    match decide(
        terms,
        caller.as_ref().map(|pass| &pass.identity),
        visit,
        ladder,
    ) {
        Decision::Allow => allow(caller.as_ref(), original),
        Decision::SignIn => Ok(Verdict::Unauthenticated {
            page: "/auth/login",
            takes_bearer,
        }),
        Decision::StepUp => Ok(Verdict::Unauthenticated {
            page: "/auth/mfa",
            takes_bearer,
        }),
        Decision::Forbid => Ok(Verdict::Forbidden),
    }
}

/// A good bearer token of a kind that the location takes, else the session. The header may well
/// be the app's own, so one that is no good to us counts for nothing.
async fn caller(terms: &Terms<'_>, original: &Original<'_>) -> Result<Option<Arc<Pass>>, Outage> {
    let service = original.service;
    let bearer = |accepted: bool| accepted.then(|| original.bearer_token()).flatten();
    if let Some(id) = bearer(terms.token)
        .and_then(|token| SessionId::parse(token, Carrier::ApiToken, &service.keyring))
        && let Some(token) = service.sessions.find(&id).await?
    {
        return Ok(Some(token.pass));
    }
    if let Some((token, jwts)) = bearer(terms.jwt).zip(service.jwts.as_ref())
        && let Some(pass) = jwts.verify(token).await?
    {
        return Ok(Some(pass));
    }
    let ids = cookies::session_ids(original.request.headers(), service);
    Ok(service
        .sessions
        .find_among(&ids)
        .await?
        .map(|(_, session)| session.pass))
}

fn allow(caller: Option<&Arc<Pass>>, original: &Original) -> Result<Verdict, Outage> {
    let mut response = HttpResponse::new(actix_web::http::StatusCode::OK);
    if let Some(pass) = caller {
        let headers = response.headers_mut();
        for (name, value) in pass.headers() {
            headers.insert(name, value);
        }
        // A host that is not the site's gets no signed identity, or any name could be the audience.
        if let Some(signer) = &original.service.signer
            && let Some(host) = original
                .origin()
                .as_ref()
                .and_then(|origin| origin.host_str())
        {
            headers.insert(SIGNED_IDENTITY, signer.sign(pass, host.to_owned())?);
        }
    }
    Ok(Verdict::Allowed(response))
}

/// A 401 that says nothing of what was wrong.
pub fn unauthorized(takes_bearer: bool) -> HttpResponse {
    let mut response = HttpResponse::Unauthorized().finish();
    if takes_bearer {
        response
            .headers_mut()
            .insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    response
}
