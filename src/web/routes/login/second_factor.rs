//! The second step of a login, at `/auth/mfa`.

use super::step::advance;
use crate::{
    login::{PendingLogin, PendingLoginId},
    outage::Outage,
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
    let (logins, authenticators) = (&page.service.logins, pending.authenticators());
    let account = pending.identity.clone();
    let outcome = async {
        let (code, context) = (challenge::code(fields)?, page.login_context(fields));
        let step = logins
            .with_second_factor(id, pending, code, &context)
            .await?;
        advance(page, fields, step)
    };
    challenge::or_again(outcome.await, page, fields, &account, authenticators)
}
