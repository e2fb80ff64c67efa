//! Whether `VESTIBULE_PASSKEYS` and the project agree.

use url::Url;

use super::Topic;
use crate::{
    domain::refusal::Refusal,
    infra::{config::Settings, supabase::Supabase},
};

const SET_RELYING_PARTY: &str = "make the public URL's domain the project's relying party ID, and the URL one of its origins (GOTRUE_WEBAUTHN_RP_ID, _RP_ORIGINS and _RP_DISPLAY_NAME on your own server)";

/// `project_has_them` is what the project's settings say.
pub async fn check(
    supabase: &Supabase,
    project_has_them: bool,
    settings: &Settings,
    topic: Topic<'_>,
) {
    match (settings.flows.passkeys, project_has_them) {
        (false, false) => {}
        (false, true) => topic.warn(
            "the project has them on, but no page here offers them",
            "set VESTIBULE_PASSKEYS=true, or turn them off in the project",
        ),
        (true, false) => topic.fail(
            "VESTIBULE_PASSKEYS is on, but the project has them off",
            "turn them on in the project (GOTRUE_PASSKEY_ENABLED=true on your own server), or unset VESTIBULE_PASSKEYS",
        ),
        (true, true) => check_relying_party(supabase, &settings.site.origin, topic).await,
    }
}

/// Only a challenge shows the relying party, and nothing shows its origins.
async fn check_relying_party(supabase: &Supabase, origin: &str, topic: Topic<'_>) {
    let challenge = supabase.passkey_login_challenge(None).await;
    match challenge.map_err(Refusal::from) {
        Ok(challenge) => match challenge.relying_party().unwrap_or_default() {
            party if may_use(origin, party) => topic.pass(format!("on, for {party:?}")),
            party => topic.fail(
                format!(
                    "the project makes them for {party:?}, so browsers refuse them on {origin}"
                ),
                SET_RELYING_PARTY,
            ),
        },
        Err(Refusal::Outage(outage)) => topic.fail(
            format!("the project gives no challenge: {outage}"),
            SET_RELYING_PARTY,
        ),
        // The project wants a CAPTCHA, or its rate limit is reached.
        Err(_) => topic.pass("on; their domain could not be checked"),
    }
}

/// Browsers want a domain at or below the party's, and https except on localhost.
fn may_use(origin: &str, party: &str) -> bool {
    let url = Url::parse(origin).ok();
    let host = url.as_ref().and_then(Url::domain).unwrap_or_default();
    let lies_in = |domain: &str| format!(".{host}").ends_with(&format!(".{domain}"));
    lies_in(party) && (origin.starts_with("https:") || lies_in("localhost"))
}

#[cfg(test)]
mod tests {
    use super::may_use;

    #[test]
    fn a_party_serves_its_domain_and_those_below_it_over_https() {
        assert!(may_use("https://app.example.com", "example.com"));
        assert!(may_use("http://localhost:8080", "localhost"));
        assert!(!may_use("https://notexample.com", "example.com"));
        assert!(!may_use("http://example.com", "example.com"));
        assert!(!may_use("https://127.0.0.1", "127.0.0.1"));
    }
}
