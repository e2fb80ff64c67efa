//! `/auth/password`: changing it, or choosing one after a recovery mail or an invitation.

use std::time::SystemTime;

use askama::Template;

use super::{log_in_first, notice::Notice};
use crate::{
    account::{CurrentUser, Reauthentication},
    web::{
        form::{self, Form},
        page::{Page, see_other},
        problem::Problem,
        routes::Reply,
        submission::Submission,
    },
};

#[derive(Template)]
#[template(path = "password.html")]
struct PasswordPage<'a> {
    page: &'a Page,
    form: Form,
    email: &'a str,
    came_by_mail: bool,
}

impl<'a> PasswordPage<'a> {
    fn new(page: &'a Page, form: Form, user: &'a CurrentUser) -> Self {
        Self {
            page,
            form,
            email: &user.identity.email,
            came_by_mail: came_by_mail(page, user),
        }
    }

    fn title(&self) -> String {
        if self.came_by_mail {
            self.page.say("password-choose-title")
        } else {
            self.page.say("password-change-title")
        }
    }
}

fn came_by_mail(page: &Page, user: &CurrentUser) -> bool {
    page.login_cookie()
        .allows_new_password(&user.session, SystemTime::now())
}

pub async fn show(page: Page) -> Reply {
    let Some(user) = page.current_user().await? else {
        return log_in_first(&page);
    };
    user.require_supabase_account()?;
    form::show(&PasswordPage::new(&page, Form::of_query(&page)?, &user))
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    let user = page.current_user().await?.ok_or(Problem::NotSignedIn)?;
    let outcome = change(&page, &fields, &user).await;
    form::or_again(outcome, &page, &fields, |form| {
        PasswordPage::new(&page, form, &user)
    })
}

async fn change(page: &Page, fields: &Submission, user: &CurrentUser) -> Reply {
    let (accounts, new) = (
        &page.service.accounts,
        fields.within_limit()?.required_secret("password")?,
    );
    if came_by_mail(page, user) {
        accounts
            .change_password(user, Reauthentication::Mail, new)
            .await?;
        page.login_cookie().note_new_password();
        return Ok(see_other(fields.return_url(&page.service.site).as_str()));
    }
    let current = Reauthentication::CurrentPassword(fields.required_secret("current_password")?);
    accounts.change_password(user, current, new).await?;
    Ok(Notice::PasswordChanged.redirect(page))
}
