//! The question that every proxy asks: may this request pass, and as whom?

mod admission;
mod caller;
mod link_holder;
mod membership;
mod origin;
mod prompt;
mod quota;

pub use admission::{Admission, SIGNED_IDENTITY};
use caller::Caller;
pub use prompt::{Prompt, unauthorized};
pub use quota::COUNTED;
use quota::Count;
use tokio::time::Instant;

use super::old_cookies;
use crate::{
    access::{BadTerm, Decision, Denial, Terms, Visit, decide},
    domain::outage::Outage,
    web::request::{Original, request_id},
};

pub enum Verdict {
    Allowed(Admission),
    Unauthenticated(Prompt),
    Forbidden(Denial),
    /// It may pass once the browser is rid of the app's cookies from before this generation.
    OldCookies(String),
    BadTerms,
    Unavailable(Outage),
}

pub async fn judge(original: &Original<'_>) -> Verdict {
    let started = Instant::now();
    let written = original.written_terms();
    let verdict = match terms(written.as_deref(), original) {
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
        Verdict::Forbidden(Denial::OverQuota { .. }) => metrics.verifications.count("over_quota"),
        Verdict::Forbidden(_) => metrics.verifications.count("forbidden"),
        Verdict::OldCookies(_) => metrics.verifications.count("old_cookies"),
        Verdict::BadTerms => metrics.verifications.count("bad_terms"),
        Verdict::Unavailable(_) => metrics.verifications.count("unavailable"),
    }
    verdict
}

/// Terms in a query would be lost, and admit every user.
fn terms<'a>(text: Option<&'a str>, original: &Original) -> Result<Terms<'a>, BadTerm<'a>> {
    let terms = text.map(Terms::parse).transpose()?;
    let is_on = terms.as_ref().is_some_and(|terms| terms.on.is_some());
    if original.has_query_of_the_proxys_own() && !(is_on && original.resource_in_query().is_some())
    {
        return Err(BadTerm::InQuery);
    }
    let Some(terms) = terms else {
        return Ok(Terms::default());
    };
    if let Some(term) = original
        .nginx_files()
        .and_then(|version| terms.beyond_nginx_files(version))
    {
        return Err(BadTerm::NeedsNewerFiles(term));
    }
    if is_on && original.service.members.is_none() {
        let (term, setting) = ("on", "VESTIBULE_MEMBER_FUNCTION");
        return Err(BadTerm::NeedsSetting { term, setting });
    }

    if let Some(name) = terms.limit
        && original.service.quotas.get(name).is_none()
    {
        return Err(BadTerm::UnknownQuota(name));
    }
    Ok(terms)
}

async fn apply(terms: &Terms<'_>, original: &Original<'_>) -> Result<Verdict, Outage> {
    if terms.preflight && original.is_preflight() {
        return Ok(Verdict::Allowed(Admission::default()));
    }
    // Boxed, to keep other requests' futures small.
    if terms.link
        && let Some(verdict) = Box::pin(apply_to_link(terms, original)).await?
    {
        return Ok(verdict);
    }
    let (caller, doubt) = caller::find(terms, original).await?;
    // Also under `optional`: a stranger's request would still bring the app's own cookies.
    if let Some(caller) = &caller
        && origin::refuses(caller.pass.identity.kind, terms, original)
    {
        return doubt.map_or(Ok(Verdict::Forbidden(Denial::ForeignOrigin)), Err);
    }
    apply_to(caller, doubt, terms, original).await
}

/// `None` without a good link. One whose maker is refused must not shut out a holder who is signed in.
async fn apply_to_link(
    terms: &Terms<'_>,
    original: &Original<'_>,
) -> Result<Option<Verdict>, Outage> {
    let Some(holder) = link_holder::find(terms, original).await? else {
        return Ok(None);
    };
    let verdict = apply_to(Some(holder), None, terms, original).await?;
    let stands = matches!(verdict, Verdict::Allowed(_))
        || matches!(caller::find(terms, original).await?, (None, None));
    Ok(stands.then_some(verdict))
}

async fn apply_to(
    caller: Option<Caller>,
    doubt: Option<Outage>,
    terms: &Terms<'_>,
    original: &Original<'_>,
) -> Result<Verdict, Outage> {
    let membership = membership::find(terms, caller.as_ref(), original).await?;
    let visit = Visit {
        writes: (terms.write.is_some() || terms.link || terms.token || terms.basic)
            && original.writes(),
        deletes: terms.delete.is_some() && original.deletes(),
        resource_role: membership.as_ref().map(|membership| &*membership.role),
    };
    let identity = caller.as_ref().map(|caller| &caller.pass.identity);
    let hierarchy = &original.service.identifier.settings.hierarchy;
    let decision = decide(terms, identity, visit, hierarchy);
    // The token that could not be checked might have done better than the session.
    if let Some(outage) = doubt.filter(|_| caller.is_none() || decision != Decision::Allow) {
        return Err(outage);
    }
    if decision == Decision::Allow
        && let Some(generation) = old_cookies::due(original, caller.is_some())
    {
        return Ok(Verdict::OldCookies(generation.into()));
    }
    Ok(match (decision, caller) {
        (Decision::Allow, None) => Verdict::Allowed(Admission::default()),
        (Decision::Allow, Some(caller)) => {
            let user = caller.pass.identity.user_id;
            let mut admission = Admission::new(caller, membership, terms, original)?;
            // Last, so that only an admitted request counts. Boxed, to keep other requests' futures small.
            if let Some(name) = terms.limit {
                match Box::pin(quota::count(name, user, original)).await? {
                    Count::Within(receipt) => admission.receipt = receipt,
                    Count::Beyond(denial) => return Ok(Verdict::Forbidden(denial)),
                }
            }
            Verdict::Allowed(admission)
        }
        (Decision::SignIn, _) => Prompt::to_sign_in(terms, original)
            .map_or_else(Verdict::Forbidden, Verdict::Unauthenticated),
        (Decision::StepUp, _) => Verdict::Unauthenticated(Prompt::new("/mfa", terms, original)),
        (Decision::Forbid(denial), _) => Verdict::Forbidden(denial),
    })
}
