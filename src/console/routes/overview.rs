//! The first page: who is active, and the logins of the last days.

use std::time::Duration;

use askama::Template;

use crate::{
    console::{
        chart::{Chart, SERIES},
        link::Link,
        page::{Page, Reply, show},
        words,
    },
    db::{ActiveUsers, DayCounts},
};

const ACTIVE_WITHIN: Duration = Duration::from_secs(15 * 60);
const NAMED: usize = 10;
const DAYS: u8 = 14;

#[derive(Template)]
#[template(path = "console/templates/overview.html")]
struct Overview<'a> {
    page: &'a Page,
    active: ActiveUsers,
    today: Option<&'a DayCounts>,
    chart: Chart,
}

pub async fn page(page: Page) -> Reply {
    let db = &page.console.db;
    let (active, days) = tokio::try_join!(
        db.active_users(ACTIVE_WITHIN, NAMED),
        db.logins_by_day(DAYS)
    )?;
    show(&Overview {
        page: &page,
        active,
        today: days.last(),
        chart: Chart::of(&days),
    })
}
