//! `vestibule audit`

use std::{
    net::IpAddr,
    path::Path,
    time::{Duration, SystemTime},
};

use serde_json::Value;

use super::{
    database,
    print::{OutputFormat, note},
    sessions::who,
};
use crate::{
    admin::db::{AuditFilter, AuditRow, UserRef},
    infra::{clock, config},
};

#[derive(clap::Args)]
pub struct AuditOptions {
    /// Only this user; a failed login has an email address but often no id
    #[arg(long, value_name = "EMAIL_OR_ID", value_parser = who)]
    user: Option<UserRef>,
    /// Only this event, such as login, login_failed, lockout, logout or revocation
    #[arg(long)]
    event: Option<String>,
    /// Only what came from this IP address
    #[arg(long)]
    address: Option<IpAddr>,
    /// From this time on: an age such as 2h, or a date or time in UTC
    #[arg(long, value_name = "WHEN", value_parser = moment)]
    since: Option<SystemTime>,
    /// Before this time
    #[arg(long, value_name = "WHEN", value_parser = moment)]
    until: Option<SystemTime>,
    /// Show the latest so many
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    limit: u32,
    #[command(flatten)]
    format: OutputFormat,
}

fn moment(value: &str) -> Result<SystemTime, &'static str> {
    let ago = config::duration(Duration::ZERO)(value).ok();
    ago.map(|ago| clock::now() - ago)
        .or_else(|| humantime::parse_rfc3339_weak(value).ok())
        .or_else(|| humantime::parse_rfc3339_weak(&format!("{value} 00:00:00")).ok())
        .ok_or("expected an age such as 2h or 7d, or in UTC 2026-01-31 or 2026-01-31T09:30:00Z")
}

pub async fn run(options: AuditOptions, env_file: Option<&Path>) -> anyhow::Result<()> {
    let (limit, format) = (options.limit, options.format);
    let filter = AuditFilter {
        user: options.user,
        event: options.event,
        address: options.address,
        since: options.since,
        until: options.until,
    };
    let db = database::as_admin(env_file).await?;
    let page = db.audit_page(&filter, None, limit).await?;
    if page.next.is_some() {
        note(&format!(
            "These are the latest {limit}; raise --limit for earlier ones."
        ));
    }
    let rows = page.rows.into_iter().rev();
    let rows = rows.map(|row| row.into_cells().map(Value::from));
    Ok(format.print(AuditRow::COLUMNS, rows)?)
}
