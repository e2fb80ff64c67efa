//! The second step of a login, at `/auth/mfa`.

use super::step::advance;
use crate::{
    auth::login::{PendingLogin, PendingLoginId},
    domain::outage::Outage,
    infra::supabase::Factor,
    web::{
        page::Page,
        routes::{Reply, challenge},
        submission::Submission,
    },
};

/// The login of this browser that awaits its second factor.
pub async fn pending_login(page: &Page) -> Result<Option<(PendingLoginId, PendingLogin)>, Outage> {
    let Some(id) = page.login_cookie().pending_login() else {
        return Ok(None);
    };
    let pending = page.service.logins.pending(&id).await?;
    Ok(pending.map(|pending| (id, pending)))
}

pub async fn submit(
    page: &Page,
    fields: &Submission,
    id: &PendingLoginId,
    pending: PendingLogin,
) -> Reply {
    let (logins, factors) = (&page.service.logins, pending.factors());
    let (account, context) = (pending.identity.clone(), page.login_context(fields));
    let outcome = async {
        if challenge::is_choice(fields) {
            let issue =
                async |factor: &Factor| logins.challenge(&pending, factor, &context.actor).await;
            return challenge::choose(page, fields, &factors, "/mfa", issue).await;
        }
        let answer = challenge::answer(page, fields)?;
        let step = logins
            .with_second_factor(id, pending, answer, &context)
            .await?;
        advance(page, fields, step)
    };
    challenge::or_again(outcome.await, page, fields, &account, &factors)
}

pub async fn key_options(page: &Page, fields: &Submission, pending: &PendingLogin) -> Reply {
    let (logins, actor) = (&page.service.logins, page.actor());
    let issue = async |factor: &Factor| logins.challenge(pending, factor, &actor).await;
    challenge::key_options(page, fields, &pending.factors(), issue).await
}
