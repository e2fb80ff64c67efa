//! What a handler and its template know about the request. It exists only for an admin.

use std::{
    future::{Ready, ready},
    time::{Duration, SystemTime},
};

use actix_web::{
    FromRequest, HttpRequest, HttpResponse, dev::Payload, http::StatusCode, web::Data,
};
use askama::Template;
use uuid::Uuid;

use super::{
    admission::{SignedIn, admit},
    csrf::FORM_TOKEN,
    link::Link,
    problem::Problem,
    sealed::Seal,
    state::Console,
};
use crate::{
    admin::{Actions, Admin, Agent},
    keyring::Purpose,
    outage::Outage,
    web::{self, Fields},
};

pub type Reply = Result<HttpResponse, Problem>;

/// The navigation: each page with its label.
const SECTIONS: &[(&str, &str)] = &[
    ("/", "Overview"),
    ("/people", "People"),
    ("/sessions", "Sessions"),
    ("/tokens", "Tokens"),
    ("/audit", "Audit trail"),
];

/// Sealed, so that no link from elsewhere can put words on a page.
const NOTICE: Seal = Seal {
    purpose: Purpose::ConsoleNotice,
    life: Duration::from_secs(60),
};

pub struct Page {
    pub console: Data<Console>,
    pub admin: SignedIn,
    pub query: Fields,
    pub now: SystemTime,
    request: HttpRequest,
}

impl Page {
    fn new(request: &HttpRequest) -> Result<Self, Problem> {
        let console = request.app_data::<Data<Console>>();
        let console = console.ok_or_else(|| Outage::internal("no console in the app"))?;
        Ok(Self {
            admin: admit(request, console)?,
            console: console.clone(),
            query: Fields::from_form(request.query_string().as_bytes())?,
            now: SystemTime::now(),
            request: request.clone(),
        })
    }

    /// What this admin can do, under their own name.
    pub fn actions(&self) -> Actions {
        self.console.administration.by(Agent::Admin(Admin {
            id: self.admin.user_id,
            email: self.admin.email.clone(),
            role: self.admin.role.clone(),
            request: web::actor_behind(&self.request, &self.console.trusted_proxies),
        }))
    }

    /// An id in the query.
    pub fn id(&self, field: &'static str) -> Result<Uuid, Problem> {
        self.query
            .typed(field)
            .parse()
            .map_err(|_| Problem::Malformed)
    }

    /// Each with its label, and whether it is this page.
    pub fn sections(&self) -> impl Iterator<Item = (Link, &'static str, bool)> {
        SECTIONS.iter().map(|&(page, label)| {
            let link = Link::to(page);
            let is_current = link.as_str() == self.request.path();
            (link, label, is_current)
        })
    }

    /// This page with its query, to come back to.
    pub fn here(&self) -> Link {
        self.here_without("notice")
    }

    pub fn here_without(&self, field: &str) -> Link {
        let path = Link::parse(self.request.path()).unwrap_or_else(|| Link::to("/"));
        let fields = self.query.exposed().into_iter();
        fields
            .filter(|(name, _)| !["notice", field].contains(name))
            .fold(path, |link, (name, value)| {
                link.with(name, value.unwrap_or_default())
            })
    }

    /// A link to the confirmation of a change, which afterwards leads back here.
    pub fn to_confirm(&self, page: &str) -> Link {
        Link::to(page).with("back", self.here())
    }

    /// Where the admin came from to confirm a change.
    pub fn back(&self) -> Link {
        Link::parse(self.query.typed("back")).unwrap_or_else(|| Link::to("/"))
    }

    /// For the field `csrf` of each form that is posted.
    pub fn form_token(&self) -> Result<String, Outage> {
        FORM_TOKEN.close(&self.console.keyring, self.admin.user_id, "", self.now)
    }

    /// What the change that led here has done.
    pub fn notice(&self) -> Option<String> {
        let (keyring, sealed) = (&self.console.keyring, self.query.typed("notice"));
        NOTICE.open(keyring, self.admin.user_id, sealed, self.now)
    }

    /// Leads [back](Self::back) after a change, and says there in a sentence what was done.
    pub fn done(&self, notice: &str) -> Reply {
        let sealed = NOTICE.close(&self.console.keyring, self.admin.user_id, notice, self.now)?;
        Ok(web::see_other(self.back().with("notice", sealed).as_str()))
    }
}

impl FromRequest for Page {
    type Error = Problem;
    type Future = Ready<Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::new(request))
    }
}

pub fn show(template: &impl Template) -> Reply {
    Ok(web::html(StatusCode::OK, template))
}
