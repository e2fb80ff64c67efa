//! `/auth/sso`: from a work address to the company's SAML provider.

use askama::Template;

use super::{flow::Flow, prove_again, sso_error};
use crate::{
    domain::identity::SsoDomain,
    infra::clock,
    web::{
        form,
        form::Form,
        login_cookie::{LoginAt, SocialLogin},
        page::{Page, see_other},
        problem::Problem,
        request::Fields,
        routes::Reply,
        submission::Submission,
    },
};

#[derive(Template)]
#[template(path = "sso.html")]
struct SsoPage<'a> {
    page: &'a Page,
    form: Form,
    /// The user who is asked to prove themselves again.
    proves_again: Option<String>,
}

pub async fn show(page: Page) -> Reply {
    require_saml(&page).await?;
    let mut form = Form::of_query(&page)?;
    let user = prove_again::fill_in(&mut form, &page).await;
    form.error = sso_error::message(&Fields::of_query(&page.request), &page);
    form::show(&SsoPage {
        page: &page,
        form,
        proves_again: user.map(|user| user.email_or_id()),
    })
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    require_saml(&page).await?;
    let outcome = leave(&page, &fields).await;
    form::or_again(outcome, &page, &fields, |form| SsoPage {
        page: &page,
        form,
        proves_again: None,
    })
}

async fn require_saml(page: &Page) -> Result<(), Problem> {
    let project = page.service.require_supabase()?.project().await?;
    project.saml_enabled.then_some(()).ok_or(Problem::NotFound)
}

async fn leave(page: &Page, fields: &Submission) -> Reply {
    let domain = SsoDomain::of(&fields.within_limit()?.email()?, clock::now());
    let login = SocialLogin::new(LoginAt::SsoDomain(domain.clone()))?;
    let callback = Flow::Social(&login.id).callback_url(&Form::new(page, fields)?);
    let url = page
        .service
        .logins
        .begin_sso(
            &domain,
            &login.verifier,
            &callback,
            &page.login_context(fields),
        )
        .await?;
    page.login_cookie().keep_social_login(login)?;
    Ok(see_other(url.as_str()))
}
