//! `/auth/links`: a signed-in user makes a link that opens one URL for whoever holds it.

use actix_web::HttpResponse;
use secrecy::ExposeSecret;
use serde_json::json;

use super::Reply;
use crate::{
    auth::shared_link::{BadTarget, LinkTarget, SharedLink, lifetime},
    domain::{
        identity::{Identity, IdentityKind},
        outage::Outage,
        refusal::Refusal,
    },
    infra::{clock, db::AuditEvent, limits::Allowance},
    web::{page::Page, problem::Problem, submission::Submission},
};

/// Bounds what one user can add to the audit trail.
const LONGEST_AUDITED_URL: usize = 500;

pub async fn create(page: Page, fields: Submission) -> Reply {
    // A link must not raise a weaker kind of caller to a user of the site.
    let is_user = |kind| {
        matches!(
            kind,
            IdentityKind::SupabaseSession | IdentityKind::LocalSession
        )
    };
    let session = page.session_on_host().await?;
    let (maker, session) = session
        .filter(|(_, session)| is_user(session.identity().kind))
        .ok_or(Problem::NotSignedIn)?;
    let target = target(&page, fields.required_secret("url")?.expose_secret())?;
    let lifetime = fields.number_or_text("expires_in").ok().and_then(lifetime);
    let asked = clock::now() + lifetime.ok_or(Problem::BadLifetime)?;
    let expires_at = asked.min(session.expires_at);
    let url = SharedLink { maker, expires_at }.encrypt(&target, &page.service.keyring)?;

    let expires_at = humantime::format_rfc3339_seconds(expires_at).to_string();
    count(&page, session.identity()).await?;
    audit(&page, session.identity(), &target, &expires_at).await?;
    Ok(HttpResponse::Ok().json(json!({ "url": url.expose_secret(), "expires_at": expires_at })))
}

/// A path lies on the host that was asked. An app host makes links only to itself.
fn target(page: &Page, asked: &str) -> Result<LinkTarget, Problem> {
    let site = &page.service.site;
    let base = page.forwarded().origin(site);
    let target = LinkTarget::parse(asked, base.as_ref().unwrap_or(&site.public_url), site)
        .map_err(Problem::BadTarget)?;
    match page.app_origin() {
        Some(own) if !target.lies_on(&own) => Err(Problem::BadTarget(BadTarget::NotOnSite)),
        _ => Ok(target),
    }
}

async fn count(page: &Page, maker: &Identity) -> Result<(), Refusal> {
    let statement = page.service.sessions.revocations.statement_kind();
    let quota = &page.service.link_quota;
    match quota.spend(maker.user_id, statement).await? {
        Allowance::Admitted => Ok(()),
        Allowance::UsedUp { retry_after } => Err(Refusal::TooMany { retry_after }),
    }
}

async fn audit(
    page: &Page,
    maker: &Identity,
    target: &LinkTarget,
    until: &str,
) -> Result<(), Outage> {
    let mut url = target.without_query();
    if let Some((start, _)) = url.split_at_checked(LONGEST_AUDITED_URL) {
        url = format!("{start}…");
    }
    let (db, detail) = (&page.service.db, format!("{url} until {until}"));
    db.record_event(
        AuditEvent::LinkCreated,
        &detail,
        &maker.into(),
        &page.actor(),
    )
    .await?;
    Ok(())
}
