//! The columns and indexes that migrations add, found in their text, so that they can be added
//! ahead of the migrations' transaction while the service goes on writing.

use std::sync::LazyLock;

use regex_lite::{Captures, Regex};

use crate::infra::db::migrations::ALL;

#[expect(clippy::expect_used, reason = "the pattern is a constant")]
static STATEMENT: LazyLock<Regex> = LazyLock::new(|| {
    let columns = r"alter table vestibule\.(\w+)\s+(?:--.*\s+)*add column (\w+)";
    let index = r"create (?:unique )?index (?:if not exists )?(\w+)\s+on vestibule\.(\w+)";
    Regex::new(&format!("(?m)^(?:{columns}|{index})(?:--.*|[^;])*;")).expect("a valid pattern")
});

#[derive(Clone, Copy, PartialEq)]
pub enum AdditionKind {
    Columns,
    Index,
}

pub struct Addition<'a> {
    pub kind: AdditionKind,
    pub table: &'a str,
    /// Of the index, or of the first column.
    pub name: &'a str,
    pub statement: &'a str,
}

impl<'a> Addition<'a> {
    pub fn all_in(sql: &'a str) -> impl Iterator<Item = Self> {
        STATEMENT.captures_iter(sql).map(|found| Self::new(&found))
    }

    fn new(found: &Captures<'a>) -> Self {
        let group = |number| found.get(number).map_or("", |group| group.as_str());
        let (kind, table, name) = match group(1) {
            "" => (AdditionKind::Index, group(4), group(3)),
            table => (AdditionKind::Columns, table, group(2)),
        };
        Self {
            kind,
            table,
            name,
            statement: group(0),
        }
    }

    /// A condition in SQL: the table is there and lacks this. An interrupted build leaves an
    /// invalid index, which counts as none.
    pub fn is_due(&self) -> String {
        let Self { table, name, .. } = self;
        let table = format!("to_regclass('vestibule.{table}')");
        let present = match self.kind {
            AdditionKind::Columns => {
                format!("pg_attribute where attrelid = {table} and attname = '{name}'")
            }
            AdditionKind::Index => {
                format!(
                    "pg_index where indexrelid = to_regclass('vestibule.{name}') and indisvalid"
                )
            }
        };
        format!("{table} is not null and not exists (select from {present})")
    }

    /// The statement in PL/pgSQL, for a transaction. Unlike `if not exists`, it locks nothing when
    /// there is nothing to do.
    pub fn if_due(&self) -> String {
        let remains = match self.kind {
            AdditionKind::Columns => String::new(),
            AdditionKind::Index => format!("drop index if exists vestibule.{};\n", self.name),
        };
        format!(
            "if {} then\n{remains}{}\nend if;",
            self.is_due(),
            self.statement
        )
    }

    /// The statements that build an index without blocking writes. No transaction can hold them.
    pub fn concurrently(&self) -> [String; 3] {
        [
            format!("drop index concurrently if exists vestibule.{}", self.name),
            self.statement.replacen("index ", "index concurrently ", 1),
            // Without statistics of its columns, the planner misjudges a new index.
            format!("analyze vestibule.{}", self.table),
        ]
    }
}

/// Every index that a migration names. None is ever dropped.
pub(super) fn indexes() -> impl Iterator<Item = Addition<'static>> {
    ALL.iter()
        .flat_map(|migration| Addition::all_in(migration.sql))
        .filter(|addition| addition.kind == AdditionKind::Index)
}

/// A migration that skips what has been added ahead of it.
pub fn skipping_those_made(sql: &str) -> String {
    let guarded = |found: &Captures| {
        let statement = Addition::new(found).if_due();
        format!("do $addition$ begin {statement} end $addition$;")
    };
    STATEMENT.replace_all(sql, guarded).into_owned()
}
