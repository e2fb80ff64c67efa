//! The Supabase Auth client.

mod account;
mod diagnosis;
mod error;
mod grant;
mod mail;
mod password_rules;
mod pkce;
mod project;

use std::{net::IpAddr, time::Duration};

pub use account::Enrolment;
pub use diagnosis::Diagnosis;
pub use error::Error;
pub use grant::{Factor, Grant, Schedule, Tokens, User, unverified_claims};
pub use mail::{Letter, LinkKind};
pub use password_rules::{Characters, PasswordRule};
pub use pkce::Verifier;
pub use project::Project;
use reqwest::{Client, Method, RequestBuilder, Response, header::HeaderValue, redirect::Policy};
use secrecy::{ExposeSecret, SecretString};
use serde::de::DeserializeOwned;

use crate::{config::SupabaseSettings, outage::Outage, tasks::Memo};

/// For a whole call. The refresh lease is longer.
pub const DEADLINE: Duration = Duration::from_secs(5);

pub type Result<T> = std::result::Result<T, Error>;

pub struct Supabase {
    http: Client,
    pub settings: SupabaseSettings,
    project: Memo<std::result::Result<Project, Outage>>,
    last_project: parking_lot::Mutex<Option<Project>>,
    reachable: Memo<bool>,
}

impl Supabase {
    pub fn new(settings: SupabaseSettings) -> std::result::Result<Self, reqwest::Error> {
        let mut http = Client::builder()
            // Never the visitor's: the gateway refuses a secret key that seems to come from a browser.
            .user_agent(concat!("vestibule/", env!("CARGO_PKG_VERSION")))
            .redirect(Policy::none())
            .timeout(DEADLINE);
        if settings.auth_url.starts_with("http:") {
            // A machine that talks plain HTTP to its own Auth server need have no root certificates.
            http = http.tls_certs_only([]);
        }
        Ok(Self {
            http: http.build()?,
            settings,
            project: Memo::default(),
            last_project: parking_lot::Mutex::default(),
            reachable: Memo::default(),
        })
    }

    /// Ends this one session at Supabase, and none of the user's others.
    pub async fn log_out(&self, access_token: &SecretString) -> Result<()> {
        send(self.as_user(Method::POST, "/logout?scope=local", access_token, None))
            .await
            .map(drop)
    }

    /// `client` is the visitor's address, under which Supabase may count the call.
    fn request(&self, method: Method, path: &str, client: Option<IpAddr>) -> RequestBuilder {
        let url = format!("{}{path}", self.settings.auth_url);
        let mut request = self
            .http
            .request(method, url)
            .header("x-supabase-api-version", "2024-01-01");
        if let Some(Ok(mut key)) = self
            .settings
            .api_key
            .as_ref()
            .map(|key| HeaderValue::from_str(key.expose_secret()))
        {
            key.set_sensitive(true);
            request = request.header("apikey", key);
        }
        if let Some(client) = client.filter(|_| self.settings.believes_forwarding) {
            request = request
                .header("sb-forwarded-for", client.to_string())
                .header("x-forwarded-for", client.to_string());
        }
        request
    }

    fn as_user(
        &self,
        method: Method,
        path: &str,
        access_token: &SecretString,
        client: Option<IpAddr>,
    ) -> RequestBuilder {
        self.request(method, path, client)
            .bearer_auth(access_token.expose_secret())
    }
}

async fn send(request: RequestBuilder) -> Result<Response> {
    let response = request.send().await?;
    if response.status().is_success() {
        Ok(response)
    } else {
        Err(Error::from_response(response).await)
    }
}

async fn fetch<T: DeserializeOwned>(request: RequestBuilder) -> Result<T> {
    let body = send(request).await?.bytes().await?;
    // The parser's message could quote a token.
    serde_json::from_slice(&body).map_err(|_| Error::failed("its answer has an unexpected shape"))
}
