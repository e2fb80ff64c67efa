//! The audit trail, as a page and as a file.

use std::{
    io,
    time::{Duration, SystemTime},
};

use actix_web::{
    HttpResponse,
    http::{StatusCode, header::ContentDisposition},
    web::Bytes,
};
use askama::Template;
use futures_util::{StreamExt, stream};

use crate::{
    admin::{
        console::{
            console_url::ConsoleUrl,
            listing,
            listing::{Paging, ROWS},
            page::{ConsolePage, ConsoleReply},
            problem::ConsoleProblem,
            spreadsheet,
            spreadsheet::BYTE_ORDER_MARK,
            words,
        },
        db::{AdminDb, AuditCursor, AuditFilter, AuditRow, UserRef},
    },
    domain::outage::Outage,
    web,
    web::Fields,
};

const FILTERS: [&str; 5] = ["user", "event", "address", "from", "to"];
/// A filter may be as long as any email address. Only a made-up event name is longer.
const LONGEST_FILTER: usize = 255;
const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// How many rows of an export are in memory at a time.
const BATCH: u32 = 2000;

/// A field of the form that cannot be read, and what it should hold.
#[derive(Clone, Copy)]
struct FilterError {
    field: &'static str,
    advice: &'static str,
}

fn filter(query: &Fields) -> Result<AuditFilter, FilterError> {
    fn read<T>(
        query: &Fields,
        (field, advice): (&'static str, &'static str),
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, FilterError> {
        match query.typed(field).trim() {
            "" => Ok(None),
            text => parse(text).map(Some).ok_or(FilterError { field, advice }),
        }
    }
    const USER: &str = "Give the user's whole email address, or their id.";
    const ADDRESS: &str = "Give a whole IP address, such as 203.0.113.7.";
    const DATE: &str = "Give a date such as 2026-01-31.";
    Ok(AuditFilter {
        user: read(query, ("user", USER), UserRef::parse)?,
        event: read(query, ("event", ""), |name| Some(name.to_owned()))?,
        address: read(query, ("address", ADDRESS), |text| text.parse().ok())?,
        since: read(query, ("from", DATE), midnight)?,
        until: read(query, ("to", DATE), |date| Some(midnight(date)? + DAY))?,
    })
}

fn midnight(date: &str) -> Option<SystemTime> {
    humantime::parse_rfc3339(&format!("{date}T00:00:00Z")).ok()
}

#[derive(Template)]
#[template(path = "admin/console/templates/audit.html")]
struct AuditPage<'a> {
    page: &'a ConsolePage,
    /// The choices of event: the words for each, and its name.
    kinds: Vec<(String, String)>,
    mistake: Option<FilterError>,
    events: Vec<AuditRow>,
    paging: Paging,
}

impl AuditPage<'_> {
    fn export(&self) -> ConsoleUrl {
        let with = |url: ConsoleUrl, field| url.with(field, self.page.query.typed(field));
        FILTERS.into_iter().fold(ConsoleUrl::to("/audit.csv"), with)
    }

    fn is_wrong(&self, field: &str) -> bool {
        self.mistake.is_some_and(|mistake| mistake.field == field)
    }
}

pub async fn list(page: ConsolePage) -> ConsoleReply {
    let (db, after) = (&page.console.db, listing::cursor(&page, "after")?);
    let (status, events, next, mistake) = match filter(&page.query) {
        Ok(filter) => {
            let found = db.audit_page(&filter, after.as_ref(), ROWS).await?;
            (StatusCode::OK, found.rows, found.next, None)
        }
        Err(mistake) => (StatusCode::BAD_REQUEST, Vec::new(), None, Some(mistake)),
    };
    let trail = AuditPage {
        page: &page,
        kinds: kinds(db.audit_events().await?, page.query.typed("event")),
        mistake,
        events,
        paging: Paging::new(&page, "after", next),
    };
    Ok(web::html(status, &trail))
}

/// The events to choose from. The chosen event is among them even if the trail has none, so that the
/// form shows what was asked.
fn kinds(mut names: Vec<String>, chosen: &str) -> Vec<(String, String)> {
    if !chosen.is_empty() && !names.iter().any(|name| name == chosen) {
        names.push(chosen.to_owned());
    }
    let with_words = |name: String| (words::event(&name), name);
    let mut kinds: Vec<_> = names.into_iter().map(with_words).collect();
    kinds.sort();
    kinds
}

/// Exports every row that matches, newest first. If Postgres fails midway the connection is cut, so
/// that a partial file cannot be mistaken for a complete one.
pub async fn export(page: ConsolePage) -> ConsoleReply {
    let filter = filter(&page.query).map_err(|_| ConsoleProblem::Malformed)?;
    let db = page.console.db.clone();
    // The first batch is read before the response begins, while a failure can still be a 503.
    let (first, next) = batch(&db, &filter, None).await?;
    page.actions().record_export(&in_words(&page.query)).await?;
    let head =
        spreadsheet::lines([AuditRow::COLUMNS.map(String::from)]).map_err(Outage::internal)?;
    let start = Bytes::from([BYTE_ORDER_MARK.as_bytes(), &head, &first].concat());

    let rest = stream::try_unfold((db, filter, next), async |(db, filter, after)| {
        let Some(after) = after else {
            return Ok(None);
        };
        let (lines, next) = batch(&db, &filter, Some(after)).await.map_err(|outage| {
            tracing::error!("an export was cut short: {outage}");
            io::Error::other(outage)
        })?;
        io::Result::Ok(Some((lines, (db, filter, next))))
    });
    let name = format!("audit-{}.csv", words::date(page.now));
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header(ContentDisposition::attachment(name))
        .streaming(stream::iter([Ok(start)]).chain(rest)))
}

/// The filters, for the export's own audit row.
fn in_words(query: &Fields) -> String {
    let given = FILTERS.iter().filter_map(|field| {
        let value: String = (query.typed(field).trim().chars().take(LONGEST_FILTER)).collect();
        (!value.is_empty()).then(|| format!("{field}={value:?}"))
    });
    match given.collect::<Vec<_>>().join(", ") {
        none if none.is_empty() => "no filter".into(),
        filters => filters,
    }
}

async fn batch(
    db: &AdminDb,
    filter: &AuditFilter,
    after: Option<AuditCursor>,
) -> Result<(Bytes, Option<AuditCursor>), Outage> {
    let found = db.audit_page(filter, after.as_ref(), BATCH).await?;
    let rows = found.rows.into_iter();
    let rows = rows.map(|row| row.into_cells().map(Option::unwrap_or_default));
    let lines = spreadsheet::lines(rows).map_err(Outage::internal)?;
    Ok((lines.into(), found.next))
}
