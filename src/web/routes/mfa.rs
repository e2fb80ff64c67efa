//! `/auth/mfa` serves two purposes: it finishes a pending login if the browser has one, and is
//! otherwise the signed-in user's page for second factors.

use super::{Reply, account::factors, challenge, form_account, login::second_factor};
use crate::{
    auth::{
        account::CurrentUser,
        login::{PendingLogin, PendingLoginId},
    },
    domain::refusal::Refusal,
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
        return challenge::show(&page, form, &pending.identity, &pending.factors());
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

async fn act(page: &Page, fields: &Submission) -> Reply {
    match sender(page, fields).await? {
        Sender::Pending(id, pending) => second_factor::submit(page, fields, &id, pending).await,
        Sender::SignedIn(user) => factors::submit(page, fields, &user).await,
    }
}

/// `/auth/mfa/options`, which the script calls when the button for a key is pressed.
pub async fn key_options(page: Page, fields: Submission) -> Reply {
    match sender(&page, fields.within_limit()?).await? {
        Sender::Pending(_, pending) => second_factor::key_options(&page, &fields, &pending).await,
        Sender::SignedIn(user) => factors::key_options(&page, &fields, &user).await,
    }
}

enum Sender {
    Pending(PendingLoginId, PendingLogin),
    SignedIn(CurrentUser),
}

/// The browser may hold one user's pending login and another's session. The form says which it is for.
async fn sender(page: &Page, fields: &Submission) -> Result<Sender, Problem> {
    if let Some((id, pending)) = second_factor::pending_login(page).await?
        && form_account::is_for(fields, &pending.identity)?
    {
        return Ok(Sender::Pending(id, pending));
    }
    match form_account::acting_user(page, fields).await {
        Err(Problem::NotSignedIn) => Err(Refusal::SignInAgain.into()),
        user => user.map(Sender::SignedIn),
    }
}
