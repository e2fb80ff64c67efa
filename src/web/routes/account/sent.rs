//! What the handler of a form on one of the account's pages takes.

use actix_web::{FromRequest, HttpRequest, dev::Payload};
use futures_util::{FutureExt, TryFutureExt, future::LocalBoxFuture};

use crate::{
    auth::account::{Accounts, CurrentUser},
    web::routes::{form_account, prelude::*},
};

/// Extracting this checks only that the form is from our own site. `user` checks who sent it.
pub struct AccountForm {
    pub page: Page,
    pub visitor: Visitor,
    pub accounts: State<Accounts>,
    pub fields: Submission,
}

impl AccountForm {
    /// The signed-in user, if the form is theirs.
    pub async fn user(&self) -> Result<CurrentUser, Problem> {
        let user = self.visitor.current_user().await?;
        let user = user.ok_or(Problem::NotSignedIn)?;
        match form_account::is_for(&self.fields, &user.identity)? {
            true => Ok(user),
            false => Err(Refusal::OtherAccount.into()),
        }
    }
}

impl FromRequest for AccountForm {
    type Error = actix_web::Error;
    type Future = LocalBoxFuture<'static, actix_web::Result<Self>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let parts = <(_, _, _, _)>::from_request(request, payload);
        let form = |(page, visitor, accounts, fields)| Self {
            page,
            visitor,
            accounts,
            fields,
        };
        parts.map_ok(form).boxed_local()
    }
}
