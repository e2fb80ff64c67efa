//! Keeps docs/settings.md in step with the code.

use std::collections::BTreeMap;

use super::{ConsoleSettings, Settings, Source, audit_retention, names};

const REQUIRED: [(&str, &str); 6] = [
    ("SUPABASE_URL", "https://project.supabase.co"),
    ("SUPABASE_ANON_KEY", "sb_publishable_key"),
    ("DATABASE_URL", "postgres://me@db.test/app"),
    ("VESTIBULE_SECRET", "thirty-two characters or more of it"),
    ("VESTIBULE_PUBLIC_URL", "https://app.test"),
    ("VESTIBULE_CONSOLE_URL", "https://app.test"),
];

struct ManualRow {
    /// Only where the page gives it as a value.
    default: Option<String>,
    secret: bool,
}

fn documented() -> BTreeMap<String, ManualRow> {
    let page = include_str!("../../../docs/settings.md");
    let mut rows = BTreeMap::new();
    for line in page.lines().filter(|line| line.starts_with("| `")) {
        let cells: Vec<&str> = line.split('|').map(str::trim).collect();
        let default = cells[2]
            .strip_prefix('`')
            .and_then(|cell| cell.strip_suffix('`'));
        for name in cells[1].split('`').skip(1).step_by(2) {
            let row = ManualRow {
                default: default.map(String::from),
                secret: cells[3].starts_with("**secret**"),
            };
            assert!(
                rows.insert(name.to_owned(), row).is_none(),
                "{name} has two rows"
            );
        }
    }
    rows
}

/// All that has a default, as text.
fn in_effect(extra: &[(&str, &str)]) -> String {
    let read = |source: &Source| {
        let Settings {
            database,
            site,
            supabase,
            server,
            relay,
            log,
            sessions,
            identity,
            limits,
            flows,
            ..
        } = Settings::read(source)?;
        let (pool_size, retention) = (database.pool_size, audit_retention(source));
        let console = ConsoleSettings::read(source, Some(&site))?;
        Some(format!(
            "{:#?}",
            (
                pool_size,
                retention,
                site,
                supabase,
                (server, relay),
                (console.listen, console.role),
                log,
                sessions,
                identity,
                limits,
                flows
            )
        ))
    };
    Source::of(&[&REQUIRED, extra].concat(), read).unwrap()
}

#[test]
fn the_page_lists_every_setting_and_marks_the_secret_ones() {
    let documented: Vec<_> = documented()
        .into_iter()
        .map(|(name, row)| (name, row.secret))
        .collect();
    let mut known: Vec<_> = names::PLAIN
        .iter()
        .chain(names::SECRET)
        .map(|&name| (name.to_owned(), names::is_secret(name)))
        .collect();
    known.sort();
    assert_eq!(documented, known);
}

#[test]
fn setting_a_documented_default_changes_nothing() {
    let rows = documented();
    let defaults: Vec<_> = rows
        .iter()
        .filter_map(|(name, row)| Some((name, row.default.as_ref()?)))
        .collect();
    assert!(defaults.len() > 25);
    for (name, default) in defaults {
        assert_eq!(in_effect(&[(name, default)]), in_effect(&[]), "{name}");
    }
}
