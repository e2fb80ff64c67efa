//! What `serve --check` and `doctor` tell the operator of the previous release.

use kit::{Cli, Database, Role, Settings, migration_files};
use standin::Standin;

use super::{assert_has, empty_database};
use crate::store::migrations::run_with_psql;

const OPEN_PROJECT: &str = "only people who were invited or have";
const UNPROVEN_DOMAINS: &str = "with \"Confirm email\" off";
const ACCESS_TOKEN: &str = "apps no longer get X-Access-Token";
const CONSOLE: &str = "no longer starts without VESTIBULE_CONSOLE_URL";
const ORIGINS: &str = "origin=HOST";
const TRIGGERS: &str = "--print-sql supabase-auth";
const PROXY_FILES: &str = "vestibule nginx --out";

/// The steps that both commands list.
async fn listed(settings: &Settings) -> Vec<&'static str> {
    let mut lists = Vec::new();
    for command in [&["serve", "--check"][..], &["doctor"]] {
        let printed = Cli::new(command).settings(settings).run().await.stdout;
        let all = [
            OPEN_PROJECT,
            UNPROVEN_DOMAINS,
            ACCESS_TOKEN,
            CONSOLE,
            ORIGINS,
            TRIGGERS,
            PROXY_FILES,
        ];
        lists.push(Vec::from_iter(
            all.into_iter().filter(|step| printed.contains(step)),
        ));
    }
    assert_eq!(lists[0], lists[1]);
    lists.remove(0)
}

fn settings_for(supabase: &Standin, database: &Database) -> Settings {
    Settings::new(supabase, database)
        .set("DATABASE_URL", database.url(Role::Superuser))
        .set("VESTIBULE_PUBLIC_URL", "https://app.test")
        .set("VESTIBULE_EMAIL_DOMAINS", "")
}

#[tokio::test]
async fn a_site_is_told_the_steps_that_it_needs_before_the_migration_and_for_a_while_after_it() {
    let (supabase, database) = (Standin::start(), empty_database().await);
    run_with_psql(&database, &migration_files()[..29]);
    let plain = settings_for(&supabase, &database);
    let usual = [OPEN_PROJECT, ACCESS_TOKEN, PROXY_FILES];
    assert_eq!(listed(&plain).await, usual);
    let check = async || Cli::new(["serve", "--check"]).settings(&plain).run().await;
    assert_has(&check().await.expect_failure(), "the schema is outdated");

    database.migrate().await;
    check().await.expect_success();
    assert_eq!(listed(&plain).await, usual);
    let decided = (plain.clone())
        .set("VESTIBULE_EMAIL_DOMAINS", "corp.test")
        .set("VESTIBULE_ACCESS_TOKEN_HEADER", false);
    assert_eq!(listed(&decided).await, [PROXY_FILES]);
    supabase.configure(|options| options.autoconfirm = true);
    let large = decided
        .set("VESTIBULE_SIGNED_IDENTITY", true)
        .set("VESTIBULE_ALLOWED_HOSTS", "wiki.test");
    assert_eq!(
        listed(&large).await,
        [UNPROVEN_DOMAINS, CONSOLE, ORIGINS, PROXY_FILES]
    );

    let released_triggers = "create function vestibule.follow_supabase_auth() returns trigger
        language plpgsql as 'begin return null; end'";
    database.execute(released_triggers).await;
    assert!(listed(&plain).await.contains(&TRIGGERS));

    let later = "update vestibule.migrations set applied_at = applied_at - interval '15 days'";
    database.execute(later).await;
    assert_eq!(listed(&plain).await, [""; 0]);
}

#[tokio::test]
async fn a_new_installation_is_told_of_no_upgrade() {
    let (supabase, database) = (Standin::start(), empty_database().await);
    let settings = settings_for(&supabase, &database);
    assert_eq!(listed(&settings).await, [""; 0]);
    database.migrate().await;
    assert_eq!(listed(&settings).await, [""; 0]);
}
