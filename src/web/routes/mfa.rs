//! `/auth/mfa` serves two purposes: it finishes a pending login if the browser has one, and is
//! otherwise the signed-in user's page for authenticators.

use super::{Reply, account::factors, challenge, form_account, login::second_factor};
use crate::{
    refusal::Refusal,
    web::{
        form::Form,
        page::{Page, see_other},
        problem::Problem,
        submission::Submission,
    },
};

pub async fn show(page: Page) -> Reply {
    let form = Form::of_query(&page)?;
    if let Some((_, pending)) = second_factor::pending_login(&page).await? {
        return challenge::show(&page, form, &pending.identity, pending.authenticators());
    }
    match page.current_user().await? {
        Some(user) => factors::show(&page, form, &user).await,
        None => Ok(see_other(&form.target.after(&page.path("/login")))),
    }
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    act(&page, &fields).await.or_else(|problem| {
        let login = Form::new(&page, &fields)?.link("/login");
        Ok(problem.explain_and_offer(&page, login, page.say("to-login")))
    })
}

/// The browser may hold one user's pending login and another's session. The form says which it is for.
async fn act(page: &Page, fields: &Submission) -> Reply {
    if let Some((id, pending)) = second_factor::pending_login(page).await?
        && form_account::is_for(fields, &pending.identity)?
    {
        return second_factor::submit(page, fields, &id, pending).await;
    }
    match form_account::acting_user(page, fields).await {
        Err(Problem::NotSignedIn) => Err(Refusal::SignInAgain.into()),
        user => factors::submit(page, fields, &user?).await,
    }
}
