//! The names that nearly every handler uses.

pub use actix_web::HttpResponse;
pub use askama::Template;
pub use serde_json::json;

pub use crate::{
    domain::{outage::Outage, refusal::Refusal},
    infra::clock,
    web::{
        pages::{Form, Page, Submission, Visitor, form, html, see_other, with_cookies},
        problem::Problem,
        request::Fields,
        service::State,
    },
};

pub type Reply = Result<HttpResponse, Problem>;
