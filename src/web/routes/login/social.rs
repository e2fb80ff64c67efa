//! `/auth/oauth/PROVIDER`: leaving for a social provider, and coming back from it.

use actix_web::web::Path;

use super::{
    flow::Flow,
    step::{advance, login_context},
};
use crate::{
    auth::login::{LoginMethod, Logins},
    infra::config::Provider,
    web::{
        login_cookie::{LoginAt, SocialLogin},
        request::follows_own_link,
        routes::prelude::*,
        service::OptionalSupabase,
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
pub async fn show(
    page: Page,
    visitor: Visitor,
    supabase: State<OptionalSupabase>,
    name: Path<String>,
) -> Reply {
    let (provider, form) = (offered(&supabase, &name).await?, Form::of_query(&page)?);
    if follows_own_link(&page.request, &page.site) {
        return leave_for(provider, &page, &supabase, &form);
    }
    form::show(&AskPage {
        page: &page,
        form,
        label: provider.label,
        signed_in_as: visitor.signed_in_as().await,
    })
}

pub async fn submit(
    page: Page,
    supabase: State<OptionalSupabase>,
    name: Path<String>,
    fields: Submission,
) -> Reply {
    let form = Form::new(&page, fields.within_limit()?)?;
    leave_for(offered(&supabase, &name).await?, &page, &supabase, &form)
}

async fn offered(supabase: &OptionalSupabase, name: &str) -> Result<Provider, Problem> {
    let project = supabase.require()?.project().await?;
    let offered = supabase.providers(&project);
    let provider = offered.into_iter().find(|provider| provider.name == name);
    provider.ok_or(Problem::NotFound)
}

fn leave_for(provider: Provider, page: &Page, supabase: &OptionalSupabase, form: &Form) -> Reply {
    let login = SocialLogin::new(LoginAt::Provider(provider.name.clone()))?;
    let callback = Flow::Social(&login.id).callback_url(form, &page.site);
    let url = supabase
        .require()?
        .authorize_url(&provider, &login.verifier, &callback);
    page.login_cookie().keep_social_login(login)?;
    Ok(see_other(&url))
}

/// Finishes a social or an SSO login. `id` names it among those in the login cookie.
pub async fn finish(page: &Page, logins: &Logins, query: &Fields, id: &str) -> Reply {
    let login = page.login_cookie().take_social_login(id)?;
    let login = login.ok_or(Problem::NotBegunHere)?;
    let Some(code) = query.secret("code")? else {
        return refused_by_provider(page, query);
    };
    let context = login_context(page, query);
    let method = match login.at {
        LoginAt::Provider(name) => LoginMethod::Social(name),
        LoginAt::SsoDomain(domain) => LoginMethod::Sso(domain),
    };
    let step = logins.with_pkce_code(code, &login.verifier, method, &context);
    match step.await {
        Ok(step) => advance(page, query, step),
        Err(Refusal::DeadLink | Refusal::OtherBrowser) => Err(Problem::NotBegunHere),
        Err(refusal) => Err(refusal.into()),
    }
}

/// Quotes the provider only to the browser that went there, so no link can put words on our page.
fn refused_by_provider(page: &Page, query: &Fields) -> Reply {
    let problem = match query.typed("error_code") {
        "signup_disabled" | "user_banned" => Refusal::NotAdmitted.into(),
        _ => Problem::RefusedByProvider,
    };
    let said = query.typed("error_description").chars();
    let said = said.take(LONGEST_EXPLANATION).collect();
    let login = Form::new(page, query)?.url_of("/login");
    Ok(problem.explain_and_quote(page, login, page.say("to-login"), said))
}
