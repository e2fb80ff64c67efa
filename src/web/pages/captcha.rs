//! The CAPTCHA's widget: where it comes from, and what its page must allow.

use actix_web::HttpRequest;

use super::csp;
use crate::infra::config::{CaptchaSettings, CaptchaVendor};

pub struct Widget<'a> {
    pub vendor: &'static str,
    pub script: &'static str,
    pub site_key: &'a str,
}

impl<'a> Widget<'a> {
    /// Adds the sources that the vendor's manual asks for to the response's Content-Security-Policy.
    pub fn allowed_on(request: &HttpRequest, settings: &'a CaptchaSettings) -> Self {
        let (script, sources, directives): (_, _, &[_]) = match settings.vendor {
            CaptchaVendor::Turnstile => (
                "https://challenges.cloudflare.com/turnstile/v0/api.js",
                "https://challenges.cloudflare.com",
                &["script-src", "frame-src"],
            ),
            CaptchaVendor::Hcaptcha => (
                "https://js.hcaptcha.com/1/api.js",
                "https://hcaptcha.com https://*.hcaptcha.com",
                &["script-src", "frame-src", "style-src", "connect-src"],
            ),
        };
        for directive in directives {
            csp::allow(request, directive, sources);
        }
        Self {
            vendor: settings.vendor.into(),
            script,
            site_key: &settings.site_key,
        }
    }
}
