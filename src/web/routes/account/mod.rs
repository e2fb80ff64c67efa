//! The pages on which signed-in users manage their account.

pub mod factors;
mod notice;
pub mod overview;
pub mod password;

use super::Reply;
use crate::web::{
    page::{Page, see_other},
    return_url::ReturnUrl,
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
