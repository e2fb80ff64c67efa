//! `/auth/account`: who I am, my devices and my recent sign-ins. It needs only Postgres.

use askama::Template;

use super::{log_in_first, notice::AccountNotice};
use crate::{
    auth::account::CurrentUser,
    infra::db::{Device, DeviceActivity},
    web::{
        form,
        form::Form,
        names,
        page::Page,
        problem::Problem,
        request::Fields,
        routes::{Reply, form_account::acting_user},
        submission::Submission,
    },
};

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    page: &'a Page,
    form: Form,
    user: &'a CurrentUser,
    offers_email_change: bool,
    notice: Option<String>,
    devices: Vec<Device>,
    sign_ins: Vec<DeviceActivity>,
}

impl AccountPage<'_> {
    fn browser(&self, activity: &DeviceActivity) -> String {
        match activity.user_agent.as_str() {
            "" => self.page.say("devices-unknown-browser"),
            user_agent => names::browser(user_agent),
        }
    }

    fn when_and_where(&self, activity: &DeviceActivity) -> String {
        let time = names::time(activity.at);
        match activity.address {
            Some(address) => format!("{time} · {address}"),
            None => time,
        }
    }
}

pub async fn show(page: Page) -> Reply {
    let Some(user) = page.current_user().await? else {
        return log_in_first(&page);
    };
    let accounts = &page.service.accounts;
    let (devices, sign_ins) =
        tokio::try_join!(accounts.devices(&user), accounts.recent_sign_ins(&user))?;
    let project = page.service.cached_project().await;
    let query = Fields::of_query(&page.request);
    form::show(&AccountPage {
        page: &page,
        form: Form::new(&page, &query)?,
        user: &user,
        offers_email_change: user.require_own_credentials().is_ok()
            && project.is_none_or(|project| project.proves_new_email()),
        notice: AccountNotice::of_query(&query).map(|notice| page.say(notice.key())),
        devices,
        sign_ins,
    })
}

/// Like a logout, this is never refused for coming too often.
pub async fn sign_out(page: Page, fields: Submission) -> Reply {
    let user = acting_user(&page, &fields).await?;
    let only = match fields.typed("device") {
        "others" => None,
        handle => Some(
            handle
                .parse()
                .map_err(|_| Problem::MissingField("device"))?,
        ),
    };
    page.service.accounts.sign_out_others(&user, only).await?;
    Ok(AccountNotice::SignedOut.redirect(&page))
}
