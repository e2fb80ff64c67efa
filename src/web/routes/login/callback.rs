//! `/auth/callback`: where a mailed link or a provider's login comes back with a PKCE code.
//!
//! The code is good only with a verifier from this browser's login cookie, so nobody can make
//! another's browser finish their login.

use super::{
    dead_link::DeadLinkPage,
    flow::Flow,
    mail_pages::{explain_failed_link, proof_after},
    social,
    step::{advance, login_context},
};
use crate::{
    auth::login::Logins,
    domain::refusal::ProofState,
    infra::supabase::MailKind,
    web::{login_cookie::MAIL_VERIFIER, rate_limit, routes::prelude::*},
};

pub async fn finish(page: Page, visitor: Visitor, logins: State<Logins>) -> Reply {
    page.require_supabase()?;
    let query = page.query();
    let flow = Flow::of(&query);
    let kind = match flow {
        Flow::Mail(kind) => Some(kind),
        Flow::Social(_) => None,
    };
    let outcome = match (rate_limit::refusal(&page.request), flow) {
        (Some(refusal), _) => Err(refusal.into()),
        (None, Flow::Mail(kind)) => from_mail(&page, &logins, &query, kind).await,
        (None, Flow::Social(id)) => social::finish(&page, &logins, &query, id).await,
    };
    if let (Some(kind), Err(Problem::Refused(Refusal::DeadLink))) = (kind, &outcome) {
        let mut dead = DeadLinkPage::new(&page, &visitor, Form::new(&page, &query)?, kind).await;
        dead.came_too_late = !query.typed("code").is_empty();
        return Ok(dead.refuse());
    }
    outcome.or_else(|problem| match kind {
        // A rate limit refused the request, so the code can still be used.
        Some(_) if proof_after(&problem) == ProofState::Unspent => {
            let again = format!("{}?{}", page.path("/callback"), page.request.query_string());
            Ok(problem.explain_and_offer(&page, again, page.say("link-retry")))
        }
        _ => explain_failed_link(&page, &Form::new(&page, &query)?, kind, &problem),
    })
}

async fn from_mail(page: &Page, logins: &Logins, query: &Fields, kind: MailKind) -> Reply {
    let code = query.secret("code")?.ok_or(Refusal::DeadLink)?;
    let verifier = page.login_cookie().get(MAIL_VERIFIER);
    let verifier = verifier.ok_or(Refusal::OtherBrowser)?;
    let (link_context, context) = (query.typed("postmark"), login_context(page, query));
    let step = logins.with_mailed_pkce_code(code, &verifier, kind, link_context, &context);
    advance(page, query, step.await?)
}
