//! What a handler and its template know about the request. It exists only for an admin.

use std::{
    future::{Ready, ready},
    time::{Duration, SystemTime},
};

use actix_web::{
    FromRequest, HttpRequest, HttpResponse, dev::Payload, http::StatusCode, web::Data,
};
use askama::Template;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{
    admission::admit, console_url::ConsoleUrl, csrf::ConsoleFormToken, problem::ConsoleProblem,
    state::Console,
};
use crate::{
    admin::actions::{Actions, Admin, Agent},
    domain::{keyring::Purpose, outage::Outage, token::Encrypted},
    infra::clock,
    web,
    web::Fields,
};

pub type ConsoleReply = Result<HttpResponse, ConsoleProblem>;

/// The navigation: each page with its label.
const SECTIONS: &[(&str, &str)] = &[
    ("/", "Overview"),
    ("/people", "People"),
    ("/sessions", "Sessions"),
    ("/tokens", "Tokens"),
    ("/audit", "Audit trail"),
];

pub const NOTICE_LIFETIME: Duration = Duration::from_secs(60);

/// An expiry and a sentence, encrypted so that no URL from elsewhere can put words on a page.
#[derive(Serialize, Deserialize)]
struct ConsoleNotice(SystemTime, String);

impl Encrypted for ConsoleNotice {
    const PURPOSE: Purpose = Purpose::ConsoleNotice;
    type Binding = Uuid;

    fn is_expired(&self, now: SystemTime) -> bool {
        now >= self.0
    }
}

pub struct ConsolePage {
    pub console: Data<Console>,
    pub admin: Admin,
    pub query: Fields,
    pub now: SystemTime,
    request: HttpRequest,
}

impl ConsolePage {
    pub fn new(request: &HttpRequest) -> Result<Self, ConsoleProblem> {
        let console = request.app_data::<Data<Console>>();
        let console = console.ok_or_else(|| Outage::internal("no console in the app"))?;
        Ok(Self {
            admin: admit(request, console)?,
            console: console.clone(),
            query: Fields::from_form(request.query_string().as_bytes())?,
            now: clock::now(),
            request: request.clone(),
        })
    }

    /// What this admin can do, under their own name.
    pub fn actions(&self) -> Actions {
        let agent = Agent::Admin(self.admin.clone());
        self.console.administration.by(agent)
    }

    /// An id in the query.
    pub fn id(&self, field: &'static str) -> Result<Uuid, ConsoleProblem> {
        let id = self.query.typed(field).parse();
        id.map_err(|_| ConsoleProblem::Malformed)
    }

    /// Each section's URL and label, and whether it is the current page.
    pub fn sections(&self) -> impl Iterator<Item = (ConsoleUrl, &'static str, bool)> {
        SECTIONS.iter().map(|&(page, label)| {
            let url = ConsoleUrl::to(page);
            let is_current = url.as_str() == self.request.path();
            (url, label, is_current)
        })
    }

    /// This page with its query, to come back to.
    pub fn here(&self) -> ConsoleUrl {
        self.here_without("notice")
    }

    pub fn here_without(&self, field: &str) -> ConsoleUrl {
        let path = ConsoleUrl::parse(self.request.path()).unwrap_or_else(|| ConsoleUrl::to("/"));
        let fields = self.query.exposed().into_iter();
        fields
            .filter(|(name, _)| !["notice", "failure", field].contains(name))
            .fold(path, |url, (name, value)| {
                url.with(name, value.unwrap_or_default())
            })
    }

    /// The URL of the page that confirms a change, and afterwards leads back here.
    pub fn to_confirm(&self, page: &str) -> ConsoleUrl {
        ConsoleUrl::to(page).with("back", self.here())
    }

    /// Where the admin came from to confirm a change.
    pub fn back(&self) -> ConsoleUrl {
        ConsoleUrl::parse(self.query.typed("back")).unwrap_or_else(|| ConsoleUrl::to("/"))
    }

    /// The CSRF token for the field `csrf` of each form that is posted.
    pub fn form_token(&self) -> Result<String, Outage> {
        ConsoleFormToken::new(self.now).to_token(&self.admin.id, &self.console.keyring)
    }

    /// The message about the change that redirected here.
    pub fn notice(&self) -> Option<String> {
        let (keyring, encrypted) = (&self.console.keyring, self.query.typed("notice"));
        ConsoleNotice::from_token(encrypted, &self.admin.id, keyring, self.now).map(|it| it.1)
    }

    /// Leads [back](Self::back) after a change, and says there in a sentence what was done.
    pub fn done(&self, notice: &str) -> ConsoleReply {
        let encrypted = ConsoleNotice(self.now + NOTICE_LIFETIME, notice.into())
            .to_token(&self.admin.id, &self.console.keyring)?;
        redirect(&self.back().with("notice", encrypted))
    }
}

impl FromRequest for ConsolePage {
    type Error = ConsoleProblem;
    type Future = Ready<Result<Self, ConsoleProblem>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::new(request))
    }
}

pub fn show(template: &impl Template) -> ConsoleReply {
    Ok(web::html(StatusCode::OK, template))
}

pub fn redirect(to: &ConsoleUrl) -> ConsoleReply {
    Ok(web::see_other(to.as_str()))
}
