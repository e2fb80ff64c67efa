//! `/auth/account`: who I am, my devices and my recent sign-ins. It needs only Postgres.

use super::{log_in_first, notice::AccountNotice};
use crate::{
    auth::account::{Accounts, CurrentUser},
    infra::db::{Device, DeviceActivity},
    web::{
        pages::names,
        routes::{form_account::acting_user, prelude::*},
        service::OptionalSupabase,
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

pub async fn show(
    page: Page,
    visitor: Visitor,
    accounts: State<Accounts>,
    supabase: State<OptionalSupabase>,
) -> Reply {
    let Some(user) = visitor.current_user().await? else {
        return log_in_first(&page);
    };
    let (devices, sign_ins) =
        tokio::try_join!(accounts.devices(&user), accounts.recent_sign_ins(&user))?;
    let project = supabase.cached_project().await;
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
pub async fn sign_out(
    page: Page,
    visitor: Visitor,
    accounts: State<Accounts>,
    fields: Submission,
) -> Reply {
    let user = acting_user(&visitor, &fields).await?;
    let only = match fields.typed("device") {
        "others" => None,
        handle => Some(
            handle
                .parse()
                .map_err(|_| Problem::MissingField("device"))?,
        ),
    };
    accounts.sign_out_others(&user, only).await?;
    Ok(AccountNotice::SignedOut.redirect(&page))
}
