//! What may be cached: the stylesheet, and the keys of the signed identity.

use std::sync::LazyLock;

use actix_web::{HttpResponse, http::header::CACHE_CONTROL, web::Data};
use sha2::{Digest, Sha256};

use super::Reply;
use crate::{config::Site, service::Service, web::problem::Problem};

const STYLESHEET: &str = include_str!("../templates/style.css");

/// Changes with the stylesheet, so an upgrade never meets a cached one.
pub fn stylesheet_url(site: &Site) -> String {
    static VERSION: LazyLock<String> = LazyLock::new(|| {
        Sha256::digest(STYLESHEET)
            .iter()
            .take(6)
            .map(|byte| format!("{byte:02x}"))
            .collect()
    });
    format!("{}/auth/style.css?v={}", site.origin, *VERSION)
}

pub async fn stylesheet() -> Reply {
    let mut response = HttpResponse::Ok();
    Ok(response
        .content_type("text/css; charset=utf-8")
        .insert_header((CACHE_CONTROL, "max-age=86400"))
        .body(STYLESHEET))
}

pub async fn key_set(service: Data<Service>) -> Reply {
    let signer = service.signer.as_ref().ok_or(Problem::NotFound)?;
    Ok(HttpResponse::Ok()
        .insert_header((CACHE_CONTROL, "max-age=300"))
        .json(&signer.key_set))
}
