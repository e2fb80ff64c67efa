//! What the server answered.

use std::collections::HashMap;

use reqwest::RequestBuilder;
use reqwest::header::HeaderMap;
use serde_json::Value;
use standin::claims_of;
use url::{Url, form_urlencoded};

pub async fn send(request: RequestBuilder) -> Answer {
    let response = request.send().await.unwrap();
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    let raw = response.text().await.unwrap();
    Answer {
        status,
        headers,
        body: serde_json::from_str(&raw).unwrap_or_default(),
        raw,
    }
}

pub struct Answer {
    pub status: u16,
    pub body: Value,
    pub raw: String,
    headers: HeaderMap,
}

impl Answer {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 200, "{}", self.raw);
        self
    }

    #[track_caller]
    pub fn assert_refused(&self, status: u16, code: &str) {
        assert_eq!(
            (self.status, self.body["error_code"].as_str()),
            (status, Some(code)),
            "{}",
            self.raw
        );
    }

    #[track_caller]
    pub fn text(&self, key: &str) -> &str {
        self.body[key]
            .as_str()
            .unwrap_or_else(|| panic!("no {key} in {}", self.raw))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    pub fn claims(&self) -> Value {
        claims_of(self.text("access_token"))
    }

    /// The `amr` methods, newest first.
    pub fn methods(&self) -> Vec<Value> {
        self.claims()["amr"]
            .as_array()
            .unwrap()
            .iter()
            .map(|entry| entry["method"].clone())
            .collect()
    }

    #[track_caller]
    pub fn redirect(&self, status: u16) -> Redirect {
        assert_eq!(self.status, status, "{}", self.raw);
        Redirect::parse(self.header("location").unwrap())
    }
}

pub struct Redirect {
    pub url: Url,
    /// Without query and fragment.
    pub page: String,
    pub query: HashMap<String, String>,
    pub fragment: HashMap<String, String>,
}

impl Redirect {
    pub fn parse(text: &str) -> Self {
        let url = Url::parse(text).unwrap();
        let pairs = |text: Option<&str>| {
            form_urlencoded::parse(text.unwrap_or_default().as_bytes())
                .into_owned()
                .collect()
        };
        Self {
            page: url[..url::Position::AfterPath].into(),
            query: pairs(url.query()),
            fragment: pairs(url.fragment()),
            url,
        }
    }
}

/// The keys of an object, sorted and joined by spaces.
pub fn keys(object: &Value) -> String {
    let mut keys: Vec<_> = object.as_object().unwrap().keys().cloned().collect();
    keys.sort();
    keys.join(" ")
}
