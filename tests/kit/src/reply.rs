use std::fmt;

use reqwest::header::HeaderMap;
use serde_json::Value;

use crate::Echo;

/// A whole HTTP response.
#[derive(Clone)]
pub struct Reply {
    /// Its status code.
    pub status: u16,
    /// Its headers.
    pub headers: HeaderMap,
    /// Its body.
    pub body: Vec<u8>,
    /// Whether this page answers a form by way of a redirect.
    pub was_redirected: bool,
}

impl Reply {
    pub(crate) async fn read(response: reqwest::Response) -> reqwest::Result<Self> {
        Ok(Self {
            status: response.status().as_u16(),
            headers: response.headers().clone(),
            body: response.bytes().await?.into(),
            was_redirected: false,
        })
    }

    /// Asserts the status, and shows the whole response if it is another.
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert!(self.status == status, "expected {status}, got {self:?}");
        self
    }

    /// The first value of a header.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.all(name).into_iter().next()
    }

    /// Every value of a header.
    pub fn all(&self, name: &str) -> Vec<&str> {
        let values = self.headers.get_all(name).iter();
        values
            .map(|value| str::from_utf8(value.as_bytes()).expect("a UTF-8 header"))
            .collect()
    }

    /// Where it redirects to.
    #[track_caller]
    pub fn location(&self) -> &str {
        let Some(location) = self.header("location") else {
            panic!("no Location in {self:?}")
        };
        location
    }

    /// The whole `Set-Cookie` value for the cookie of this name.
    pub fn set_cookie(&self, name: &str) -> Option<&str> {
        let prefix = format!("{name}=");
        self.all("set-cookie")
            .into_iter()
            .find(|value| value.starts_with(&prefix))
    }

    /// The body as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// The body as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        let Ok(json) = serde_json::from_slice(&self.body) else {
            panic!("not JSON: {self:?}")
        };
        json
    }

    /// What the app received. Asserts that it was the app that answered.
    #[track_caller]
    pub fn echo(&self) -> Echo {
        let Ok(echo) = serde_json::from_slice(&self.body) else {
            panic!("not the app: {self:?}")
        };
        echo
    }
}

impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.status)?;
        for (name, value) in &self.headers {
            writeln!(f, "{name}: {}", value.as_bytes().escape_ascii())?;
        }
        write!(f, "\n{:.4000}", self.text())
    }
}
