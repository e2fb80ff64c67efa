//! What commands print, for people and for scripts.

use std::{io, io::Write, mem, time::SystemTime};

use serde_json::{Map, Value};

use crate::infra::output::escaped;

#[derive(clap::Args)]
pub struct OutputFormat {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

impl OutputFormat {
    pub fn print<const N: usize>(
        &self,
        columns: [&str; N],
        rows: impl IntoIterator<Item = [Value; N]>,
    ) -> io::Result<()> {
        let mut list = self.list(columns);
        list.add(rows)?;
        list.finish()
    }

    pub fn list<'a, const N: usize>(&self, columns: [&'a str; N]) -> PrintedList<'a, N> {
        PrintedList {
            json: self.json,
            columns,
            widths: [0; N],
            begun: false,
        }
    }
}

/// A list that is printed in parts, as they arrive. Its JSON is valid only after `finish`.
pub struct PrintedList<'a, const N: usize> {
    json: bool,
    columns: [&'a str; N],
    /// A later part can only widen a column.
    widths: [usize; N],
    begun: bool,
}

impl<const N: usize> PrintedList<'_, N> {
    pub fn add(&mut self, rows: impl IntoIterator<Item = [Value; N]>) -> io::Result<()> {
        let text = if self.json {
            rows.into_iter().map(|row| self.object(row)).collect()
        } else {
            self.lines(rows)
        };
        io::stdout().write_all(text.as_bytes())
    }

    pub fn finish(self) -> io::Result<()> {
        match (self.json, self.begun) {
            (true, true) => writeln!(io::stdout(), "]"),
            (true, false) => writeln!(io::stdout(), "[]"),
            (false, _) => Ok(()),
        }
    }

    fn object(&mut self, row: [Value; N]) -> String {
        let fields = self.columns.map(String::from).into_iter().zip(row);
        let object = Value::Object(fields.collect::<Map<_, _>>());
        let begun = mem::replace(&mut self.begun, true);
        let lead = if begun { ',' } else { '[' };
        format!("{lead}{}", escaped(&object.to_string()))
    }

    fn lines(&mut self, rows: impl IntoIterator<Item = [Value; N]>) -> String {
        let heading = (!mem::replace(&mut self.begun, true)).then(|| {
            self.columns
                .map(|name| name.replace('_', " ").to_uppercase())
        });
        let rows = rows.into_iter().map(|row| row.map(cell));
        let lines: Vec<[String; N]> = heading.into_iter().chain(rows).collect();
        for line in &lines {
            for (width, cell) in self.widths.iter_mut().zip(line) {
                *width = cell.chars().count().max(*width);
            }
        }
        let padded = |line: &[String; N]| {
            let cells: Vec<_> = line
                .iter()
                .zip(self.widths)
                .map(|(cell, width)| cell.clone() + &" ".repeat(width - cell.chars().count()))
                .collect();
            cells.join("  ").trim_end().to_owned() + "\n"
        };
        lines.iter().map(padded).collect()
    }
}

/// Prints what a command has done.
pub fn say(text: &str) -> anyhow::Result<()> {
    Ok(writeln!(io::stdout(), "{}", escaped(text))?)
}

pub fn text(value: impl ToString) -> Value {
    value.to_string().into()
}

pub fn time(time: SystemTime) -> Value {
    humantime::format_rfc3339_seconds(time).to_string().into()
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
