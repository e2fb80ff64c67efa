//! The report on a list: who was invited, and who was not.

use std::sync::Arc;

use askama::Template;
use strum::IntoEnumIterator;

use crate::{
    admin::{
        actions::{ActionError, Invitation, InvitationOutcome},
        console::{
            batches::Batch,
            console_url::ConsoleUrl,
            page::{ConsolePage, ConsoleReply, redirect, show},
            problem::ConsoleProblem,
            submission::ConsoleSubmission,
        },
    },
    domain::email::Email,
};

const GONE: &str =
    "report any more. The audit trail shows who was invited, and it is safe to send the list again";

#[derive(Template)]
#[template(path = "admin/console/templates/invite_report.html")]
struct ReportPage<'a> {
    page: &'a ConsolePage,
    invitation: &'a Invitation,
    is_done: bool,
    is_stopping: bool,
    groups: Vec<OutcomeGroup<'a>>,
    /// The email addresses for which something is left to do.
    left: Vec<&'a str>,
}

/// The email addresses that have the same outcome, each with its reason.
struct OutcomeGroup<'a> {
    outcome: InvitationOutcome,
    members: Vec<(&'a Email, Option<&'a str>)>,
}

fn batch(page: &ConsolePage) -> Result<Arc<Batch>, ConsoleProblem> {
    let (id, own) = (page.id("id")?, page.console.batches.of(page.admin.id));
    let found = own.into_iter().find(|batch| batch.id == id);
    Ok(found.ok_or(ActionError::NotFound(GONE))?)
}

pub async fn page(page: ConsolePage) -> ConsoleReply {
    let batch = batch(&page)?;
    let (is_done, report) = (batch.done.is_cancelled(), batch.report());
    let group = |outcome| {
        let rows = report.iter().filter(|(_, (its, _))| *its == outcome);
        let members: Vec<_> = rows
            .map(|(email, (_, why))| (*email, why.as_deref()))
            .collect();
        (!members.is_empty()).then_some(OutcomeGroup { outcome, members })
    };
    let mut left = Vec::from_iter(&report);
    left.retain(|(_, (outcome, _))| !outcome.is_settled());
    // Untried addresses come first, or the ones that failed could stop the next attempt too.
    left.sort_by_key(|(_, (outcome, _))| *outcome != InvitationOutcome::NotTried);
    show(&ReportPage {
        page: &page,
        invitation: &batch.invitation,
        is_done,
        is_stopping: batch.stop.is_cancelled(),
        groups: InvitationOutcome::iter().filter_map(group).collect(),
        left: left.into_iter().map(|(email, _)| email.as_str()).collect(),
    })
}

pub async fn stop(page: ConsolePage, _: ConsoleSubmission) -> ConsoleReply {
    batch(&page)?.stop.cancel();
    redirect(&page.here())
}
