//! One request to Supabase Auth. It keeps its route, since an error's meaning depends on that.

use std::time::Duration;

use reqwest::{
    RequestBuilder, Response,
    header::{HeaderMap, HeaderValue},
};
use secrecy::{ExposeSecret, SecretString};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{
    CallContext, Result, Supabase, SupabaseError, error::Cause, error_code::ErrorCode, route::Route,
};
use crate::infra::{http_client, input::SizeLimit};

pub struct Call<'a> {
    supabase: &'a Supabase,
    pub caller: CallContext,
    pub route: Route,
    request: RequestBuilder,
}

impl Supabase {
    pub fn call(&self, route: Route, caller: impl Into<CallContext>) -> Call<'_> {
        let caller = caller.into();
        let spec = route.spec();
        let url = format!("{}{}", self.settings.auth_url, spec.path);
        let mut request = self.http.request(spec.method, url);
        request = request.header("x-supabase-api-version", "2024-01-01");
        let api_key = self.settings.api_key.as_ref();
        if let Some(Ok(mut key)) = api_key.map(|key| HeaderValue::from_str(key.expose_secret())) {
            key.set_sensitive(true);
            request = request.header("apikey", key);
        }
        if let Some(client) = caller.address.filter(|_| self.settings.believes_forwarding) {
            request = request
                .header("sb-forwarded-for", client.to_string())
                .header("x-forwarded-for", client.to_string());
        }
        if let Some(bearer) = self.bearer_for_captcha().filter(|_| spec.has_captcha) {
            request = request.bearer_auth(bearer);
        }
        Call {
            supabase: self,
            caller,
            route,
            request,
        }
    }
}

impl Call<'_> {
    pub fn bearer(self, access_token: &SecretString) -> Self {
        self.with(|request| request.bearer_auth(access_token.expose_secret()))
    }

    /// Names the visitor even without a forwarding key. Supabase's limits then ignore that, but it
    /// binds a challenge to the first address in `X-Forwarded-For`, if its gateway keeps the header.
    pub fn always_forwarded(self) -> Self {
        match self.caller.address {
            Some(client) if !self.supabase.settings.believes_forwarding => {
                self.with(|request| request.header("x-forwarded-for", client.to_string()))
            }
            _ => self,
        }
    }

    pub fn json(self, body: &Value) -> Self {
        let captcha = self.caller.captcha.as_deref();
        let captcha = captcha.filter(|_| self.route.spec().has_captcha);
        let with_token = captcha.map(|(token, _)| token.add_to(body));
        self.with(|request| request.json(with_token.as_ref().unwrap_or(body)))
    }

    pub fn query(self, name: &str, value: &str) -> Self {
        self.with(|request| request.query(&[(name, value)]))
    }

    pub fn timeout(self, deadline: Duration) -> Self {
        self.with(|request| request.timeout(deadline))
    }

    fn with(mut self, change: impl FnOnce(RequestBuilder) -> RequestBuilder) -> Self {
        self.request = change(self.request);
        self
    }

    /// The response, whatever its status.
    pub async fn response(self) -> Result<Response> {
        let route = self.route;
        let reserved = self.supabase.use_reservation(route, &self.caller).await;
        reserved.map_err(|refusal| SupabaseError::new(route, Cause::HeldBack(refusal)))?;
        let response = self.request.send().await;
        response.map_err(|error| SupabaseError::from_transport(route, error))
    }

    /// Makes a call whose answer has nothing to read.
    pub async fn send(self) -> Result<()> {
        self.success().await.map(drop)
    }

    pub async fn fetch<T: DeserializeOwned>(self) -> Result<T> {
        Ok(self.fetch_with_headers().await?.0)
    }

    pub async fn fetch_with_headers<T: DeserializeOwned>(self) -> Result<(T, HeaderMap)> {
        let route = self.route;
        let mut response = self.success().await?;
        let headers = std::mem::take(response.headers_mut());
        let body = read_body(route, &mut response).await?;
        // The parser's message could quote a token.
        let cause = Cause::Unusable("its answer has an unexpected shape");
        let answer = serde_json::from_slice(&body).map_err(|_| SupabaseError::new(route, cause))?;
        Ok((answer, headers))
    }

    async fn success(self) -> Result<Response> {
        let (supabase, route, caller) = (self.supabase, self.route, self.caller.clone());
        let error = match self.response().await? {
            response if response.status().is_success() => return Ok(response),
            response => SupabaseError::from_response(route, response).await,
        };
        if error.is(ErrorCode::OverRequestRateLimit) {
            supabase.report_rate_limit(route);
        }
        if error.is(ErrorCode::CaptchaFailed) {
            if supabase.settings.captcha.is_none() {
                return Err(SupabaseError::new(route, Cause::CaptchaNotSetUp));
            }
            supabase.count_failed_captcha(&caller).await;
        }
        Err(error)
    }
}

pub async fn read_body(route: Route, response: &mut Response) -> Result<Vec<u8>> {
    let limit = match route {
        Route::Admin(_) => SizeLimit::ADMIN_ANSWER,
        _ => SizeLimit::USUAL,
    };
    let body = http_client::body(response, limit).await;
    body.map_err(|error| SupabaseError::from_body(route, error))
}
