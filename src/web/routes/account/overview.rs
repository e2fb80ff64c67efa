//! `/auth/account`: who I am, my devices and my recent sign-ins. It works without Supabase.

use super::{AccountForm, log_in_first, notice::AccountNotice};
use crate::{
    auth::account::{Accounts, CurrentUser},
    infra::db::{Device, DeviceActivity},
    web::{pages::names, routes::prelude::*, service::OptionalSupabase},
};

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    page: &'a Page,
    form: Form,
    user: &'a CurrentUser,
    offers_email_change: bool,
    pending_email: Option<String>,
    notice: Option<String>,
    devices: Vec<Device>,
    sign_ins: Vec<DeviceActivity>,
}

impl AccountPage<'_> {
    fn browser(&self, user_agent: &str) -> String {
        match user_agent {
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
        return match AccountNotice::of(&page) {
            // The refresh after a new password ends a session whose new address is unverified.
            Some(notice @ AccountNotice::PasswordChanged) => {
                notice.show(&page, page.path("/account"))
            }
            _ => log_in_first(&page),
        };
    };
    let (devices, sign_ins, pending_email) = tokio::try_join!(
        accounts.devices(&user),
        accounts.recent_sign_ins(&user),
        accounts.pending_email(&user),
    )?;
    let project = supabase.cached_project().await;

    form::show(&AccountPage {
        page: &page,
        form: Form::new(&page, &page.query())?,
        user: &user,
        offers_email_change: user.require_own_credentials().is_ok()
            && project.is_none_or(|project| project.proves_new_email()),
        pending_email,
        notice: AccountNotice::message_for(&page),
        devices,
        sign_ins,
    })
}

/// Like a logout, this is never refused for coming too often.
pub async fn sign_out(sent: AccountForm) -> Reply {
    let user = sent.user().await?;
    let only = match sent.fields.typed("device") {
        "others" => None,
        _ => Some(sent.fields.id("device")?),
    };
    sent.accounts.sign_out_others(&user, only).await?;
    Ok(AccountNotice::SignedOut.redirect(&sent.page))
}
