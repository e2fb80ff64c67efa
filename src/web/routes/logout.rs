//! `/auth/logout`

use std::sync::Arc;

use actix_web::http::header::{CLEAR_SITE_DATA, HeaderValue, SET_COOKIE};

use super::{form_account, prelude::*};
use crate::{
    auth::{login::Logins, return_url::ReturnUrl, session::Sessions},
    domain::identity::Identity,
    web::login_cookie::PENDING_LOGIN,
};

#[derive(Template)]
#[template(path = "logout.html")]
struct LogoutPage<'a> {
    page: &'a Page,
    form: Form,
    account: Option<Identity>,
    /// Whether that is known. It outweighs the error of a logout whose answer was lost.
    is_signed_out: bool,
}

/// Only asks, since any page can make a browser send a GET.
pub async fn ask(page: Page, visitor: Visitor) -> Reply {
    let form = Form::of_query(&page)?;
    if page.query().typed("ended") == "1" && !has_session(&visitor).await? {
        page.login_cookie().note_sign_out(clock::now())?;
        return Ok(see_other(form.target.as_str()));
    }
    let session = visitor.session_on_host().await;
    let is_signed_out = matches!(session, Ok(None)) && page.client.partner_ids().is_empty();
    let account = session.ok().flatten().map(|(_, it)| it.identity().clone());
    match at_login_host(&page, &form.target) {
        Some(url) if is_signed_out || (account.is_none() && form.error.is_none()) => {
            Ok(see_other(&url))
        }
        _ => form::show(&LogoutPage {
            page: &page,
            form,
            account,
            is_signed_out,
        }),
    }
}

/// Reads Postgres, since this instance may not yet have heard of a logout on another.
async fn has_session(visitor: &Visitor) -> Result<bool, Outage> {
    for id in visitor.session_ids_on_host().await? {
        if visitor.contents_of(&id).await?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The login host's logout page, for a browser whose session this app host does not know. Such a
/// browser may well be signed in. A partner's user has no session there.
fn at_login_host(page: &Page, target: &ReturnUrl) -> Option<String> {
    let (origin, partners) = (page.client.app_origin()?, page.client.partner_ids());
    partners
        .is_empty()
        .then(|| target.on(&origin).after(&page.site.url("/logout")))
}

/// Where a browser goes after its logout. The login page confirms that, so our own form leads there
/// rather than to a home page that may be public. Only the login host's cookie can tell that page,
/// so another host sends the browser by way of the login host.
fn onward(page: &Page, form: &Fields) -> String {
    let site = &page.site;
    let origin = page.client.forwarded().origin(site);
    let other_host = origin.filter(|it| it.host() != site.public_url.host());
    let mut target = form.return_url(site);
    let is_to_confirm = !form.typed("csrf").is_empty() && target.as_str() == site.home;
    if let Some(origin) = &other_host {
        target = target.on(origin);
    }
    if is_to_confirm {
        target = page.return_url(&target.after(&site.url("/login")));
    }
    match other_host {
        Some(_) => target.after(&site.url("/logout")) + "&ended=1",
        None => target.as_str().into(),
    }
}

/// The cookie stays if the logout was not stored, so that the user can try again.
pub async fn act(
    page: Page,
    visitor: Visitor,
    sessions: State<Arc<Sessions>>,
    logins: State<Logins>,
    form: Submission,
) -> Reply {
    let problem = match log_out(&page, &visitor, &sessions, &logins, &form).await {
        Ok(response) => return Ok(response),
        Err(Problem::Refused(Refusal::Outage(outage))) => Problem::NotSignedOut(outage),
        Err(problem) => problem,
    };
    // Looking the account up would be a second wait for Postgres.
    form::or_again(Err(problem), &page, &form, |form| LogoutPage {
        page: &page,
        form,
        account: None,
        is_signed_out: false,
    })
}

async fn log_out(
    page: &Page,
    visitor: &Visitor,
    sessions: &Arc<Sessions>,
    logins: &Logins,
    form: &Fields,
) -> Reply {
    if form_account::is_outdated(visitor, form).await? {
        return Err(Refusal::OtherAccount.into());
    }
    let own = visitor.session_ids_on_host().await?;
    let (cookies, sent) = (&page.client.cookies, page.client.sent_cookies());
    let (partners, on_app_host) = (cookies.partner_ids(&sent), page.client.is_on_app_host());
    let (all, actor) = ([&own[..], &partners].concat(), page.client.actor());
    // First, so that no outage can follow the end of the session.
    if let Some(pending) = page.login_cookie().take(PENDING_LOGIN) {
        logins.cancel_pending(&pending, &actor).await?;
    }
    let has_ended_one = sessions.log_out(&all, &actor).await?;
    let target = form.return_url(&page.site);
    if let Some(url) = at_login_host(page, &target).filter(|_| !has_ended_one) {
        return match page.wants_json() {
            true => Err(Problem::NotSignedIn),
            false => Ok(see_other(&url)),
        };
    }
    page.login_cookie().note_sign_out(clock::now())?;
    // A partner's frame is not sent the normal session, and must leave its cookie alone.
    let is_only_partner = !partners.is_empty() && own.is_empty();
    let mut response = if page.wants_json() {
        HttpResponse::Ok().json(json!({ "message": page.say("logout-done") }))
    } else if is_only_partner {
        see_other(target.as_str())
    } else {
        see_other(&onward(page, form))
    };
    // Back shows a page from the browser's cache without asking, even if it said `no-cache`.
    let cache = HeaderValue::from_static(r#""cache""#);
    response.headers_mut().insert(CLEAR_SITE_DATA, cache);
    if !partners.is_empty() {
        let removal = cookies.partner_removal(on_app_host)?;
        response.headers_mut().append(SET_COOKIE, removal);
    }
    if is_only_partner {
        return Ok(response);
    }
    let mut set = vec![match on_app_host {
        true => cookies.host_removal(),
        false => cookies.session_removal(),
    }];
    set.extend(cookies.last_user_after_logout(&sent, on_app_host));
    with_cookies(response, &set)
}
