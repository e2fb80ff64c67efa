//! `/auth/mfa` serves two purposes: it finishes a pending login if the browser has one, and is
//! otherwise the signed-in user's page for second factors.

use super::{
    account::{AccountForm, factors},
    challenge, form_account,
    login::second_factor,
    prelude::*,
};
use crate::auth::{
    account::{Accounts, CurrentUser},
    login::{Logins, PendingLogin, PendingLoginId},
};

pub async fn show(
    page: Page,
    visitor: Visitor,
    logins: State<Logins>,
    accounts: State<Accounts>,
) -> Reply {
    let form = Form::of_query(&page)?;
    if let Some((_, pending)) = second_factor::pending_login(&page, &logins).await? {
        return challenge::show(&page, form, &pending.identity, &pending.factors());
    }
    match visitor.current_user().await? {
        Some(user) => factors::show(&page, &accounts, form, &user).await,
        None => Ok(see_other(&form.target.after(&page.path("/login")))),
    }
}

pub async fn submit(sent: AccountForm, logins: State<Logins>) -> Reply {
    let AccountForm { page, fields, .. } = &sent;
    let outcome = match sender(&sent, &logins).await {
        Ok(Sender::Pending(id, pending)) => {
            second_factor::submit(page, &logins, fields, &id, pending).await
        }
        Ok(Sender::SignedIn(user)) => factors::submit(&sent, &user).await,
        Err(problem) => Err(problem),
    };
    outcome.or_else(|problem| {
        let login = Form::new(page, fields)?.url_of("/login");
        Ok(problem.explain_and_offer(page, login, page.say("to-login")))
    })
}

/// `/auth/mfa/options`, which the script calls when the button for a key is pressed.
pub async fn key_options(sent: AccountForm, logins: State<Logins>) -> Reply {
    let AccountForm { page, fields, .. } = &sent;
    fields.within_limit()?;
    match sender(&sent, &logins).await? {
        Sender::Pending(_, pending) => {
            second_factor::key_options(page, &logins, fields, &pending).await
        }
        Sender::SignedIn(user) => factors::key_options(&sent, &user).await,
    }
}

enum Sender {
    Pending(PendingLoginId, PendingLogin),
    SignedIn(CurrentUser),
}

/// The browser may hold one user's pending login and another's session. The form says which it is for.
async fn sender(sent: &AccountForm, logins: &Logins) -> Result<Sender, Problem> {
    if let Some((id, pending)) = second_factor::pending_login(&sent.page, logins).await?
        && form_account::is_for(&sent.fields, &pending.identity)?
    {
        return Ok(Sender::Pending(id, pending));
    }
    match sent.user().await {
        Err(Problem::NotSignedIn) => Err(Refusal::SignInAgain.into()),
        user => user.map(Sender::SignedIn),
    }
}
