//! `/auth/oauth/PROVIDER`: leaving for a social provider, and coming back from it.

use actix_web::{HttpResponse, web::Path};

use super::{flow::Flow, step::advance};
use crate::{
    login::LoginMethod,
    outage::Outage,
    refusal::Refusal,
    supabase::Verifier,
    web::{
        form::Form,
        login_cookie::SocialLogin,
        page::{Page, see_other},
        problem::Problem,
        request::Fields,
        routes::Reply,
    },
};

const LONGEST_EXPLANATION: usize = 300;

/// A link and not a form, since browsers hold a form's redirects to the Content-Security-Policy.
pub async fn begin(page: Page, provider: Path<String>) -> Reply {
    let supabase = page.service.require_supabase()?;
    if !supabase
        .project()
        .await?
        .providers()
        .any(|on| on == *provider)
    {
        return Err(Problem::NotFound);
    }
    let login = SocialLogin {
        id: format!("{:08x}", rand::random::<u32>()),
        provider: provider.into_inner(),
        verifier: Verifier::generate()?,
    };
    let callback = Flow::Social(&login.id).callback_url(&Form::of_query(&page)?);
    let url = supabase.authorize_url(&login.provider, &login.verifier, &callback);
    page.login_cookie().keep_social_login(login)?;
    Ok(see_other(&url))
}

/// `id` names the login among those in the login cookie.
pub async fn finish(page: &Page, query: &Fields, id: &str) -> Reply {
    let login = page
        .login_cookie()
        .take_social_login(id)?
        .ok_or(Problem::NotBegunHere)?;
    let Some(code) = query.secret("code")? else {
        return Ok(refused_by_provider(page, query)?);
    };
    let context = page.login_context(query);
    let method = LoginMethod::social(&login.provider, &context);
    match page
        .service
        .logins
        .with_pkce_code(code, &login.verifier, method, &context)
        .await
    {
        Ok(step) => advance(page, query, step),
        Err(Refusal::DeadLink | Refusal::OtherBrowser) => Err(Problem::NotBegunHere),
        Err(refusal) => Err(refusal.into()),
    }
}

/// Quotes the provider only to the browser that went there, so no link can put words on our page.
fn refused_by_provider(page: &Page, query: &Fields) -> Result<HttpResponse, Outage> {
    let problem = match query.typed("error_code") {
        "signup_disabled" | "user_banned" => Refusal::NotAdmitted.into(),
        _ => Problem::RefusedByProvider,
    };
    let said = query
        .typed("error_description")
        .chars()
        .take(LONGEST_EXPLANATION)
        .collect();
    Ok(problem.explain_and_quote(page, Form::new(page, query)?.link("/login"), said))
}
