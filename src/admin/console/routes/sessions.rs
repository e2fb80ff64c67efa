//! The list of sessions, and revoking one.

use askama::Template;

use super::revocation;
use crate::{
    admin::{
        console::{
            confirmation::Confirmation,
            console_url::ConsoleUrl,
            listing,
            listing::{Paging, ROWS},
            page::{ConsolePage, ConsoleReply, show},
            submission::ConsoleSubmission,
            words,
        },
        db::{ListedSession, Order},
    },
    web::names,
};

#[derive(Template)]
#[template(path = "admin/console/templates/sessions.html")]
struct SessionsPage<'a> {
    page: &'a ConsolePage,
    sessions: Vec<ListedSession>,
    paging: Paging,
}

pub async fn list(page: ConsolePage) -> ConsoleReply {
    let (owners, after) = (listing::owners(&page), listing::cursor(&page, "after")?);
    let db = &page.console.db;
    let found = db.page(&owners, Order::NewestFirst, after.as_ref(), ROWS);
    let found = found.await?;
    show(&SessionsPage {
        page: &page,
        sessions: found.rows,
        paging: Paging::new(&page, "after", found.next),
    })
}

pub async fn confirm(page: ConsolePage) -> ConsoleReply {
    let Some(session) = revocation::target::<ListedSession>(&page).await? else {
        return page.done(revocation::GONE);
    };
    let address = session.address.map(|address| address.to_string());
    Confirmation {
        question: "Revoke this session?",
        consequence: "This device is signed out at once. Its user can sign in again.",
        facts: vec![
            ("User", words::user(&session.email, session.user_id)),
            ("Device", words::device(session.user_agent.as_deref())),
            ("IP address", address.unwrap_or_default()),
            ("Signed in", names::time(session.created_at)),
        ],
        button: "Revoke",
    }
    .ask(&page)
}

pub async fn revoke(page: ConsolePage, _: ConsoleSubmission) -> ConsoleReply {
    let outcome = page.actions().revoke_session(page.id("id")?).await;
    revocation::done(&page, outcome, "The session has been revoked.")
}
