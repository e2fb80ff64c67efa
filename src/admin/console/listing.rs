//! What the long lists share: a search, and the way from one page of rows to the next.

use std::{fmt::Display, str::FromStr};

use super::{link::ConsoleUrl, page::ConsolePage, problem::ConsoleProblem};
use crate::admin::db::{Holders, Who};

pub const ROWS: u32 = 50;

/// The start of an email address, or a user's id.
pub fn search(page: &ConsolePage) -> &str {
    page.query.typed("q").trim()
}

pub fn holders(page: &ConsolePage) -> Holders {
    match search(page) {
        "" => Holders::All,
        text => text.parse().map_or_else(
            |_| Holders::Search(text.to_owned()),
            |id| Holders::User(Who::Id(id)),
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

/// For paging.html.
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
