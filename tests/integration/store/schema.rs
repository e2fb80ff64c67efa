//! `sql/schema/` shows what the migrations make. `make schema` writes it again.
//!
//! Definitions come from the catalog, and the comments above them from the migrations. A table or a
//! function stays in the file that has it; a new one goes into a file named after its migration.

use std::{collections::BTreeMap, env, fs, path::Path};

use kit::{Database, Role};

/// Each table and function: how a migration begins its definition, and the definition.
const DEFINITIONS: &str = include_str!("schema.sql");
const NOTICE: &str =
    "-- Written by `make schema`, to be read. To change a definition, add a migration.\n";

/// The contents of a directory's SQL files, by name without the ending.
fn sql_files(directory: &Path) -> BTreeMap<String, String> {
    let paths = fs::read_dir(directory)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|ending| ending == "sql"))
        .map(|path| {
            let name = path.file_stem().unwrap().to_str().unwrap();
            (name.to_owned(), fs::read_to_string(&path).unwrap())
        })
        .collect()
}

/// The text before the last line that defines `object`, such as `table vestibule.audit`, and the
/// text from there on.
fn split_at_definition<'a>(sql: &'a str, object: &str) -> Option<(&'a str, &'a str)> {
    let starts = ["create", "create or replace"]
        .into_iter()
        .flat_map(|verb| ["(", " ("].map(|after| sql.rfind(&format!("\n{verb} {object}{after}"))));
    Some(sql.split_at(starts.flatten().max()? + 1))
}

/// The comment lines with which `text` ends.
fn final_comment(text: &str) -> String {
    let lines = text.split_inclusive('\n').rev();
    let mut comment: Vec<_> = lines
        .take_while(|line| line.trim_start().starts_with("--"))
        .collect();
    comment.reverse();
    comment.concat()
}

/// Puts back the comments that the migrations have above `object` and above its columns.
fn with_comments(object: &str, definition: &str, migrations: &str) -> String {
    let (before, source) = split_at_definition(migrations, object).unwrap_or_default();
    let columns = source.split("\n);").next().unwrap_or_default();
    let commented = |line: &str| {
        let name = line.strip_prefix("    ")?.split(' ').next()?;
        let above = &columns[..=columns.find(&format!("\n    {name} "))?];
        object
            .starts_with("table")
            .then(|| final_comment(above) + line)
    };
    let lines = definition.split_inclusive('\n');
    let lines = lines.map(|line| commented(line).unwrap_or_else(|| line.to_owned()));
    final_comment(before) + &lines.collect::<String>()
}

#[tokio::test]
async fn the_schema_files_show_what_the_migrations_make() {
    let directory = kit::repository().join("sql/schema");
    let (migrations, committed) = (
        sql_files(&kit::repository().join("sql")),
        sql_files(&directory),
    );
    let all_migrations: String = migrations.values().map(String::as_str).collect();
    let database = Database::migrated().await;
    let catalog = database.connect(Role::Superuser).await;
    catalog
        .batch_execute("set search_path = pg_catalog")
        .await
        .unwrap();

    let mut expected = BTreeMap::<&str, String>::new();
    for row in catalog.query(DEFINITIONS, &[]).await.unwrap() {
        let (object, definition): (&str, Option<&str>) = (row.get(0), row.get(1));
        let definition = definition.unwrap_or_else(|| panic!("teach schema.sql to show {object}"));
        let subject = committed
            .iter()
            .chain(&migrations)
            .find(|(_, sql)| split_at_definition(sql, object).is_some())
            .map(|(name, _)| name.trim_start_matches(|c: char| c.is_ascii_digit() || c == '_'))
            .unwrap_or_else(|| panic!("no line begins with \"create {object}\""));
        let file = expected.entry(subject).or_insert_with(|| NOTICE.to_owned());
        *file += &format!("\n{}", with_comments(object, definition, &all_migrations));
    }

    if env::var_os("UPDATE_SCHEMA").is_some() {
        let path = |subject: &str| directory.join(format!("{subject}.sql"));
        committed
            .keys()
            .for_each(|subject| fs::remove_file(path(subject)).unwrap());
        expected
            .iter()
            .for_each(|(subject, sql)| fs::write(path(subject), sql).unwrap());
    }
    let committed = sql_files(&directory);
    let subjects = committed
        .keys()
        .map(String::as_str)
        .chain(expected.keys().copied());
    for subject in subjects {
        assert!(
            committed.get(subject) == expected.get(subject),
            "sql/schema/{subject}.sql is not what the migrations make; run `make schema`"
        );
    }
}
