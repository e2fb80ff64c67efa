//! `/auth/password`: changing it, or choosing one after a recovery mail or an invitation.

use std::time::SystemTime;

use askama::Template;

use super::{Reply, account::Done, arrival};
use crate::{
    login::{Member, Warrant},
    web::{
        form::{self, Form},
        page::{Page, see_other},
        problem::Problem,
        request::Submission,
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
    fn new(page: &'a Page, form: Form, member: &'a Member) -> Self {
        Self {
            page,
            form,
            email: &member.identity.email,
            came_by_mail: came_by_mail(page, member),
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

fn came_by_mail(page: &Page, member: &Member) -> bool {
    page.login_cookie()
        .allows_new_password(&member.session, SystemTime::now())
}

pub async fn show(page: Page) -> Reply {
    let Some(member) = page.member().await? else {
        return arrival::log_in_first(&page);
    };
    member.needs_supabase_account()?;
    form::show(&PasswordPage::new(&page, Form::of_query(&page)?, &member))
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    let member = page.member().await?.ok_or(Problem::NotSignedIn)?;
    let outcome = change(&page, &fields, &member).await;
    form::or_again(outcome, &page, &fields, |form| {
        PasswordPage::new(&page, form, &member)
    })
}

async fn change(page: &Page, fields: &Submission, member: &Member) -> Reply {
    let (logins, new) = (
        &page.service.logins,
        fields.within_limit()?.required_secret("password")?,
    );
    if came_by_mail(page, member) {
        logins.change_password(member, Warrant::Mail, new).await?;
        page.login_cookie().note_new_password();
        return Ok(see_other(fields.return_url(&page.service.site).as_str()));
    }
    let current = Warrant::CurrentPassword(fields.required_secret("current_password")?);
    logins.change_password(member, current, new).await?;
    Ok(Done::PasswordChanged.redirect(page))
}
