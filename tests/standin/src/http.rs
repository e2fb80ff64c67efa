//! Requests, answers and error bodies as plain values.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};
use std::time::Instant;

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse};
use serde_json::{Value, json};

use crate::user::merge;
use crate::{Call, Endpoint, provider, texts};

const API_VERSION: &str = "2024-01-01";

pub type Outcome<T = Reply> = Result<T, Refusal>;

pub struct Request {
    pub endpoint: Endpoint,
    pub method: String,
    pub path: String,
    pub query: BTreeMap<String, String>,
    pub headers: BTreeMap<String, String>,
    /// The peer, until the gateway accepts a forwarded address.
    pub address: IpAddr,
    pub forwarded: bool,
    pub bytes: Vec<u8>,
    body: Option<Value>,
}

impl Request {
    pub fn new(request: &HttpRequest, body: &[u8]) -> Self {
        let query: BTreeMap<_, _> = url::form_urlencoded::parse(request.query_string().as_bytes())
            .into_owned()
            .collect();
        let headers = request.headers().iter().map(|(name, value)| {
            (
                name.to_string(),
                String::from_utf8_lossy(value.as_bytes()).into_owned(),
            )
        });
        let method = request.method().to_string();
        let grant = query.get("grant_type").map_or("", String::as_str);
        let (endpoint, path) = match request.path().strip_prefix("/auth/v1") {
            Some(path) => (Endpoint::of(&method, path, grant), path),
            None if request.path().starts_with(provider::PATH) => {
                (Endpoint::Provider, request.path())
            }
            None if request.path() == texts::HOOK_PATH => (Endpoint::SmsHook, request.path()),
            None => (Endpoint::Unknown, request.path()),
        };
        Self {
            endpoint,
            method,
            path: path.into(),
            query,
            headers: headers.collect(),
            address: request
                .peer_addr()
                .map_or(Ipv4Addr::LOCALHOST.into(), |peer| peer.ip()),
            forwarded: false,
            bytes: body.to_vec(),
            body: serde_json::from_slice(body).ok().filter(Value::is_object),
        }
    }

    pub fn query(&self, name: &str) -> &str {
        self.query.get(name).map_or("", String::as_str)
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    pub fn bearer(&self) -> Option<&str> {
        let (scheme, token) = self.header("authorization").split_once(' ')?;
        scheme.eq_ignore_ascii_case("bearer").then_some(token)
    }

    pub fn json(&self) -> Outcome<&Value> {
        // Auth's form parser has consumed such a body before the JSON parser sees it.
        let is_form = self
            .header("content-type")
            .starts_with("application/x-www-form-urlencoded");
        self.body.as_ref().filter(|_| !is_form).ok_or_else(bad_json)
    }

    /// A string in the body; a missing one is empty.
    pub fn field(&self, name: &str) -> Outcome<&str> {
        match &self.json()?[name] {
            Value::Null => Ok(""),
            value => value.as_str().ok_or_else(bad_json),
        }
    }

    /// The `data` of the body, which becomes `user_metadata`.
    pub fn metadata(&self) -> Outcome<Value> {
        let data = &self.json()?["data"];
        if holds_nul(data) {
            return Err(unexpected());
        }
        Ok(data.clone())
    }

    pub fn to_call(&self) -> Call {
        Call {
            endpoint: self.endpoint,
            path: self.path.clone(),
            query: self.query.clone(),
            headers: self.headers.clone(),
            body: self.body.clone().unwrap_or_default(),
            forwarded_for: self.headers.get("sb-forwarded-for").cloned(),
            user_agent: self.headers.get("user-agent").cloned(),
            at: Instant::now(),
            status: None,
        }
    }

    fn wants_versioned_errors(&self) -> bool {
        let date = self.header("x-supabase-api-version");
        humantime::parse_rfc3339(&format!("{date}T00:00:00Z")).is_ok() && date >= API_VERSION
    }
}

fn holds_nul(value: &Value) -> bool {
    match value {
        Value::String(text) => text.contains('\0'),
        Value::Array(items) => items.iter().any(holds_nul),
        Value::Object(fields) => fields
            .iter()
            .any(|(key, value)| key.contains('\0') || holds_nul(value)),
        _ => false,
    }
}

pub struct Reply {
    pub status: u16,
    headers: Vec<(&'static str, String)>,
    body: String,
}

impl Reply {
    pub fn empty(status: u16) -> Self {
        Self {
            status,
            headers: Vec::new(),
            body: String::new(),
        }
    }

    pub fn redirect(status: u16, location: &url::Url) -> Self {
        Self::empty(status).header("location", location)
    }

    pub fn ok(body: Value) -> Self {
        Self::json(200, body)
    }

    pub fn json(status: u16, body: Value) -> Self {
        Self::text(status, "application/json", body.to_string())
    }

    pub fn html(status: u16, body: impl Into<String>) -> Self {
        Self::text(status, "text/html; charset=utf-8", body)
    }

    pub fn text(status: u16, content_type: &str, body: impl Into<String>) -> Self {
        Self {
            body: body.into(),
            ..Self::empty(status)
        }
        .header("content-type", content_type)
    }

    pub fn header(mut self, name: &'static str, value: impl ToString) -> Self {
        self.headers.push((name, value.to_string()));
        self
    }

    pub fn into_response(self) -> HttpResponse {
        let mut response =
            HttpResponse::build(StatusCode::from_u16(self.status).expect("an HTTP status"));
        for header in self.headers {
            response.insert_header(header);
        }
        response.body(self.body)
    }
}

/// An error of Auth's own.
pub struct Refusal {
    pub status: u16,
    pub code: &'static str,
    pub message: String,
    /// Further keys for the body.
    pub details: Value,
}

pub fn refusal(status: u16, code: &'static str, message: impl Into<String>) -> Refusal {
    Refusal {
        status,
        code,
        message: message.into(),
        details: Value::Null,
    }
}

pub fn invalid(message: &str) -> Refusal {
    refusal(400, "validation_failed", message)
}

pub fn unexpected() -> Refusal {
    refusal(500, "unexpected_failure", "Unexpected failure")
}

/// Auth hands such text to Postgres unchecked, and Postgres takes no NUL.
pub fn for_postgres(text: &str) -> Outcome<&str> {
    if text.contains('\0') {
        return Err(unexpected());
    }
    Ok(text)
}

pub fn bad_json() -> Refusal {
    refusal(400, "bad_json", "The body is not the expected JSON")
}

impl Refusal {
    pub fn into_reply(self, request: &Request) -> Reply {
        let versioned = request.wants_versioned_errors();
        let mut body = if versioned {
            json!({"code": self.code, "message": self.message})
        } else {
            json!({"code": self.status, "error_code": self.code, "msg": self.message})
        };
        merge(&mut body, &self.details);
        let mut reply = Reply::json(self.status, body);
        if versioned {
            reply = reply.header("x-supabase-api-version", API_VERSION);
        }
        if self.code != "unknown" && !(versioned && self.code == "weak_password") {
            reply = reply.header("x-sb-error-code", self.code);
        }
        reply
    }
}
