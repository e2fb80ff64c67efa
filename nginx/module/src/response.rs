//! The head of an answer, before and after the site's `expires` and `add_header`.

use vestibule_client::{
    cache_control::{Restrictions, is_for_shared_caches, protected},
    reply::Reply,
};

use crate::{
    connection,
    state::Progress,
    sys::{Edit, Filtered, Request, Result},
};

/// An answer of the module's own. The site's `error_page` lines are for its app, and do not see it.
pub fn own(request: &Request, reply: Reply) -> Reply {
    request.state.private.set(Some(Restrictions::OWN_REPLY));
    reply
}

pub fn before_the_sites_headers(request: &Request) -> Result<Filtered> {
    let state = request.state;
    if is_unchecked_content(request) {
        state.set_progress(request.location_pass(), Progress::ReturnHeld);
        return Ok(Filtered::HeldBack);
    }
    let Some(mut restrictions) = state.private.get().filter(|_| request.is_main()) else {
        return Ok(Filtered::Passed);
    };
    request.edit_response_headers(|name, value| {
        match name.eq_ignore_ascii_case(b"cache-control") {
            true => {
                restrictions.add(value);
                // `expires` writes into this line if there is one.
                Edit::Empty
            }
            false => Edit::Keep,
        }
    });
    state.private.set(Some(restrictions));
    connection::watch_response(request)?;
    Ok(Filtered::Passed)
}

/// `return 200 TEXT` answers before the access phase. Redirects, errors and answers without a text
/// hold no content, and sites rely on them for strangers, as for a CORS preflight.
fn is_unchecked_content(request: &Request) -> bool {
    request.is_in_location_rewrite()
        && (200..300).contains(&request.status())
        && request.response_has_text()
        && !request.location.answers_acme_challenge
        && request.location.protection.terms().is_some()
        && !matches!(
            request.state.progress(request.location_pass()),
            Some(Progress::Decided(_))
        )
}

pub fn after_the_sites_headers(request: &Request) -> Result<Filtered> {
    let Some(restrictions) = request.state.private.get().filter(|_| request.is_main()) else {
        return Ok(Filtered::Passed);
    };
    let mut sites = Vec::new();
    request.edit_response_headers(|name, value| {
        let is_cache_control = name.eq_ignore_ascii_case(b"cache-control");
        if is_cache_control {
            sites.extend(value.iter().chain(b","));
        }
        match is_cache_control
            || name.eq_ignore_ascii_case(b"expires")
            || is_for_shared_caches(name)
        {
            true => Edit::Remove,
            false => Edit::Keep,
        }
    });
    request.add_response_header("Cache-Control", &protected(restrictions, &sites))?;
    Ok(Filtered::Passed)
}
