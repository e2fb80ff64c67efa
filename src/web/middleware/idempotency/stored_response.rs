//! A response that is stored for duplicate requests, and which of them get it.

use std::sync::Arc;

use actix_web::{
    HttpResponse,
    body::MessageBody,
    http::{StatusCode, header::SET_COOKIE},
};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{
    auth::{
        cookies::SentCookies,
        login::Logins,
        session::{SessionId, Sessions},
    },
    domain::{keyring::Purpose, outage::Outage, token::Encrypted},
    web::{
        Fields, State,
        login_cookie::{Changes, RECEIPT},
        pages::{Page, csp::Allowances, notice::Shown},
    },
};

/// What a browser's cookies say about where it is.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct BrowserState {
    /// The id of the last stored response that reached the browser.
    receipt: Option<Uuid>,
    sessions: Vec<[u8; 32]>,
}

impl BrowserState {
    pub fn of(page: &Page) -> Self {
        let ids = page.client.session_ids();
        Self {
            receipt: page.login_cookie().get(RECEIPT),
            sessions: ids.iter().map(|id| id.key().0).collect(),
        }
    }
}

/// Why a browser sends a form again.
#[derive(Debug, PartialEq)]
pub enum Duplicate {
    /// The browser dropped the first response.
    MissedTheAnswer,
    /// The browser was still showing the form while it followed the first response's redirect.
    DuringRedirect,
    /// The browser has shown the response or moved on, so its user means to send the form again.
    OnPurpose,
}

/// A response holds cookies and pages with secrets, so this has no `Debug` and is stored encrypted.
#[derive(Serialize, Deserialize)]
pub struct StoredResponse {
    pub receipt: Uuid,
    before: BrowserState,
    after: BrowserState,
    status: u16,
    headers: Vec<(String, String)>,
    body: String,
    #[serde(default)]
    allowances: Allowances,
    #[serde(default)]
    shown: Shown,
    login_cookie: Changes,
}

impl Encrypted for StoredResponse {
    const PURPOSE: Purpose = Purpose::Submission;
    type Binding = [u8];
}

impl StoredResponse {
    /// Gives the response back, with a copy if it may be stored. An outage and a rate limit
    /// pass with time, so the next request tries again.
    pub fn of(
        response: HttpResponse,
        receipt: Uuid,
        before: BrowserState,
        login_cookie: Changes,
        page: &Page,
    ) -> (HttpResponse, Option<Self>) {
        let status = response.status();
        if status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS {
            return (response, None);
        }
        let (head, body) = response.into_parts();
        let body = match body.try_into_bytes() {
            Ok(bytes) => bytes,
            Err(stream) => return (head.set_body(stream), None),
        };
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let headers = head.headers().iter();
        let mut stored = Self {
            receipt,
            after: BrowserState {
                receipt: Some(receipt),
                ..before.clone()
            },
            before,
            status: status.as_u16(),
            headers: headers
                .map(|(name, value)| (name.to_string(), text(value.as_bytes())))
                .collect(),
            body: text(&body),
            allowances: Allowances::of(&page.request),
            shown: Shown::of(&page.request),
            login_cookie,
        };
        if let Some(id) = stored.issued_session(page) {
            stored.after.sessions = vec![id.key().0];
        }
        (head.set_body(body.boxed()), Some(stored))
    }

    /// A login after the redirect counts as deliberate if a script or an app's own form sends it.
    pub fn judge(&self, page: &Page, fields: &Fields) -> Duplicate {
        let has = |name| !fields.typed(name).is_empty();
        let is_redirect = match self.status == StatusCode::SEE_OTHER {
            true => page.request.method().is_safe() || has("csrf"),
            // A browser got the stored page as a redirect. The form that it leads to has another receipt.
            false => has("receipt") && page.client.forwarded().headers.is_surely_navigation(),
        };
        let browser = BrowserState::of(page);
        if browser == self.before {
            Duplicate::MissedTheAnswer
        } else if is_redirect && browser == self.after {
            Duplicate::DuringRedirect
        } else {
            Duplicate::OnPurpose
        }
    }

    /// False once the session or the pending login that this response began has ended.
    pub async fn is_still_valid(&self, page: &Page) -> Result<bool, Outage> {
        if let Some(id) = self.issued_session(page) {
            let sessions = State::<Arc<Sessions>>::of(&page.request)?;
            return Ok(sessions.find(&id).await?.is_some());
        }
        let logins = State::<Logins>::of(&page.request)?;
        match self.login_cookie.pending_login() {
            Some(id) => Ok(logins.pending(&id).await?.is_some()),
            None => Ok(true),
        }
    }

    pub fn replay(self, page: &Page) -> Result<HttpResponse, Outage> {
        page.login_cookie().apply(self.login_cookie)?;
        self.allowances.grant(&page.request);
        self.shown.restore(&page.request);
        let status = StatusCode::from_u16(self.status).map_err(Outage::internal)?;
        let mut response = HttpResponse::build(status);
        for header in self.headers {
            response.append_header(header);
        }
        Ok(response.body(self.body))
    }

    fn issued_session(&self, page: &Page) -> Option<SessionId> {
        let headers = self.headers.iter();
        let set = headers.filter(|(name, _)| name == SET_COOKIE.as_str());
        let set = set.filter_map(|(_, cookie)| cookie.split(';').next());
        let set: SentCookies = set.map(str::as_bytes).collect();
        page.client.cookies.session_ids(&set).into_iter().next()
    }
}
