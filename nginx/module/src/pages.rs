//! The way to the service's pages, through the locations of `locations.conf`.

use vestibule_client::reply::Visit;

use crate::{
    arrival::{cookie_headers, sent_headers},
    response,
    sys::{Fault, Pooled, Request, Result, Step},
};

/// nginx tests `client_max_body_size` when it looks for a location by path, so not in a named one.
const LARGEST_BODY: i64 = 64 * 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum OwnLocation {
    Pages,
    Refusal,
    Outage,
}

impl OwnLocation {
    pub fn named(name: &str) -> Option<Self> {
        let all = [Self::Pages, Self::Refusal, Self::Outage];
        all.into_iter().find(|it| it.name() == name)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Pages => "@vestibule_module_pages",
            Self::Refusal => "@vestibule_module_refusal",
            Self::Outage => "@vestibule_module_outage",
        }
    }
}

/// A page wins over the site's locations and rewrites. The site may also redirect to one internally.
pub fn route(request: &Request) -> Result<Step> {
    match request.location.own {
        Some(OwnLocation::Outage) => {
            return Ok(Step::Reply(response::own(
                request,
                visit(request).page_is_unreachable(),
            )));
        }
        Some(OwnLocation::Pages | OwnLocation::Refusal) => return Ok(Step::Next),
        None => {}
    }
    let arrival = request.state.arrival.get().ok_or(Fault::OutOfOrder)?;
    // Only an error leads from a page's path to a named location.
    if request.location.is_named {
        return Ok(Step::Next);
    }
    let page = request.state.page.take().or_else(|| {
        let path = (request.server.server).page(
            &request.method(),
            &request.path(),
            arrival.has_pages,
            &arrival.site,
        )?;
        Some((path, request.query().to_vec()))
    });
    match page {
        None => Ok(Step::Next),
        Some(_) if request.body_length() > LARGEST_BODY => Ok(Step::Status(413)),
        Some((path, query)) => go(request, OwnLocation::Pages, &path, &query),
    }
}

/// Fetches the page that explains a denial.
pub fn explain(request: &Request, denial: &str) -> Result<Step> {
    let site = &request.state.arrival.get().ok_or(Fault::OutOfOrder)?.site;
    request.set(request.variables.denial, request.copy(denial.as_bytes())?);
    // nginx would first read the whole body, which may be too large or never end.
    if let Err(status) = request.drop_body()? {
        return Ok(Step::Status(status));
    }
    let path = format!("{}/forbidden", site.prefix);
    go(request, OwnLocation::Refusal, path.as_bytes(), &[])
}

fn go(request: &Request, location: OwnLocation, path: &[u8], query: &[u8]) -> Result<Step> {
    let variables = request.variables;
    let cookies = cookie_headers(request).collect::<Vec<_>>().join(&b"; "[..]);
    request.set(variables.sent_cookie, request.copy(&cookies)?);
    let authorization = request.sent_header("authorization");
    request.set(
        variables.sent_authorization,
        authorization.unwrap_or(Pooled::EMPTY),
    );
    request.set_uri(request.copy(path)?, request.copy(query)?);
    Ok(Step::GoTo(location.name()))
}

pub fn visit<'r>(request: &Request<'r>) -> Visit<'r> {
    Visit {
        method: request.method().bytes(),
        path: request.path().bytes(),
        query: request.query().bytes(),
        content_type: request
            .sent_header("content-type")
            .map_or(&[], Pooled::bytes),
        headers: sent_headers(request),
        request_id: request.get(request.variables.nginx.request_id).bytes(),
    }
}
