//! What commands print, for people and for scripts.

use std::{io, io::Write, mem, time::SystemTime};

use serde_json::{Map, Value};

use crate::infra::output::{escaped, progress};

/// A column's name, and how to read its cell from an item.
pub type Column<T> = (&'static str, fn(&T) -> Value);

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

    pub fn table<T, const N: usize>(&self, columns: [Column<T>; N], items: &[T]) -> io::Result<()> {
        self.print(columns.map(|(name, _)| name), cells(columns, items))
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
            let pad = |(cell, width): (&String, usize)| {
                cell.clone() + &" ".repeat(width - cell.chars().count())
            };
            let cells: Vec<_> = line.iter().zip(self.widths).map(pad).collect();
            cells.join("  ").trim_end().to_owned() + "\n"
        };
        lines.iter().map(padded).collect()
    }
}

pub fn cells<T, const N: usize>(columns: [Column<T>; N], items: &[T]) -> Vec<[Value; N]> {
    let row = |item| columns.map(|(_, read)| read(item));
    items.iter().map(row).collect()
}

/// Prints what a command has done.
pub fn say(text: &str) -> anyhow::Result<()> {
    Ok(writeln!(io::stdout(), "{}", escaped(text))?)
}

/// Prints a remark to standard error, where it does not mix with a list or a secret.
pub fn note(text: &str) {
    progress(io::stderr(), text);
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
