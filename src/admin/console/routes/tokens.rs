//! The lists of personal tokens and API tokens, and revoking one.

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
            problem::ConsoleProblem,
            submission::ConsoleSubmission,
            words,
        },
        db::{ApiTokenRow, Order},
    },
    infra::db::ListedToken,
    web::names,
};

const DONE: &str = "The token has been revoked.";

#[derive(Template)]
#[template(path = "admin/console/templates/tokens.html")]
struct TokensListPage<'a> {
    page: &'a ConsolePage,
    tokens: Vec<ListedToken>,
    personal_paging: Paging,
    api_tokens: Vec<ApiTokenRow>,
    api_paging: Paging,
}

pub async fn list(page: ConsolePage) -> ConsoleReply {
    let (owners, after) = (listing::owners(&page), listing::cursor(&page, "after")?);
    let db = &page.console.db;
    let (personal, api_tokens) = tokio::try_join!(
        db.page(&owners, Order::NewestFirst, after.as_ref(), ROWS),
        db.list_tokens()
    )?;
    let (api_tokens, api_paging) = page_of(api_tokens, &page);
    show(&TokensListPage {
        page: &page,
        tokens: personal.rows,
        personal_paging: Paging::new(&page, "after", personal.next),
        api_tokens,
        api_paging,
    })
}

/// The operator makes each API token by hand, so they are few enough to be searched in memory.
fn page_of(mut tokens: Vec<ApiTokenRow>, page: &ConsolePage) -> (Vec<ApiTokenRow>, Paging) {
    let search = listing::search(page).to_lowercase();
    let first = page.query.typed("api");
    tokens.retain(|token| *token.name >= *first && token.name.to_lowercase().contains(&search));
    tokens.sort_by(|a, b| a.name.cmp(&b.name));
    let next = tokens.get(ROWS as usize).map(|token| &token.name);
    let paging = Paging::new(page, "api", next);
    tokens.truncate(ROWS as usize);
    (tokens, paging)
}

pub async fn confirm_personal(page: ConsolePage) -> ConsoleReply {
    let Some(token) = revocation::target::<ListedToken>(&page).await? else {
        return page.done(revocation::GONE);
    };
    let facts = vec![
        ("Name", token.name),
        ("User", words::user(&token.email, token.user_id)),
        ("Made", names::time(token.created_at)),
    ];
    ask(&page, "Revoke this personal token?", facts)
}

pub async fn revoke_personal(page: ConsolePage, _: ConsoleSubmission) -> ConsoleReply {
    let outcome = page.actions().revoke_session(page.id("id")?).await;
    revocation::done(&page, outcome, DONE)
}

pub async fn confirm_api(page: ConsolePage) -> ConsoleReply {
    let Some(token) = api_token(&page).await? else {
        return page.done(revocation::GONE);
    };
    page.actions().check_role(&token.role)?;
    let facts = vec![
        ("Name", token.name),
        ("Role", token.role),
        ("Made", names::time(token.created_at)),
    ];
    ask(&page, "Revoke this API token?", facts)
}

pub async fn revoke_api(page: ConsolePage, _: ConsoleSubmission) -> ConsoleReply {
    let Some(token) = api_token(&page).await? else {
        return page.done(revocation::GONE);
    };
    let outcome = page.actions().revoke_api_token(&token.name).await;
    revocation::done(&page, outcome, DONE)
}

/// Finds the API token by its id, since a new token may have taken its name while the confirmation was
/// open.
async fn api_token(page: &ConsolePage) -> Result<Option<ApiTokenRow>, ConsoleProblem> {
    let id = page.id("id")?;
    let tokens = page.console.db.list_tokens().await?;
    Ok(tokens.into_iter().find(|token| token.id == id))
}

fn ask(
    page: &ConsolePage,
    question: &'static str,
    facts: Vec<(&'static str, String)>,
) -> ConsoleReply {
    Confirmation {
        question,
        consequence: "Whatever uses it stops working at once. This cannot be undone.",
        facts,
        button: "Revoke",
    }
    .ask(page)
}
