//! The first page: who is active, and the logins of the last days.

use std::time::Duration;

use askama::Template;

use crate::admin::{
    console::{
        chart::{Chart, SERIES},
        console_url::ConsoleUrl,
        page::{ConsolePage, ConsoleReply, show},
        words,
    },
    db::{ActiveUsers, DayCounts},
};

const ACTIVE_WITHIN: Duration = Duration::from_secs(15 * 60);
const NAMED: usize = 10;
const DAYS: u8 = 14;

#[derive(Template)]
#[template(path = "admin/console/templates/overview.html")]
struct Overview<'a> {
    page: &'a ConsolePage,
    active: ActiveUsers,
    today: Option<&'a DayCounts>,
    chart: Chart,
}

pub async fn page(page: ConsolePage) -> ConsoleReply {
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
