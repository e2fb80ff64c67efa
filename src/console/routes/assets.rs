//! What the pages load. It needs no identity, since the page that refuses one loads it too.

use actix_web::{
    HttpResponse,
    http::header::CACHE_CONTROL,
    web::{Data, Path},
};

use crate::console::{assets, page::Reply, problem::Problem, state::Console};

pub async fn file(name: Path<String>, console: Data<Console>) -> Reply {
    let asset = assets::named(&name, &console).ok_or(Problem::NotFound)?;
    Ok(HttpResponse::Ok()
        .content_type(asset.content_type)
        .insert_header((CACHE_CONTROL, "private, max-age=86400"))
        .body(asset.bytes.clone()))
}
