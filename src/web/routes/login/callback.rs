//! `/auth/callback`: where a mailed link or a provider's login comes back with a PKCE code.
//!
//! The code is good only with a verifier from this browser's login cookie, so nobody can make
//! another's browser finish their login.

use super::{
    flow::Flow,
    mail_pages::{explain_failed_link, proof_after},
    social,
    step::advance,
};
use crate::{
    domain::refusal::{ProofState, Refusal},
    infra::supabase::MailKind,
    web::{form::Form, governor, page::Page, request::Fields, routes::Reply},
};

pub async fn finish(page: Page) -> Reply {
    page.service.require_supabase()?;
    let query = Fields::of_query(&page.request);
    let flow = Flow::of(&query);
    let kind = match flow {
        Flow::Mail(kind) => Some(kind),
        Flow::Social(_) => None,
    };
    let outcome = match (governor::wait_for(&page.request), flow) {
        (Some(retry_after), _) => Err(Refusal::TooMany { retry_after }.into()),
        (None, Flow::Mail(kind)) => from_mail(&page, &query, kind).await,
        (None, Flow::Social(id)) => social::finish(&page, &query, id).await,
    };
    outcome.or_else(|problem| match kind {
        // A limit stood in the way, and the code is as good as before.
        Some(_) if proof_after(&problem) == ProofState::Unspent => {
            let again = format!("{}?{}", page.path("/callback"), page.request.query_string());
            Ok(problem.explain_and_offer(&page, again, page.say("link-retry")))
        }
        _ => explain_failed_link(&page, &Form::new(&page, &query)?, kind, &problem),
    })
}

async fn from_mail(page: &Page, query: &Fields, kind: MailKind) -> Reply {
    let code = query.secret("code")?.ok_or(Refusal::DeadLink)?;
    let verifier = page
        .login_cookie()
        .mail_verifier()
        .ok_or(Refusal::OtherBrowser)?;
    let context = page.login_context(query);
    let step = page
        .service
        .logins
        .with_mailed_pkce_code(code, &verifier, kind, query.typed("postmark"), &context)
        .await?;
    advance(page, query, step)
}
