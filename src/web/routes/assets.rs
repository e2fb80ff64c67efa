//! What may be cached: stylesheets, the script, the logo, and the keys of the signed identity.

use std::sync::Arc;

use actix_web::http::header::CACHE_CONTROL;

use super::prelude::*;
use crate::{
    auth::jwt::Signer,
    infra::config::{Asset, Branding},
    web::pages::assets::{SCRIPT, STYLESHEET},
};

pub async fn stylesheet() -> Reply {
    serve(Some(&STYLESHEET))
}

pub async fn script() -> Reply {
    serve(Some(&SCRIPT))
}

pub async fn theme(branding: State<Branding>) -> Reply {
    serve(branding.stylesheet.as_ref())
}

pub async fn logo(branding: State<Branding>) -> Reply {
    serve(branding.logo.as_ref())
}

fn serve(asset: Option<&Asset>) -> Reply {
    let asset = asset.ok_or(Problem::NotFound)?;
    Ok(HttpResponse::Ok()
        .content_type(asset.content_type)
        .insert_header((CACHE_CONTROL, "max-age=86400"))
        .body(asset.bytes.clone()))
}

pub async fn key_set(signer: State<Option<Arc<Signer>>>) -> Reply {
    let signer = signer.as_ref().ok_or(Problem::NotFound)?;
    Ok(HttpResponse::Ok()
        .insert_header((CACHE_CONTROL, "max-age=300"))
        .json(&signer.key_set))
}
