//! `/auth/logout`

use std::time::SystemTime;

use actix_web::HttpResponse;
use askama::Template;
use serde_json::json;

use super::{Reply, form_account};
use crate::{
    access::Identity,
    outage::Outage,
    refusal::Refusal,
    web::{
        cookies,
        form::{self, Form},
        page::{Page, see_other},
        submission::Submission,
    },
};

#[derive(Template)]
#[template(path = "logout.html")]
struct LogoutPage<'a> {
    page: &'a Page,
    form: Form,
    account: Option<Identity>,
}

/// The page also works without a session, and during an outage.
async fn account_of(page: &Page) -> Option<Identity> {
    Some(page.current_user().await.ok()??.identity)
}

/// Only asks, since any page can make a browser send a GET.
pub async fn ask(page: Page) -> Reply {
    form::show(&LogoutPage {
        page: &page,
        form: Form::of_query(&page)?,
        account: account_of(&page).await,
    })
}

/// The cookie stays if the logout was not stored, so that the user can try again.
pub async fn act(page: Page, form: Submission) -> Reply {
    if form_account::is_outdated(&page, &form).await? {
        let (page, account) = (&page, account_of(&page).await);
        let refused = Err(Refusal::OtherAccount.into());
        return form::or_again(refused, page, &form, |form| LogoutPage {
            page,
            form,
            account,
        });
    }
    page.service
        .sessions
        .log_out(&page.session_ids(), &page.actor())
        .await?;
    if let Some(pending) = page.login_cookie().take_pending_login() {
        page.service
            .logins
            .cancel_pending(&pending, &page.actor())
            .await?;
    }
    page.login_cookie().note_sign_out(SystemTime::now())?;
    let mut response = if page.wants_json() {
        HttpResponse::Ok().json(json!({ "message": page.say("logout-done") }))
    } else {
        see_other(form.return_url(&page.service.site).as_str())
    };
    response
        .add_cookie(&cookies::removal(&page.service.site))
        .map_err(Outage::internal)?;
    Ok(response)
}
