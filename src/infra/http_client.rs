//! The one HTTP client. It follows no redirect, gives up at a deadline, and reads an answer only up to a
//! limit. `clippy.toml` bans the other ways to make a client and to read a body.

use std::time::Duration;

use bytes::Bytes;
use reqwest::{Client, ClientBuilder, Response, redirect::Policy};

use super::input::SizeLimit;

#[derive(Debug, thiserror::Error)]
pub enum BodyError {
    #[error(transparent)]
    Broken(#[from] reqwest::Error),
    #[error("its answer is not read, since {0}")]
    TooLarge(SizeLimit),
}

/// `deadline` is for a whole call, with its body. A machine that needs no TLS need have no root
/// certificates.
#[expect(clippy::disallowed_methods)]
pub fn builder(deadline: Duration, needs_tls: bool) -> ClientBuilder {
    let builder = Client::builder()
        // Never a visitor's user agent: Supabase's gateway refuses a secret key that seems to come from
        // a browser.
        .user_agent(concat!("vestibule/", env!("CARGO_PKG_VERSION")))
        .redirect(Policy::none())
        .timeout(deadline);
    match needs_tls {
        true => builder,
        false => builder.tls_certs_only([]),
    }
}

#[expect(clippy::disallowed_methods)]
pub async fn body(response: &mut Response, limit: SizeLimit) -> Result<Vec<u8>, BodyError> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        let size = body.len() + chunk.len();
        limit.check(size).map_err(BodyError::TooLarge)?;
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

/// The first piece of a body, which may be a stream without an end.
#[expect(clippy::disallowed_methods)]
pub async fn beginning(response: &mut Response) -> reqwest::Result<Bytes> {
    Ok(response.chunk().await?.unwrap_or_default())
}
