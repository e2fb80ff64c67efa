//! `/auth/links`: a signed-in user makes a shared link, which opens one URL for whoever holds it.

use std::sync::Arc;

use secrecy::ExposeSecret;

use super::prelude::*;
use crate::{
    auth::{
        session::Sessions,
        shared_link::{BadTarget, LinkTarget, SharedLink, lifetime},
    },
    domain::identity::{Identity, IdentityKind},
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
    let is_user = |kind| {
        matches!(
            kind,
            IdentityKind::SupabaseSession | IdentityKind::LocalSession
        )
    };
    let session = visitor.session_on_host().await?;
    let (maker, session) = session
        .filter(|(_, session)| is_user(session.identity().kind))
        .ok_or(Problem::NotSignedIn)?;
    let target = target(&page, fields.required_secret("url")?.expose_secret())?;
    let lifetime = fields.number_or_text("expires_in").ok().and_then(lifetime);
    let asked = clock::now() + lifetime.ok_or(Problem::BadLifetime)?;
    let expires_at = asked.min(session.expires_at);
    let url = SharedLink { maker, expires_at }.encrypt(&target, &page.keyring)?;

    let expires_at = humantime::format_rfc3339_seconds(expires_at).to_string();
    count(&quota, &sessions, session.identity()).await?;
    audit(&page, &db, session.identity(), &target, &expires_at).await?;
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

async fn count(
    quota: &SharedLinkQuota,
    sessions: &Sessions,
    maker: &Identity,
) -> Result<(), Refusal> {
    let statement = sessions.revocations.statement_kind();
    match quota.0.spend(maker.user_id, statement).await? {
        Allowance::Admitted => Ok(()),
        Allowance::UsedUp { retry_after } => Err(Refusal::TooMany { retry_after }),
    }
}

async fn audit(
    page: &Page,
    db: &Db,
    maker: &Identity,
    target: &LinkTarget,
    until: &str,
) -> Result<(), Outage> {
    let mut url = target.without_query();
    if let Some((start, _)) = url.split_at_checked(LONGEST_AUDITED_URL) {
        url = format!("{start}…");
    }
    let (detail, actor) = (format!("{url} until {until}"), page.client.actor());
    db.record_event(AuditEvent::LinkCreated, &detail, &maker.into(), &actor)
        .await?;
    Ok(())
}
