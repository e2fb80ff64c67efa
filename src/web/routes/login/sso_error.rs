//! Why Supabase refused a SAML provider's answer. Supabase sends that error to the project's Site URL,
//! and not to our callback.

use crate::{
    auth::return_url::ReturnUrl,
    web::{Fields, pages::Page},
};

/// Our own message for the error in this query. Anyone can put an error into a URL, so its text is
/// not quoted.
pub fn message(query: &Fields, page: &Page) -> Option<String> {
    Some(page.say(match query.typed("error_code") {
        "" => return None,
        "saml_relay_state_expired" | "saml_relay_state_not_found" => "sso-too-slow",
        "signup_disabled" | "user_banned" => "refused-not-admitted",
        "sso_provider_disabled" | "saml_idp_not_found" => "refused-no-sso-provider",
        _ => "problem-provider",
    }))
}

/// The URL of the page that explains such an error, if one has reached the login page: as the Site
/// URL itself, or in the return URL because the Site URL needs a login.
pub fn explained_at(page: &Page, target: &ReturnUrl) -> Option<String> {
    let (path, inner) = target.as_str().split_once('?').unwrap_or_default();
    let (code, target) = match sso_code(page.request.query_string(), page) {
        Some(code) => (code, target.clone()),
        None => (sso_code(inner, page)?, page.return_url(path)),
    };
    let form = target.after(&page.site.url("/sso"));
    Some(format!("{form}&error_code={code}"))
}

/// An app's own URL may name an error too, so one that is not plainly SAML's counts only in a
/// browser that has left for a provider.
fn sso_code(query: &str, page: &Page) -> Option<String> {
    let query = Fields::from_form(query.as_bytes()).ok()?;
    if query.typed("error").is_empty() || query.typed("error_description").is_empty() {
        return None;
    }
    let is_name = |code: &&str| code.bytes().all(|it| it.is_ascii_lowercase() || it == b'_');
    let code = Some(query.typed("error_code")).filter(|code| !code.is_empty());
    let code = code.filter(is_name).unwrap_or("unknown");
    let is_samls = code.starts_with("saml_") || code.starts_with("sso_");
    (is_samls || page.login_cookie().has_begun_sso()).then(|| code.to_owned())
}
