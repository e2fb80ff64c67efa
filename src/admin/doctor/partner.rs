//! The partner's settings, and its keys as the service will get them.

use std::sync::Arc;

use super::Topic;
use crate::{
    auth::jwt::Partner,
    infra::config::{PartnerKeys, Settings},
};

pub async fn check(settings: &Settings, topic: Topic<'_>) -> anyhow::Result<()> {
    let Some(partner) = &settings.partner else {
        return Ok(());
    };
    let fix =
        "set VESTIBULE_PARTNER_JWKS_URL to the partner's key set itself; no redirect is followed";
    let role = &partner.role;
    match Partner::new(Arc::clone(partner))?.count_keys().await {
        Ok(0) => topic.fail("it publishes no RSA or P-256 signing key", fix),
        Ok(keys) => topic.pass(format!("keys: {keys}; its users get the role {role}")),
        Err(outage) => topic.fail(outage, fix),
    }
    if matches!(&partner.keys, PartnerKeys::Published(url) if url.scheme() == "http") {
        topic.warn(
            "its keys come over plain http, so whoever is on the way can sign in as its users",
            "use an https URL, or VESTIBULE_PARTNER_KEY_FILE",
        );
    }
    if partner.origins.is_empty() {
        topic.warn(
            "none of its pages may post a JWT or frame the answer",
            "list its portal in VESTIBULE_PARTNER_ORIGINS",
        );
    }
    if !settings.site.is_https() && !settings.site.is_local() {
        topic.warn(
            "browsers keep its users' cookie only over https",
            "serve the site over TLS, and set VESTIBULE_PUBLIC_URL to its https URL",
        );
    }
    Ok(())
}
