//! `doctor` on a good set-up, and on that set-up with one thing broken.

use kit::{Cli, Database, Output, PASSWORD, Port, Role, Settings, random_hex};
use standin::{Endpoint, Fault, Standin};

use super::{ADA, assert_has, empty_database};

struct Setup {
    supabase: Standin,
    database: Database,
    settings: Settings,
}

impl Setup {
    async fn good() -> Self {
        let (supabase, database) = (
            Standin::builder().signup(false).start(),
            Database::migrated().await,
        );
        let settings = Settings::new(&supabase, &database)
            .unset("VESTIBULE_EMAIL_DOMAINS")
            .set("VESTIBULE_PUBLIC_URL", "https://app.example.com")
            .set("VESTIBULE_ADMIN_DATABASE_URL", database.url(Role::Admin))
            .set("VESTIBULE_PURGE_DATABASE_URL", database.url(Role::Purge));
        Self {
            supabase,
            database,
            settings,
        }
    }

    fn doctor(&self) -> Cli {
        Cli::new(["doctor"]).settings(&self.settings)
    }
}

/// Asserts that a line begins with `finding`, that the next gives a fix with `fix` in it, and that
/// the exit status is that of a failure or a warning.
#[track_caller]
pub fn assert_finds(output: &Output, finding: &str, fix: &str) {
    let mut lines = output
        .stdout
        .lines()
        .skip_while(|line| !line.starts_with(finding));
    let given = lines
        .nth(1)
        .unwrap_or_else(|| panic!("no {finding:?} in:\n{}", output.stdout));
    assert_has(given, "fix: ");
    assert_has(given, fix);
    assert_eq!(
        output.status.success(),
        finding.starts_with("warn"),
        "{output:#?}"
    );
}

#[tokio::test]
async fn a_good_setup_passes_every_check_and_no_secret_is_printed() {
    let setup = Setup::good().await;
    let report = setup.doctor().run().await.expect_success();
    for subject in [
        "settings",
        "database",
        "schema",
        "privileges",
        "notifications",
        "purge role",
        "Supabase",
        "sign-up",
    ] {
        assert_has(&report, &format!("ok    {subject}: "));
    }
    assert_has(&report, "failures: 0, warnings: 0");
    let secret = setup.settings.get("VESTIBULE_SECRET").unwrap();
    for secret in [
        secret,
        setup.database.postgres().password(),
        setup.supabase.anon_key(),
    ] {
        assert!(!report.contains(secret));
    }
}

#[tokio::test]
async fn it_finds_each_bad_or_risky_setting() {
    let setup = Setup::good().await;
    for (name, value, finding, fix) in [
        (
            "VESTIBULE_SECRET",
            "short",
            "FAIL  settings: VESTIBULE_SECRET",
            "correct it",
        ),
        (
            "VESTIBULE_PUBLIC_URL",
            "http://app.example.com",
            "warn  public URL",
            "https",
        ),
        (
            "VESTIBULE_LISTEN",
            "0.0.0.0:8000",
            "warn  proxies",
            "VESTIBULE_TRUSTED_PROXIES",
        ),
        (
            "VESTIBULE_ROLE_FUNCTION",
            "private.absent",
            "FAIL  role function",
            "security definer",
        ),
    ] {
        assert_finds(&setup.doctor().set(name, value).run().await, finding, fix);
    }
}

#[tokio::test]
async fn it_says_whether_each_app_of_the_relay_takes_a_connection() {
    let (setup, app) = (Setup::good().await, kit::App::start());
    let apps = format!("{},unix:/absent/app.sock", app.address());
    let output = setup.doctor().set("VESTIBULE_RELAY_APPS", apps).run().await;
    assert_has(
        &output.stdout,
        &format!("ok    relay: {} takes", app.address()),
    );
    assert_finds(
        &output,
        "warn  relay: unix:/absent/app.sock",
        "start the app",
    );
}

#[tokio::test]
async fn it_finds_each_wrong_database_url() {
    let (setup, closed, empty) = (Setup::good().await, Port::reserve(), empty_database().await);
    let (database, postgres) = (&setup.database, setup.database.postgres());
    let good = database.url(Role::Service);
    for (url, finding, fix) in [
        (
            format!("postgres://me@{}/app", closed.address()),
            "FAIL  database",
            "the host and the port",
        ),
        (
            good.replace(postgres.password(), "wrong"),
            "FAIL  database",
            "check the password",
        ),
        (
            format!("{good}_absent"),
            "FAIL  database",
            "the database's name",
        ),
        (
            empty.url(Role::Owner),
            "FAIL  schema: it is missing",
            "vestibule migrate",
        ),
        (
            database.url(Role::Purge),
            "FAIL  privileges",
            "vestibule_service",
        ),
        (
            database.url(Role::Admin),
            "FAIL  privileges",
            "vestibule_service",
        ),
        (
            database.url(Role::Owner),
            "warn  privileges",
            "--login-roles",
        ),
    ] {
        assert_finds(
            &setup.doctor().set("DATABASE_URL", url).run().await,
            finding,
            fix,
        );
    }
    let by_name = good.replace("127.0.0.1", "db.invalid") + "?hostaddr=127.0.0.1&sslmode=prefer";
    let unverified = setup.doctor().set("DATABASE_URL", by_name);
    assert_finds(&unverified.run().await, "warn  encryption", "verify-full");
}

