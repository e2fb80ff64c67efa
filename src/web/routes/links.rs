//! `/auth/links`: a signed-in user makes a shared link, which opens one URL for whoever holds it.

use std::sync::Arc;

use secrecy::ExposeSecret;

use super::prelude::*;
use crate::{
    auth::{
        session::Sessions,
        shared_link::{BadTarget, LinkTarget, SharedLink, lifetime},
    },
    infra::{
        db::{AuditEvent, Db},
        limits::Allowance,
    },
    web::service::SharedLinkQuota,
};

/// Bounds what one user can add to the audit trail.
const LONGEST_AUDITED_URL: usize = 500;

pub async fn create(
    page: Page,
    visitor: Visitor,
    sessions: State<Arc<Sessions>>,
    quota: State<SharedLinkQuota>,
    db: State<Db>,
    fields: Submission,
) -> Reply {
    // A shared link must not give a weaker kind of caller the access of a user of the site.

    let session = visitor.session_on_host().await?;
    let (maker, session) = session
        .filter(|(_, session)| session.identity().kind.abilities().in_person)
        .ok_or(Problem::NotSignedIn)?;
    let target = target(&page, fields.required_secret("url")?.expose_secret())?;
    let lifetime = fields.number_or_text("expires_in").ok().and_then(lifetime);
    let asked = clock::now() + lifetime.ok_or(Problem::BadLifetime)?;
    let expires_at = asked.min(session.expires_at);
    let url = SharedLink { maker, expires_at }.encrypt(&target, &page.keyring)?;

    let expires_at = humantime::format_rfc3339_seconds(expires_at).to_string();
    let (maker, statement) = (session.identity(), sessions.revocations.statement_kind());
    if let Allowance::UsedUp { retry_after } = quota.0.spend(maker.user_id, statement).await? {
        return Err(Refusal::TooMany { retry_after }.into());
    }
    let (detail, actor) = (audit_detail(&target, &expires_at), page.client.actor());
    let maker = maker.into();
    let audited = db.record_event(AuditEvent::LinkCreated, &detail, &maker, &actor);
    audited.await.map_err(Outage::from)?;
    Ok(HttpResponse::Ok().json(json!({ "url": url.expose_secret(), "expires_at": expires_at })))
}

/// A bare path means the host that was asked. An app host makes shared links only to itself.
fn target(page: &Page, asked: &str) -> Result<LinkTarget, Problem> {
    let site = &page.site;
    let base = page.client.forwarded().origin(site);
    let target = LinkTarget::parse(asked, base.as_ref().unwrap_or(&site.public_url), site)
        .map_err(Problem::BadTarget)?;
    match page.client.app_origin() {
        Some(own) if !target.lies_on(&own) => Err(Problem::BadTarget(BadTarget::NotOnSite)),
        _ => Ok(target),
    }
}

fn audit_detail(target: &LinkTarget, until: &str) -> String {
    let url = target.without_query();
    match url.split_at_checked(LONGEST_AUDITED_URL) {
        Some((start, _)) => format!("{start}… until {until}"),
        None => format!("{url} until {until}"),
    }
}
