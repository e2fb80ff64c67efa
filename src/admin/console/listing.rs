//! What the long lists share: a search, and pagination.

use std::{fmt::Display, str::FromStr};

use super::{console_url::ConsoleUrl, page::ConsolePage, problem::ConsoleProblem};
use crate::admin::db::{OwnerFilter, UserRef};

pub const ROWS: u32 = 50;

/// The search text: the start of an email address, or a user's id.
pub fn search(page: &ConsolePage) -> &str {
    page.query.typed("q").trim()
}

pub fn owners(page: &ConsolePage) -> OwnerFilter {
    match search(page) {
        "" => OwnerFilter::All,
        text => text.parse().map_or_else(
            |_| OwnerFilter::Search(text.to_owned()),
            |id| OwnerFilter::User(UserRef::Id(id)),
        ),
    }
}

/// The place in a list that this field of the query names.
pub fn cursor<C: FromStr>(
    page: &ConsolePage,
    field: &'static str,
) -> Result<Option<C>, ConsoleProblem> {
    let cursor = page.query.text(field)?.map(str::parse);
    cursor.transpose().map_err(|_| ConsoleProblem::Malformed)
}

/// The URLs that paging.html shows.
pub struct Paging {
    pub first: Option<ConsoleUrl>,
    pub next: Option<ConsoleUrl>,
}

impl Paging {
    pub fn new(page: &ConsolePage, field: &'static str, next: Option<impl Display>) -> Self {
        let first = || page.here_without(field);
        Self {
            first: (!page.query.typed(field).is_empty()).then(first),
            next: next.map(|cursor| first().with(field, cursor)),
        }
    }
}
