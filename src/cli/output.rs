//! What commands print, for people and for scripts.

use std::{
    io::{self, Write},
    time::SystemTime,
};

use serde_json::{Map, Value};

#[derive(clap::Args)]
pub struct Format {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

impl Format {
    pub fn print<const N: usize>(
        &self,
        columns: [&str; N],
        rows: impl IntoIterator<Item = [Value; N]>,
    ) -> io::Result<()> {
        let text = if self.json {
            json(columns, rows)
        } else {
            table(columns, rows)
        };
        writeln!(io::stdout(), "{text}")
    }
}

/// Tells of work under way, which goes on even if a reader such as `head` has left.
pub fn progress(mut stream: impl Write, line: &str) {
    let _ = writeln!(stream, "{}", escaped(line));
}

pub fn text(value: impl ToString) -> Value {
    value.to_string().into()
}

pub fn time(time: SystemTime) -> Value {
    humantime::format_rfc3339_seconds(time).to_string().into()
}

/// Users' text with nothing left in it that a terminal would act on or that reorders the line.
/// The escapes are those of JSON.
pub fn escaped(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{061C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    text.chars()
        .map(|c| {
            if is_unsafe(c) {
                format!("\\u{:04x}", u32::from(c))
            } else {
                c.into()
            }
        })
        .collect()
}

fn json<const N: usize>(columns: [&str; N], rows: impl IntoIterator<Item = [Value; N]>) -> String {
    let objects = rows.into_iter().map(|row| {
        columns
            .map(String::from)
            .into_iter()
            .zip(row)
            .collect::<Map<_, _>>()
    });
    escaped(&objects.collect::<Value>().to_string())
}

fn cell(value: Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::Array(items) if items.is_empty() => "-".to_owned(),
        Value::Array(items) => items.into_iter().map(cell).collect::<Vec<_>>().join(","),
        Value::String(text) => escaped(&text),
        other => escaped(&other.to_string()),
    }
}

fn table<const N: usize>(columns: [&str; N], rows: impl IntoIterator<Item = [Value; N]>) -> String {
    let heading = columns.map(|column| column.replace('_', " ").to_uppercase());
    let lines: Vec<[String; N]> = std::iter::once(heading)
        .chain(rows.into_iter().map(|row| row.map(cell)))
        .collect();
    let mut widths = [0; N];
    for line in &lines {
        widths
            .iter_mut()
            .zip(line)
            .for_each(|(width, cell)| *width = cell.chars().count().max(*width));
    }
    let padded = |line: &[String; N]| {
        let cells: Vec<_> = line
            .iter()
            .zip(widths)
            .map(|(cell, width)| cell.clone() + &" ".repeat(width - cell.chars().count()))
            .collect();
        cells.join("  ").trim_end().to_owned()
    };
    lines.iter().map(padded).collect::<Vec<_>>().join("\n")
}
