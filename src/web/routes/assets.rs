//! What may be cached: stylesheets, the script, the logo, and the keys of the signed identity.

use actix_web::{HttpResponse, http::header::CACHE_CONTROL, web::Data};

use super::Reply;
use crate::{
    infra::config::Asset,
    web::{
        assets::{SCRIPT, STYLESHEET},
        problem::Problem,
        service::Service,
    },
};

pub async fn stylesheet() -> Reply {
    serve(Some(&STYLESHEET))
}

pub async fn script() -> Reply {
    serve(Some(&SCRIPT))
}

pub async fn theme(service: Data<Service>) -> Reply {
    serve(service.branding.stylesheet.as_ref())
}

pub async fn logo(service: Data<Service>) -> Reply {
    serve(service.branding.logo.as_ref())
}

fn serve(asset: Option<&Asset>) -> Reply {
    let asset = asset.ok_or(Problem::NotFound)?;
    Ok(HttpResponse::Ok()
        .content_type(asset.content_type)
        .insert_header((CACHE_CONTROL, "max-age=86400"))
        .body(asset.bytes.clone()))
}

pub async fn key_set(service: Data<Service>) -> Reply {
    let signer = service.signer.as_ref().ok_or(Problem::NotFound)?;
    Ok(HttpResponse::Ok()
        .insert_header((CACHE_CONTROL, "max-age=300"))
        .json(&signer.key_set))
}
