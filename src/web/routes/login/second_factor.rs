//! The second step of a login, at `/auth/mfa`.

use super::step::{advance, login_context};
use crate::{
    auth::login::{Logins, PendingLogin, PendingLoginId},
    infra::supabase::Factor,
    web::{
        login_cookie::PENDING_LOGIN,
        routes::{challenge, prelude::*},
    },
};

/// The login of this browser that awaits its second factor.
pub async fn pending_login(
    page: &Page,
    logins: &Logins,
) -> Result<Option<(PendingLoginId, PendingLogin)>, Outage> {
    let Some(id) = page.login_cookie().get(PENDING_LOGIN) else {
        return Ok(None);
    };
    let pending = logins.pending(&id).await?;
    Ok(pending.map(|pending| (id, pending)))
}

pub async fn submit(
    page: &Page,
    logins: &Logins,
    fields: &Submission,
    id: &PendingLoginId,
    pending: PendingLogin,
) -> Reply {
    let factors = pending.factors();
    let (account, context) = (pending.identity.clone(), login_context(page, fields));
    let outcome = async {
        if challenge::is_choice(fields) {
            let issue =
                async |factor: &Factor| logins.challenge(&pending, factor, &context.actor).await;
            return challenge::choose(page, fields, &factors, "/mfa", issue).await;
        }
        let answer = challenge::answer(page, fields)?;
        let step = logins.with_second_factor(id, pending, answer, &context);
        advance(page, fields, step.await?)
    };
    challenge::or_again(outcome.await, page, fields, &account, &factors)
}

pub async fn key_options(
    page: &Page,
    logins: &Logins,
    fields: &Submission,
    pending: &PendingLogin,
) -> Reply {
    let actor = page.client.actor();
    let issue = async |factor: &Factor| logins.challenge(pending, factor, &actor).await;
    challenge::key_options(page, fields, &pending.factors(), issue).await
}
