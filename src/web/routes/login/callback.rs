//! `/auth/callback`: where a mailed link or a social login comes back with a PKCE code.
//!
//! The code is good only with a verifier from this browser's login cookie, so nobody can make
//! another's browser finish their login.

use super::{flow::Flow, mail_pages::explain_failed_link, social, step::advance};
use crate::{
    login::LoginMethod,
    refusal::Refusal,
    supabase::MailKind,
    web::{form::Form, page::Page, request::Fields, routes::Reply},
};

pub async fn finish(page: Page) -> Reply {
    page.service.require_supabase()?;
    let query = Fields::of_query(&page.request);
    let (outcome, kind) = match Flow::of(&query) {
        Flow::Mail(kind) => (from_mail(&page, &query, kind).await, Some(kind)),
        Flow::Social(id) => (social::finish(&page, &query, id).await, None),
    };
    outcome
        .or_else(|problem| explain_failed_link(&page, &Form::new(&page, &query)?, kind, &problem))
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
        .with_pkce_code(code, &verifier, LoginMethod::mail(kind, &context), &context)
        .await?;
    advance(page, query, step)
}
