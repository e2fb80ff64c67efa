//! `/auth/mfa` serves two purposes: it finishes a pending login if the browser has one, and is
//! otherwise the signed-in user's page for authenticators.

use super::{Reply, account::factors, challenge, login::second_factor};
use crate::{
    refusal::Refusal,
    web::{
        form::Form,
        page::{Page, see_other},
        submission::Submission,
    },
};

pub async fn show(page: Page) -> Reply {
    let form = Form::of_query(&page)?;
    if let Some((_, pending)) = second_factor::pending_login(&page).await? {
        return challenge::show(&page, form, pending.authenticators());
    }
    match page.current_user().await? {
        Some(user) => factors::show(&page, form, &user).await,
        None => Ok(see_other(&form.target.after(&page.path("/login")))),
    }
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    let outcome = match second_factor::pending_login(&page).await? {
        Some((id, pending)) => second_factor::submit(&page, &fields, &id, pending).await,
        None => match page.current_user().await? {
            Some(user) => factors::submit(&page, &fields, &user).await,
            None => Err(Refusal::SignInAgain.into()),
        },
    };
    outcome.or_else(|problem| {
        let login = Form::new(&page, &fields)?.link("/login");
        Ok(problem.explain_and_offer(&page, login, page.say("to-login")))
    })
}
