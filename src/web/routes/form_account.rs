//! A form acts only for the account that it was shown for, whatever another tab has done since.

use super::prelude::*;
use crate::domain::identity::Identity;

/// Whether the form may act for this user. An app's own form need not name an account.
pub fn is_for(fields: &Fields, user: &Identity) -> Result<bool, Problem> {
    let named = fields.text("account")?;
    Ok(named.is_none_or(|id| id.parse() == Ok(user.user_id)))
}

/// Whether the browser has sessions, and none of the form's account. Supabase is not asked.
pub async fn is_outdated(visitor: &Visitor, fields: &Fields) -> Result<bool, Problem> {
    if fields.text("account")?.is_none() {
        return Ok(false);
    }
    let mut has_other = false;
    for id in visitor.session_ids_on_host().await? {
        match visitor.contents_of(&id).await? {
            Some(session) if is_for(fields, &session.identity)? => return Ok(false),
            session => has_other |= session.is_some(),
        }
    }
    Ok(has_other)
}
