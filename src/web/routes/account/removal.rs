//! The page that asks before a second factor, a passkey or a personal token is removed.

use uuid::Uuid;

use crate::{
    auth::account::{Accounts, CurrentUser},
    domain::identity::Identity,
    web::routes::prelude::*,
};

/// What is to be removed.
pub struct Removal {
    /// Our page that lists it.
    pub list: &'static str,
    /// The field that names it, and its id.
    pub field: (&'static str, Uuid),
    pub question: String,
    pub name: String,
    /// What else the user loses.
    pub warnings: Vec<String>,
    pub button: String,
}

#[derive(Template)]
#[template(path = "removal.html")]
struct RemovalPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    removal: Removal,
}

impl Removal {
    pub fn ask(self, page: &Page, user: &CurrentUser) -> Reply {
        form::show(&RemovalPage {
            page,
            form: Form::new(page, &page.query())?,
            account: &user.identity,
            removal: self,
        })
    }

    /// A user whose login is too old signs in first, and comes back to the question.
    pub async fn ask_if_fresh(self, page: &Page, accounts: &Accounts, user: &CurrentUser) -> Reply {
        match accounts.fresh_login(user).await {
            Ok(user) => self.ask(page, &user),
            Err(Refusal::StaleLogin) => Ok(see_other(&page.here().after_a_new_login(&page.site))),
            Err(refusal) => Err(refusal.into()),
        }
    }
}
