//! The pages on which signed-in users manage their account.

pub mod factors;
mod notice;
pub mod overview;
pub mod password;

use super::Reply;
use crate::{
    refusal::Refusal,
    web::{
        page::{Page, see_other},
        problem::Problem,
        request::Fields,
        return_url::ReturnUrl,
    },
};

/// Sends a visitor without a session to log in, and then back to this page.
fn log_in_first(page: &Page) -> Reply {
    let here = page.request.uri().path_and_query();
    let here = ReturnUrl::or_home(
        here.map(|here| here.as_str().as_bytes()),
        &page.service.site,
    );
    Ok(see_other(&here.after(&page.path("/login"))))
}

/// Sends a user whose login is too old to log in again, and then back to our page `path`, which
/// still has the form's return URL. Passes any other outcome on.
fn or_prove_again(outcome: Reply, page: &Page, fields: &Fields, path: &str) -> Reply {
    if page.wants_json() || !matches!(outcome, Err(Problem::Refused(Refusal::StaleLogin))) {
        return outcome;
    }
    let site = &page.service.site;
    let back = fields.return_url(site).after(&page.path(path));
    let back = ReturnUrl::or_home(Some(back.as_bytes()), site);
    Ok(see_other(&back.after_a_new_login(site)))
}
