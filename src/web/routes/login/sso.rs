//! `/auth/sso`: from a work address to the company's SAML provider.

use super::{flow::Flow, reauthentication, sso_error, step::login_context};
use crate::{
    auth::login::Logins,
    domain::identity::SsoDomain,
    web::{
        login_cookie::{LoginAt, SocialLogin},
        routes::prelude::*,
        service::OptionalSupabase,
    },
};

#[derive(Template)]
#[template(path = "sso.html")]
struct SsoPage<'a> {
    page: &'a Page,
    form: Form,
    /// The user who is asked to log in again before a change to their account.
    reauthenticates: Option<String>,
}

pub async fn show(page: Page, visitor: Visitor, supabase: State<OptionalSupabase>) -> Reply {
    require_saml(&supabase).await?;
    let mut form = Form::of_query(&page)?;
    let user = reauthentication::fill_in(&mut form, &page, &visitor).await;
    form.error = form
        .error
        .or_else(|| sso_error::message(&page.query(), &page));
    form::show(&SsoPage {
        page: &page,
        form,
        reauthenticates: user.map(|user| user.email_or_id()),
    })
}

pub async fn submit(
    page: Page,
    logins: State<Logins>,
    supabase: State<OptionalSupabase>,
    fields: Submission,
) -> Reply {
    require_saml(&supabase).await?;
    let outcome = leave(&page, &logins, &fields).await;
    form::or_again(outcome, &page, &fields, |form| SsoPage {
        page: &page,
        form,
        reauthenticates: None,
    })
}

async fn require_saml(supabase: &OptionalSupabase) -> Result<(), Problem> {
    let project = supabase.require()?.project().await?;
    project.saml_enabled.then_some(()).ok_or(Problem::NotFound)
}

async fn leave(page: &Page, logins: &Logins, fields: &Submission) -> Reply {
    let domain = SsoDomain::of(&fields.within_limit()?.email()?, clock::now());
    let login = SocialLogin::new(LoginAt::SsoDomain(domain.clone()))?;
    let callback = Flow::Social(&login.id).callback_url(&Form::new(page, fields)?, &page.site);
    let context = login_context(page, fields);
    let url = logins
        .begin_sso(&domain, &login.verifier, &callback, &context)
        .await?;
    page.login_cookie().keep_social_login(login)?;
    Ok(see_other(url.as_str()))
}
