//! `/auth/email`: asking to change the email address.

use super::{AccountForm, email_confirmation, log_in_first, or_reauthenticate};
use crate::{auth::account::Accounts, domain::identity::Identity, web::routes::prelude::*};

const PATH: &str = "/email";

#[derive(Template)]
#[template(path = "email.html")]
struct EmailPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
}

pub async fn show(page: Page, visitor: Visitor, accounts: State<Accounts>) -> Reply {
    let Some(user) = visitor.current_user().await? else {
        return log_in_first(&page);
    };
    accounts.may_change_email(&user).await?;
    let outcome = async {
        accounts.fresh_login(&user).await?;
        form::show(&EmailPage {
            page: &page,
            form: Form::of_query(&page)?,
            account: &user.identity,
        })
    };
    or_reauthenticate(outcome.await, &page, &page.query(), PATH)
}

pub async fn submit(sent: AccountForm) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    let user = sent.user().await?;
    let outcome = async {
        let new = fields.within_limit()?.email()?;
        let login = accounts.fresh_login(&user).await?;
        let callback = email_confirmation::callback_before_link_context(page);
        let link_context = accounts.ask_to_change_email(login, new, &callback).await?;
        Ok(see_other(&email_confirmation::url(page, &link_context)))
    };
    let outcome = or_reauthenticate(outcome.await, page, fields, PATH);
    form::or_again(outcome, page, fields, |form| EmailPage {
        page,
        form,
        account: &user.identity,
    })
}
