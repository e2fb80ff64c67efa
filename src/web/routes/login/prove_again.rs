//! A login page for someone whose login is too old for a change to their account.

use crate::{
    domain::identity::Identity,
    web::{form::Form, page::Page, request::Fields},
};

pub fn is_asked(page: &Page) -> bool {
    Fields::of_query(&page.request).typed("prove") == "again"
}

/// Fills in the form, so that the new session is like the one that it replaces, and says whose that is.
pub async fn fill_in(form: &mut Form, page: &Page) -> Option<Identity> {
    if !is_asked(page) {
        return None;
    }
    let (id, _) = page.session().await.ok()??;
    let session = page.service.sessions.contents_of(&id).await.ok()??;
    form.email.clone_from(&session.identity.email);
    form.remember = session.remembered == Some(true);
    Some(session.identity)
}
