//! The list of people.

use std::sync::Arc;

use askama::Template;

use crate::admin::{
    actions::{AccountStatus, Profile},
    console::{
        batches::Batch,
        console_url::ConsoleUrl,
        listing,
        listing::{Paging, ROWS},
        page::{ConsolePage, ConsoleReply, show},
        words,
    },
};

#[derive(Template)]
#[template(path = "admin/console/templates/people.html")]
struct PeoplePage<'a> {
    page: &'a ConsolePage,
    people: Vec<Profile>,
    total: usize,
    /// This admin's lists that are still being invited.
    running: Vec<Arc<Batch>>,
    paging: Paging,
}

#[derive(Template)]
#[template(path = "admin/console/templates/people_without_key.html")]
pub struct WithoutKey<'a> {
    pub page: &'a ConsolePage,
}

pub async fn page(page: ConsolePage) -> ConsoleReply {
    let actions = page.actions();
    if !actions.has_admin_key() {
        return show(&WithoutKey { page: &page });
    }
    let number = listing::cursor::<u16>(&page, "page")?;
    let number = number.map_or(1, u32::from).max(1);
    let (people, total) = actions.find(listing::search(&page), number, ROWS).await?;
    let next = (total > (number * ROWS) as usize).then_some(number + 1);
    let mut running = page.console.batches.of(page.admin.id);
    running.retain(|batch| !batch.done.is_cancelled());
    show(&PeoplePage {
        page: &page,
        people,
        total,
        running,
        paging: Paging::new(&page, "page", next),
    })
}
