//! `/auth/oauth/PROVIDER`: leaving for a social provider, and coming back from it.

use actix_web::{HttpResponse, web::Path};
use askama::Template;

use super::{flow::Flow, step::advance};
use crate::{
    auth::login::LoginMethod,
    domain::{outage::Outage, refusal::Refusal},
    infra::config::Provider,
    web::{
        form,
        form::Form,
        login_cookie::{LoginAt, SocialLogin},
        page::{Page, see_other},
        problem::Problem,
        request::{Fields, follows_own_link},
        routes::Reply,
        submission::Submission,
    },
};

const LONGEST_EXPLANATION: usize = 300;

#[derive(Template)]
#[template(path = "social.html")]
struct AskPage<'a> {
    page: &'a Page,
    form: Form,
    label: String,
    signed_in_as: Option<String>,
}

/// A provider that knows the user sends them straight back, signed in. So only a link on our own
/// site leads there at once, and after any other a page asks.
pub async fn show(page: Page, name: Path<String>) -> Reply {
    let (provider, form) = (offered(&page, &name).await?, Form::of_query(&page)?);
    if follows_own_link(&page.request, &page.service.site) {
        return leave_for(provider, &page, &form);
    }
    form::show(&AskPage {
        page: &page,
        form,
        label: provider.label,
        signed_in_as: page.signed_in_as().await,
    })
}

pub async fn submit(page: Page, name: Path<String>, fields: Submission) -> Reply {
    let form = Form::new(&page, fields.within_limit()?)?;
    leave_for(offered(&page, &name).await?, &page, &form)
}

async fn offered(page: &Page, name: &str) -> Result<Provider, Problem> {
    let project = page.service.require_supabase()?.project().await?;
    let offered = page.service.providers.offered(&project.login_methods());
    let provider = offered.into_iter().find(|provider| provider.name == name);
    provider.ok_or(Problem::NotFound)
}

fn leave_for(provider: Provider, page: &Page, form: &Form) -> Reply {
    let login = SocialLogin::new(LoginAt::Provider(provider.name.clone()))?;
    let callback = Flow::Social(&login.id).callback_url(form);
    let url = page
        .service
        .require_supabase()?
        .authorize_url(&provider, &login.verifier, &callback);
    page.login_cookie().keep_social_login(login)?;
    Ok(see_other(&url))
}

/// `id` names the login among those in the login cookie. One at a company's provider ends here too.
pub async fn finish(page: &Page, query: &Fields, id: &str) -> Reply {
    let login = page
        .login_cookie()
        .take_social_login(id)?
        .ok_or(Problem::NotBegunHere)?;
    let Some(code) = query.secret("code")? else {
        return Ok(refused_by_provider(page, query)?);
    };
    let context = page.login_context(query);
    let method = match &login.at {
        LoginAt::Provider(name) => LoginMethod::Social(name.clone()),
        LoginAt::SsoDomain(domain) => LoginMethod::Sso(domain.clone()),
    };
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
