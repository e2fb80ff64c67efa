//! The question that every proxy asks: may this request pass, and as whom?

use std::{sync::Arc, time::Instant};

use actix_web::{
    HttpResponse,
    http::{
        StatusCode,
        header::{HeaderName, HeaderValue, WWW_AUTHENTICATE},
    },
};
use secrecy::ExposeSecret;
use url::Url;

use crate::{
    access::{BadTerm, Decision, Kind, Pass, Terms, Visit, decide},
    outage::{Outage, Part},
    session::{Carrier, SessionId},
    web::{
        cookies,
        request::{Original, basic_password, bearer_token, request_id},
    },
};

pub const SIGNED_IDENTITY: HeaderName = HeaderName::from_static("x-vestibule-identity");

pub enum Verdict {
    Allowed(Admission),
    Unauthenticated(Prompt),
    Forbidden,
    BadTerms,
    Unavailable(Outage),
}

#[derive(Default)]
pub struct Admission {
    /// `None` for a stranger, where the terms admit those.
    pub pass: Option<Arc<Pass>>,
    signed_identity: Option<HeaderValue>,
    /// The `Authorization` header held a token that the app must not get.
    pub took_authorization: bool,
}

/// How a caller is asked to say who they are.
pub enum Prompt {
    /// For a person: the URL of the page that asks.
    Page(String),
    /// For a program: the `WWW-Authenticate` value, if the location takes a token.
    Challenge(Option<&'static str>),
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
        Verdict::Unauthenticated(_) => metrics.verifications.count("unauthenticated"),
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
    let terms = text.map_or_else(|| Ok(Terms::default()), Terms::parse)?;
    // Those files would hand the token to the app.
    if terms.basic && original.is_from_first_nginx_files() {
        return Err(BadTerm::NeedsNewerFiles("basic"));
    }
    Ok(terms)
}

async fn apply(terms: &Terms<'_>, original: &Original<'_>) -> Result<Verdict, Outage> {
    if terms.preflight && original.is_preflight() {
        return Ok(Verdict::Allowed(Admission::default()));
    }
    let (caller, doubt) = caller(terms, original).await?;
    let visit = Visit {
        writes: terms.write.is_some() && original.writes(),
    };
    let identity = caller.as_ref().map(|pass| &pass.identity);
    let ladder = &original.service.identifier.settings.ladder;
    let decision = decide(terms, identity, visit, ladder);
    // The token that could not be checked might have done better than the session.
    if let Some(outage) = doubt.filter(|_| caller.is_none() || decision != Decision::Allow) {
        return Err(outage);
    }
    Ok(match decision {
        Decision::Allow => Verdict::Allowed(admit(caller, terms, original)?),
        Decision::SignIn => Verdict::Unauthenticated(Prompt::new("/login", terms, original)),
        Decision::StepUp => Verdict::Unauthenticated(Prompt::new("/mfa", terms, original)),
        Decision::Forbid => Verdict::Forbidden,
    })
}

/// A good token of a kind that the location takes, else the session. The `Authorization` header may
/// well be the app's own, so one that is no good to us counts for nothing. Also gives the outage
/// that kept us from telling whether it is. A token that is surely ours never yields to the session.
async fn caller(
    terms: &Terms<'_>,
    original: &Original<'_>,
) -> Result<(Option<Arc<Pass>>, Option<Outage>), Outage> {
    let Original {
        request, service, ..
    } = original;
    if let Some(id) = api_token(terms, original)
        && let Some(token) = service.sessions.find(&id).await?
    {
        return Ok((Some(token.pass), None));
    }
    let mut doubt = None;
    if terms.jwt
        && let Some((token, jwts)) = bearer_token(request).zip(service.jwts.as_ref())
    {
        match jwts.verify(token).await {
            Ok(Some(pass)) => return Ok((Some(pass), None)),
            Ok(None) => {}
            // Postgres is asked only for the role of a token whose signature is good.
            Err(outage) if outage.part == Part::Postgres => return Err(outage),
            Err(outage) => doubt = Some(outage),
        }
    }
    let ids = cookies::session_ids(request.headers(), service);
    let session = service.sessions.find_among(&ids).await?;
    Ok((session.map(|(_, session)| session.pass), doubt))
}

/// An API token that we issued, live or not, in a form that the location takes.
fn api_token(
    terms: &Terms,
    Original {
        request, service, ..
    }: &Original,
) -> Option<SessionId> {
    let parse = |token: &[u8]| SessionId::parse(token, Carrier::ApiToken, &service.keyring);
    if !terms.token && !terms.basic {
        return None;
    }
    match bearer_token(request) {
        Some(token) => parse(token),
        None if terms.basic => parse(basic_password(request)?.expose_secret()),
        None => None,
    }
}

fn admit(pass: Option<Arc<Pass>>, terms: &Terms, original: &Original) -> Result<Admission, Outage> {
    let mut signed_identity = None;
    // A host that is not the site's gets no signed identity, or any name could be the audience.
    if let Some((pass, signer)) = pass.as_ref().zip(original.service.signer.as_ref())
        && let Some(host) = original.origin().as_ref().and_then(Url::host_str)
    {
        signed_identity = Some(signer.sign(pass, host.to_owned())?);
    }
    let is_token = |pass: &Arc<Pass>| pass.identity.kind == Kind::ApiToken;
    Ok(Admission {
        took_authorization: terms.basic && pass.as_ref().is_some_and(is_token),
        pass,
        signed_identity,
    })
}

impl Admission {
    /// A 200 with the identity headers, if there is an identity.
    pub fn response(&self) -> HttpResponse {
        let mut response = HttpResponse::new(StatusCode::OK);
        let headers = response.headers_mut();
        for (name, value) in self.pass.iter().flat_map(|pass| pass.headers()) {
            headers.insert(name, value);
        }
        if let Some(signed) = &self.signed_identity {
            headers.insert(SIGNED_IDENTITY, signed.clone());
        }
        response
    }
}

impl Prompt {
    fn new(page: &str, terms: &Terms, original: &Original) -> Self {
        match terms {
            Terms { basic: true, .. } if original.is_surely_navigation() => {
                Self::Page(original.detour(page))
            }
            // Alone: nginx before 1.23 passes on one challenge, and registry clients fail at "Bearer".
            Terms { basic: true, .. } => Self::Challenge(Some(r#"Basic realm="Vestibule""#)),
            _ if original.is_navigation() => Self::Page(original.detour(page)),
            _ => Self::Challenge((terms.token || terms.jwt).then_some("Bearer")),
        }
    }
}

/// A 401 that says nothing of what was wrong.
pub fn unauthorized(challenge: Option<&'static str>) -> HttpResponse {
    let mut response = HttpResponse::Unauthorized();
    if let Some(challenge) = challenge {
        response.insert_header((WWW_AUTHENTICATE, challenge));
    }
    response.finish()
}
