//! The Content-Security-Policy. It allows no script, unless a page asks while it is rendered.

use actix_web::{HttpMessage, HttpRequest};
use serde::{Deserialize, Serialize};

use crate::infra::config::Site;

pub const NO_FRAMES: &str = "frame-ancestors 'none'";

/// The sources that one response may use besides the usual ones, each with its directive.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Allowances(Vec<(String, String)>);

impl Allowances {
    pub fn of(request: &HttpRequest) -> Self {
        request.extensions().get().cloned().unwrap_or_default()
    }

    /// Attaches these to `request`, whose response replays a page that was rendered earlier.
    pub fn grant(self, request: &HttpRequest) {
        request.extensions_mut().insert(self);
    }
}

/// Lets the answer to `request` use `source`, as in `allow(request, "frame-src", origin)`. False if
/// that was allowed already.
pub fn allow(request: &HttpRequest, directive: &str, source: &str) -> bool {
    let mut extensions = request.extensions_mut();
    let Allowances(allowed) = extensions.get_or_insert_with(Allowances::default);
    let allowance = (directive.to_owned(), source.to_owned());
    let is_new = !allowed.contains(&allowance);
    if is_new {
        allowed.push(allowance);
    }
    is_new
}

/// The header's value. It ends with the sources of `form-action`, so that a caller can append more.
pub fn policy(site: &Site, allowances: Allowances) -> String {
    let origin = &site.origin;
    let mut directives = vec![
        ("style-src", format!("'self' {origin}")),
        ("img-src", format!("'self' {origin} data:")),
        ("font-src", "data:".to_owned()),
    ];
    for (directive, source) in &allowances.0 {
        match directives.iter_mut().find(|(name, _)| name == directive) {
            Some((_, sources)) => sources.extend([" ", source]),
            None => directives.push((directive, source.clone())),
        }
    }
    let loads = directives
        .iter()
        .map(|(name, sources)| format!("{name} {sources}; "));
    format!(
        "default-src 'none'; {}{NO_FRAMES}; base-uri 'none'; form-action 'self' {}",
        loads.collect::<String>(),
        site.csp_sources().collect::<Vec<_>>().join(" "),
    )
}

#[cfg(test)]
mod tests {
    use actix_web::test::TestRequest;

    use super::*;

    #[test]
    fn a_page_gets_what_it_asks_for_and_each_directive_is_named_once() {
        let (site, request) = (Site::example(), TestRequest::default().to_http_request());
        assert!(!policy(&site, Allowances::of(&request)).contains("script-src"));

        assert!(allow(&request, "script-src", "https://a.test"));
        assert!(allow(&request, "font-src", "https://a.test"));
        assert!(allow(&request, "script-src", "https://b.test"));
        assert!(!allow(&request, "script-src", "https://a.test"));
        let policy = policy(&site, Allowances::of(&request));
        let widened = "; font-src data: https://a.test; script-src https://a.test https://b.test; ";
        assert!(policy.contains(widened), "{policy}");
    }
}
