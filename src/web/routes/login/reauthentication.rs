//! Reauthentication, for a user whose login is too old for a change to their account.

use crate::{domain::identity::Identity, web::routes::prelude::*};

pub fn is_asked(page: &Page) -> bool {
    page.query().typed("prove") == "again"
}

/// Fills in the form so that the new session is like the one that it replaces. Returns the user.
pub async fn fill_in(form: &mut Form, page: &Page, visitor: &Visitor) -> Option<Identity> {
    if !is_asked(page) {
        return None;
    }
    let (id, _) = visitor.session().await.ok()??;
    let session = visitor.contents_of(&id).await.ok()??;
    form.email.clone_from(&session.identity.email);
    form.remember = session.remembered == Some(true);
    Some(session.identity)
}
