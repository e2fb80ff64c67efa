//! The first page.

use askama::Template;

use crate::console::page::{Page, Reply, show};

#[derive(Template)]
#[template(path = "console/templates/overview.html")]
struct Overview<'a> {
    page: &'a Page,
}

pub async fn page(page: Page) -> Reply {
    show(&Overview { page: &page })
}
