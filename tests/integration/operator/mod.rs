//! Setting Vestibule up and running it, with nothing but the binary.

mod accounts;
mod audit;
pub mod doctor;
mod doctor_nginx;
mod doctor_site;
mod files;
mod first_run;
mod migrate;
mod module_site;
mod monitoring;
mod oversized;
mod people;
mod pipes;
mod pooler;
mod sessions;
mod settings;
mod tls;
mod upgrade;

use kit::{Cli, Database, PASSWORD, Postgres, Role, Stack, Visitor, eventually};
use serde_json::Value;

const ADA: &str = "ada@example.com";
const BOB: &str = "bob@example.com";

#[track_caller]
fn assert_has(text: &str, expected: &str) {
    assert!(text.contains(expected), "{expected:?} is not in:\n{text}");
}

/// The rows that a listing command gives with `--json`.
async fn rows(stack: &Stack, arguments: &[&str]) -> Vec<Value> {
    let command = stack.cli(arguments.iter().copied().chain(["--json"]));
    serde_json::from_str(&command.run().await.expect_success()).expect("a JSON array")
}

fn column<'a>(rows: &'a [Value], name: &str) -> Vec<&'a str> {
    rows.iter()
        .map(|row| row[name].as_str().unwrap_or("-"))
        .collect()
}

async fn add_account(stack: &Stack, email: &str, role: &str) {
    let add = stack.cli(["user", "add", email, "--role", role, "--password-stdin"]);
    add.stdin(PASSWORD).run().await.expect_success();
}

async fn is_signed_out_soon(visitor: &Visitor) {
    eventually("the session ends", async || {
        visitor.get("/echo").await.status == 401
    })
    .await;
}

async fn empty_database() -> Database {
    Database::empty(&Postgres::shared().await).await
}

fn as_owner(database: &Database, arguments: &[&str]) -> Cli {
    Cli::new(arguments).set("DATABASE_URL", database.url(Role::Owner))
}

/// The value of `name` among lines of the form `NAME='value'`.
fn printed<'a>(lines: &'a str, name: &str) -> &'a str {
    let value = |line: &'a str| {
        line.strip_prefix(name)?
            .strip_prefix("='")?
            .strip_suffix('\'')
    };
    lines
        .lines()
        .find_map(value)
        .unwrap_or_else(|| panic!("{name} is not in:\n{lines}"))
}
