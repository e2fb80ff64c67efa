//! The body of a POST. It exists only once the CSRF check has passed, so every POST takes one.

use std::time::Duration;

use actix_web::{
    FromRequest, HttpRequest,
    body::{BodyStream, to_bytes_limited},
    dev::Payload,
};
use futures_util::future::LocalBoxFuture;

use super::{csrf, csrf::ConsoleFormToken, page::ConsolePage, problem::ConsoleProblem};
use crate::{domain::token::Encrypted, web::Fields};

/// This limit lies below nginx's default, so that the console shows the error and nginx does not.
const LARGEST_BODY: usize = 512 * 1024;
const BODY_DEADLINE: Duration = Duration::from_secs(30);

pub struct ConsoleSubmission(pub Fields);

impl ConsoleSubmission {
    async fn read(request: HttpRequest, payload: Payload) -> Result<Self, ConsoleProblem> {
        let page = ConsolePage::extract(&request).await?;
        csrf::check_origin(request.headers(), &page.console.settings.origin())?;
        let body = to_bytes_limited(BodyStream::new(payload), LARGEST_BODY);
        let body = tokio::time::timeout(BODY_DEADLINE, body)
            .await
            .map_err(|_| ConsoleProblem::Malformed)?
            .map_err(|_| ConsoleProblem::TooLarge)?
            .map_err(|_| ConsoleProblem::Malformed)?;
        let fields = Fields::from_form(&body)?;
        let (keyring, token) = (&page.console.keyring, fields.typed("csrf"));
        ConsoleFormToken::from_token(token, &page.admin.id, keyring, page.now)
            .ok_or(ConsoleProblem::StaleForm)?;
        Ok(Self(fields))
    }
}

impl FromRequest for ConsoleSubmission {
    type Error = ConsoleProblem;
    type Future = LocalBoxFuture<'static, Result<Self, ConsoleProblem>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        Box::pin(Self::read(request.clone(), payload.take()))
    }
}
