//! `/auth/oauth/PROVIDER` and `/auth/callback`: trips through Supabase that end with a PKCE code.
//!
//! The code is good only with a verifier from this browser's login cookie, so nobody can make
//! another's browser finish their login.

use actix_web::{HttpResponse, web::Path};

use super::{Reply, arrival, confirm::dead_end};
use crate::{
    config::Site,
    login::{Refusal, Way},
    outage::Outage,
    supabase::{LinkKind, Verifier},
    web::{
        form::Form,
        login_cookie::SocialLogin,
        page::{Page, see_other},
        problem::Problem,
        request::Fields,
    },
};

const PATH: &str = "/callback";
/// Supabase encodes the return URL once more, and its gateway has to take the result.
const LONGEST_RETURN_URL: usize = 3000;
const LONGEST_EXPLANATION: usize = 300;

pub enum Trip<'a> {
    Mail(LinkKind),
    /// With the id under which the login cookie has it.
    Social(&'a str),
}

impl<'a> Trip<'a> {
    /// The return URL rides along, which keeps it out of the cookie and with its own tab or mail.
    pub fn callback_url(&self, form: &Form) -> String {
        let url = form.link_within(PATH, LONGEST_RETURN_URL);
        match self {
            Self::Mail(kind) if form.remember => {
                format!("{url}&flow={}&remember=on", kind.as_str())
            }
            Self::Mail(kind) => format!("{url}&flow={}", kind.as_str()),
            Self::Social(id) => format!("{url}&flow={id}"),
        }
    }

    /// The fields of such a URL, which the shipped mail templates hand to `/auth/confirm`.
    pub fn carried_by(url: &str, site: &Site) -> Option<Fields> {
        let query = url.strip_prefix(&site.url(PATH))?.strip_prefix('?')?;
        Fields::from_form(query.as_bytes()).ok()
    }

    fn of(query: &'a Fields) -> Self {
        let flow = query.typed("flow");
        LinkKind::parse(flow).map_or(Self::Social(flow), Self::Mail)
    }
}

/// A link and not a form, since browsers hold a form's redirects to the Content-Security-Policy.
pub async fn begin_social(page: Page, provider: Path<String>) -> Reply {
    let supabase = page.service.logins.supabase()?;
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
    let callback = Trip::Social(&login.id).callback_url(&Form::of_query(&page)?);
    let url = supabase.authorize_url(&login.provider, &login.verifier, &callback);
    page.login_cookie().keep_social_login(login)?;
    Ok(see_other(&url))
}

pub async fn finish(page: Page) -> Reply {
    page.service.logins.supabase()?;
    let query = Fields::of_query(&page.request);
    let (outcome, kind) = match Trip::of(&query) {
        Trip::Mail(kind) => (from_mail(&page, &query, kind).await, Some(kind)),
        Trip::Social(id) => (from_provider(&page, &query, id).await, None),
    };
    outcome.or_else(|problem| dead_end(&page, &Form::new(&page, &query)?, kind, &problem))
}

async fn from_mail(page: &Page, query: &Fields, kind: LinkKind) -> Reply {
    let code = query.secret("code")?.ok_or(Refusal::DeadLink)?;
    let verifier = page
        .login_cookie()
        .mail_verifier()
        .ok_or(Refusal::OtherBrowser)?;
    let visitor = page.visitor(query);
    let step = page
        .service
        .logins
        .with_auth_code(code, &verifier, Way::mail(kind, &visitor), &visitor)
        .await?;
    arrival::advance(page, query, step)
}

async fn from_provider(page: &Page, query: &Fields, id: &str) -> Reply {
    let login = page
        .login_cookie()
        .take_social_login(id)?
        .ok_or(Problem::NotBegunHere)?;
    let Some(code) = query.secret("code")? else {
        return Ok(refused_by_provider(page, query)?);
    };
    let visitor = page.visitor(query);
    let way = Way::social(&login.provider, &visitor);
    match page
        .service
        .logins
        .with_auth_code(code, &login.verifier, way, &visitor)
        .await
    {
        Ok(step) => arrival::advance(page, query, step),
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
