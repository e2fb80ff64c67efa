//! The stylesheets and the logo. They need no identity, since the page that refuses a visitor loads
//! them too.

use actix_web::{
    HttpResponse,
    http::header::CACHE_CONTROL,
    web::{Data, Path},
};

use crate::admin::console::{assets, page::ConsoleReply, problem::ConsoleProblem, state::Console};

pub async fn file(name: Path<String>, console: Data<Console>) -> ConsoleReply {
    let asset = assets::named(&name, &console).ok_or(ConsoleProblem::NotFound)?;
    Ok(HttpResponse::Ok()
        .content_type(asset.content_type)
        .insert_header((CACHE_CONTROL, "private, max-age=86400"))
        .body(asset.bytes.clone()))
}
