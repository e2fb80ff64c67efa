//! `/auth/email`: asking to change the email address.

use askama::Template;

use super::{email_confirmation, log_in_first, or_prove_again};
use crate::{
    domain::identity::Identity,
    web::{
        form,
        form::Form,
        page::{Page, see_other},
        request::Fields,
        routes::{Reply, form_account::acting_user},
        submission::Submission,
    },
};

const PATH: &str = "/email";

#[derive(Template)]
#[template(path = "email.html")]
struct EmailPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
}

pub async fn show(page: Page) -> Reply {
    let Some(user) = page.current_user().await? else {
        return log_in_first(&page);
    };
    page.service.accounts.may_change_email(&user).await?;
    let outcome = async {
        page.service.accounts.fresh_login(&user).await?;
        form::show(&EmailPage {
            page: &page,
            form: Form::of_query(&page)?,
            account: &user.identity,
        })
    };
    or_prove_again(outcome.await, &page, &Fields::of_query(&page.request), PATH)
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    let (user, accounts) = (acting_user(&page, &fields).await?, &page.service.accounts);
    let outcome = async {
        let new = fields.within_limit()?.email()?;
        let login = accounts.fresh_login(&user).await?;
        let callback = email_confirmation::callback_before_postmark(&page);
        let postmark = accounts.ask_to_change_email(login, new, &callback).await?;
        Ok(see_other(&email_confirmation::url(&page, &postmark)))
    };
    let outcome = or_prove_again(outcome.await, &page, &fields, PATH);
    form::or_again(outcome, &page, &fields, |form| EmailPage {
        page: &page,
        form,
        account: &user.identity,
    })
}
