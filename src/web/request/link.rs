//! Whether a GET comes from a link on our own site.

use actix_web::{
    HttpRequest,
    http::header::{REFERER, UPGRADE_INSECURE_REQUESTS},
};
use url::Url;

use super::header;
use crate::infra::config::Site;

/// Another site can hide its referrer but cannot give ours, so a browser that says nothing is doubted.
pub fn follows_own_link(request: &HttpRequest, site: &Site) -> bool {
    match (header(request, "sec-fetch-site"), header(request, REFERER)) {
        (Some("cross-site"), _) => false,
        (_, Some(referrer)) => Url::parse(referrer).is_ok_and(|url| site.trusts(&url)),
        // A service worker makes any navigation look same-origin, but changes its mode.
        (Some(fetch_site), None) => {
            fetch_site == "same-origin" && header(request, "sec-fetch-mode") == Some("navigate")
        }
        // Browsers send this with every navigation. A program follows nobody's link.
        (None, None) => !request.headers().contains_key(UPGRADE_INSECURE_REQUESTS),
    }
}

#[cfg(test)]
mod tests {
    use actix_web::test::TestRequest;

    use super::*;

    #[test]
    fn a_browser_has_to_show_that_the_link_was_ours() {
        for (fetch_site, mode, referrer, is_ours) in [
            ("same-origin", "navigate", "", true),
            ("same-site", "navigate", "https://app.test/", true),
            ("", "", "https://app.test/page", true),
            ("same-site", "navigate", "https://other.app.test/", false),
            ("same-site", "navigate", "https://wiki.test/", false),
            ("same-site", "navigate", "", false),
            ("cross-site", "navigate", "https://app.test/", false),
            ("none", "navigate", "", false),
            ("same-origin", "same-origin", "", false),
            ("same-origin", "same-origin", "https://x.test/", false),
            ("", "", "https://x.test/", false),
            ("", "", "", false),
        ] {
            let headers = [
                ("upgrade-insecure-requests", "1"),
                ("sec-fetch-site", fetch_site),
                ("sec-fetch-mode", mode),
                ("referer", referrer),
            ];
            let sent = headers.into_iter().filter(|(_, value)| !value.is_empty());
            let request = sent.fold(TestRequest::default(), TestRequest::insert_header);
            let verdict = follows_own_link(&request.to_http_request(), &Site::example());
            assert_eq!(verdict, is_ours, "{headers:?}");
        }
    }
}
