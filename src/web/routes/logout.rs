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
}

/// Only asks, since any page can make a browser send a GET.
pub async fn ask(page: Page, visitor: Visitor) -> Reply {
    let (form, account) = (Form::of_query(&page)?, visitor.identity_if_known().await);
    match at_login_host(&page, &form.target) {
        Some(url) if account.is_none() => Ok(see_other(&url)),
        _ => form::show(&LogoutPage {
            page: &page,
            form,
            account,
        }),
    }
}

/// The login host's logout page, for a browser whose session this app host does not know. Such a
/// browser may well be signed in. A partner's user has no session there.
fn at_login_host(page: &Page, target: &ReturnUrl) -> Option<String> {
    let (origin, partners) = (page.client.app_origin()?, page.client.partner_ids());
    partners
        .is_empty()
        .then(|| target.on(&origin).after(&page.site.url("/logout")))
}

/// The cookie stays if the logout was not stored, so that the user can try again.
pub async fn act(
    page: Page,
    visitor: Visitor,
    sessions: State<Arc<Sessions>>,
    logins: State<Logins>,
    form: Submission,
) -> Reply {
    if form_account::is_outdated(&visitor, &form).await? {
        let (page, account) = (&page, visitor.identity_if_known().await);
        let refused = Err(Refusal::OtherAccount.into());
        return form::or_again(refused, page, &form, |form| LogoutPage {
            page,
            form,
            account,
        });
    }
    let own = visitor.session_ids_on_host().await?;
    let (cookies, sent) = (&page.client.cookies, page.client.sent_cookies());
    let (partners, on_app_host) = (cookies.partner_ids(&sent), page.client.is_on_app_host());
    let (all, actor) = ([&own[..], &partners].concat(), page.client.actor());
    let has_ended_one = sessions.log_out(&all, &actor).await?;
    let target = form.return_url(&page.site);
    if let Some(url) = at_login_host(&page, &target).filter(|_| !has_ended_one) {
        return match page.wants_json() {
            true => Err(Problem::NotSignedIn),
            false => Ok(see_other(&url)),
        };
    }
    if let Some(pending) = page.login_cookie().take(PENDING_LOGIN) {
        logins.cancel_pending(&pending, &actor).await?;
    }
    page.login_cookie().note_sign_out(clock::now())?;
    let mut response = if page.wants_json() {
        HttpResponse::Ok().json(json!({ "message": page.say("logout-done") }))
    } else {
        see_other(target.as_str())
    };
    // Back shows a page from the browser's cache without asking, even if it said `no-cache`.
    let cache = HeaderValue::from_static(r#""cache""#);
    response.headers_mut().insert(CLEAR_SITE_DATA, cache);
    if !partners.is_empty() {
        let removal = cookies.partner_removal(on_app_host)?;
        response.headers_mut().append(SET_COOKIE, removal);
    }
    // A partner's frame is not sent the normal session, and must leave its cookie alone.
    if !partners.is_empty() && own.is_empty() {
        return Ok(response);
    }
    let mut set = vec![match on_app_host {
        true => cookies.host_removal(),
        false => cookies.session_removal(),
    }];
    set.extend(cookies.last_user_after_logout(&sent, on_app_host));
    with_cookies(response, &set)
}