#[tokio::test]
async fn it_finds_what_would_stop_the_purge_or_the_operators_commands() {
    let (setup, empty) = (Setup::good().await, empty_database().await);
    for (name, finding) in [
        ("VESTIBULE_ADMIN_DATABASE_URL", "FAIL  admin role"),
        ("VESTIBULE_PURGE_DATABASE_URL", "FAIL  purge role"),
    ] {
        for (url, fix) in [
            (setup.database.url(Role::Service), "`serve` needs the role"),
            (empty.url(Role::Owner), "the schema is missing"),
        ] {
            assert_finds(&setup.doctor().set(name, url).run().await, finding, fix);
        }
    }
    let retention = setup.doctor().set("VESTIBULE_AUDIT_RETENTION", "90");
    assert_finds(
        &retention.run().await,
        "FAIL  settings: VESTIBULE_AUDIT_RETENTION",
        "correct it",
    );
}

#[tokio::test]
async fn it_finds_a_schema_that_is_exposed_or_outdated() {
    let setup = Setup::good().await;
    for (sql, finding, fix) in [
        (
            "grant usage on schema vestibule to anon",
            "FAIL  privileges: the schema is open to anon",
            "revoke all",
        ),
        (
            "delete from vestibule.migrations where version = 8",
            "FAIL  schema: it lacks 0008",
            "vestibule migrate",
        ),
    ] {
        setup.database.execute(sql).await;
        assert_finds(&setup.doctor().run().await, finding, fix);
    }
}

#[tokio::test]
async fn it_tells_supabases_troubles_apart() {
    let (setup, closed) = (Setup::good().await, Port::reserve());
    let wrong_key = setup
        .doctor()
        .set("SUPABASE_ANON_KEY", "sb_publishable_of_another_project");
    assert_finds(
        &wrong_key.run().await,
        "FAIL  Supabase key",
        "publishable key",
    );
    let away = setup
        .doctor()
        .set("SUPABASE_URL", format!("http://{}", closed.address()));
    assert_finds(&away.run().await, "FAIL  Supabase", "SUPABASE_URL");
    for (status, fix) in [(404, "SUPABASE_URL"), (540, "paused")] {
        setup
            .supabase
            .fail_once(Endpoint::Settings, Fault::Html(status));
        assert_finds(&setup.doctor().run().await, "FAIL  Supabase", fix);
    }
}

#[tokio::test]
async fn it_names_the_setting_that_turns_the_email_provider_on() {
    let setup = Setup::good().await;
    setup
        .supabase
        .configure(|project| project.email_provider = false);
    let report = setup.doctor().run().await;
    for setting in ["Enable Email provider", "GOTRUE_EXTERNAL_EMAIL_ENABLED"] {
        assert_finds(&report, "warn  Supabase", setting);
    }
}

#[tokio::test]
async fn it_finds_open_sign_up_and_domains_that_nobody_has_to_prove() {
    let setup = Setup::good().await;
    let by_domain = || setup.doctor().set("VESTIBULE_EMAIL_DOMAINS", "example.com");
    setup.supabase.configure(|project| project.signup = true);
    assert_finds(
        &setup.doctor().run().await,
        "warn  sign-up",
        "Allow new users to sign up",
    );
    assert_has(&by_domain().run().await.expect_success(), "warnings: 0");
    setup
        .supabase
        .configure(|project| project.autoconfirm = true);
    assert_finds(&by_domain().run().await, "warn  sign-up", "Confirm email");
}

#[tokio::test]
async fn it_finds_that_nobody_can_log_in_and_accounts_that_vestibule_secret_does_not_decrypt() {
    let setup = Setup::good().await;
    let local = || {
        setup
            .doctor()
            .unset("SUPABASE_URL")
            .unset("SUPABASE_ANON_KEY")
    };
    assert_finds(
        &local().run().await,
        "FAIL  local accounts",
        "vestibule user add",
    );

    let add = Cli::new(["user", "add", ADA, "--role", "user", "--password-stdin"]);
    add.settings(&setup.settings)
        .stdin(PASSWORD)
        .run()
        .await
        .expect_success();
    local().run().await.expect_success();
    let rotated = local().set("VESTIBULE_SECRET", random_hex());
    assert_finds(
        &rotated.run().await,
        "FAIL  local accounts",
        "vestibule user reseal",
    );
}

#[tokio::test]
async fn sign_up_that_the_site_offers_has_to_be_open() {
    let setup = Setup::good().await;
    let offering = || setup.doctor().set("VESTIBULE_SIGNUP", true);
    assert_finds(&offering().run().await, "warn  sign-up", "VESTIBULE_SIGNUP");
    setup.supabase.configure(|project| project.signup = true);
    assert_has(&offering().run().await.expect_success(), "warnings: 0");
}
