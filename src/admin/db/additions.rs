//! The columns and indexes that `migrate` adds ahead of the migrations' transaction, while the
//! service goes on writing.

use crate::infra::db::migrations::{ALL, EarlyStep, Migration};

/// An early step of a migration, with the statement that it names.
pub struct Addition {
    pub step: EarlyStep,
    pub statement: &'static str,
}

impl Addition {
    pub fn all_in(migration: &Migration) -> impl Iterator<Item = Self> {
        migration.early_steps.iter().filter_map(|&step| {
            let statement = statement_of(step, migration.sql)?;
            Some(Self { step, statement })
        })
    }

    /// An SQL condition: the table exists and lacks this addition. An interrupted build leaves an
    /// invalid index, which counts as missing.
    pub fn is_due(&self) -> String {
        let (EarlyStep::Columns(table, _) | EarlyStep::Index(table, _)) = self.step;
        let table = format!("to_regclass('vestibule.{table}')");
        let present = match self.step {
            EarlyStep::Columns(_, name) => {
                format!("pg_attribute where attrelid = {table} and attname = '{name}'")
            }
            EarlyStep::Index(_, name) => {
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
        let clean_up = match self.step {
            EarlyStep::Columns(..) => String::new(),
            EarlyStep::Index(_, name) => format!("drop index if exists vestibule.{name};\n"),
        };
        let (is_due, statement) = (self.is_due(), self.statement);
        format!("if {is_due} then\n{clean_up}{statement}\nend if;")
    }

    pub fn index_name(&self) -> Option<&'static str> {
        match self.step {
            EarlyStep::Columns(..) => None,
            EarlyStep::Index(_, name) => Some(name),
        }
    }
}

fn statement_of(step: EarlyStep, sql: &str) -> Option<&str> {
    let (verb, words) = match step {
        EarlyStep::Columns(_, name) => ("alter table ", format!("add column {name} ")),
        EarlyStep::Index(table, name) => ("create ", format!("index {name} on vestibule.{table} ")),
    };
    let from_verb = sql.get(sql.get(..sql.find(&words)?)?.rfind(verb)?..)?;
    from_verb.split_inclusive(';').next()
}

/// Every index of every migration. No migration drops one.
pub fn indexes() -> impl Iterator<Item = Addition> {
    let all = ALL.iter().flat_map(Addition::all_in);
    all.filter(|addition| addition.index_name().is_some())
}

/// The migration's SQL, changed so that it skips whatever has been added ahead of it.
pub fn skipping_those_made(migration: &Migration) -> String {
    Addition::all_in(migration).fold(migration.sql.to_owned(), |sql, addition| {
        let guarded = format!("do $addition$ begin {} end $addition$;", addition.if_due());
        sql.replacen(addition.statement, &guarded, 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_early_steps_are_exactly_the_statements_that_add_columns_or_indexes() {
        for migration in ALL {
            let mut rest = migration.sql.to_owned();
            for &step in migration.early_steps {
                let (EarlyStep::Columns(table, name) | EarlyStep::Index(table, name)) = step;
                let statement = statement_of(step, migration.sql).expect(name);
                assert!(statement.contains(&format!(" vestibule.{table}")), "{name}");
                rest = rest.replacen(statement, "", 1);
            }
            for words in ["add column", "create index", "create unique index"] {
                let name = migration.name;
                assert!(
                    !rest.contains(words),
                    "list each `{words}` of {name} in migrations.rs"
                );
            }
        }
    }
}
