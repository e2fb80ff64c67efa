//! The pages that need the admin key: finding, inviting and changing Supabase's users.

mod choices;
mod edits;
mod invite;
mod list;
mod report;

use actix_web::web::{ServiceConfig, get, post};

pub fn add(pages: &mut ServiceConfig) {
    pages
        .route("/people", get().to(list::page))
        .route("/people/invite", get().to(invite::form))
        .route("/people/invite", post().to(invite::submit))
        .route("/people/invitations", get().to(report::page))
        .route("/people/invitations", post().to(report::stop))
        .route("/people/edit/{what}", get().to(edits::confirm))
        .route("/people/edit/{what}", post().to(edits::apply));
}
