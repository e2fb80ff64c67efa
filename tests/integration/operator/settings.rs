//! Settings as people save and paste them.

use kit::{Cli, Database, PASSWORD, Role, Settings, Stack, TempDir, random_hex};
use standin::Standin;

use super::{ADA, assert_has};

const SECRET: &str = "a$HOME#b-secret-of-more-than-32-characters";

/// A database with an account that only [`SECRET`] opens, which shows what secret a command read.
struct Lock(Database);

impl Lock {
    async fn new() -> Self {
        let lock = Self(Database::migrated().await);
        let add = lock.command(&["user", "add", ADA, "--role", "user", "--password-stdin"]);
        add.set("VESTIBULE_SECRET", SECRET)
            .stdin(PASSWORD)
            .run()
            .await
            .expect_success();
        lock
    }

    fn command(&self, arguments: &[&str]) -> Cli {
        Cli::new(arguments).set("DATABASE_URL", self.0.url(Role::Admin))
    }

    /// Succeeds only with the right secret.
    fn open_in(&self, directory: &TempDir) -> Cli {
        self.command(&["user", "reseal"])
            .in_directory(directory.path())
    }
}

fn with_env(contents: impl AsRef<[u8]>) -> TempDir {
    let directory = TempDir::new("env");
    directory.write(".env", contents);
    directory
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}")
        .encode_utf16()
        .flat_map(unit)
        .collect()
}

#[tokio::test]
async fn an_ordinarily_saved_env_file_gives_the_secret_of_the_clean_one() {
    let (lock, line) = (Lock::new().await, format!("VESTIBULE_SECRET={SECRET}"));
    for contents in [
        format!("{line}\n").into_bytes(),
        format!("# Vestibule\r\n{line}\r\n").into(),
        format!("\u{FEFF}{line}").into(),
        utf16(&format!("{line}\r\n"), u16::to_le_bytes),
        utf16(&format!("{line}\r\n"), u16::to_be_bytes),
        format!("export {line}\n").into(),
        format!("VESTIBULE_SECRET=\"{SECRET}\"\n").into(),
        format!("VESTIBULE_SECRET = '{SECRET}' # rotated in May\n").into(),
    ] {
        lock.open_in(&with_env(contents))
            .run()
            .await
            .expect_success();
    }
    lock.open_in(&with_env(format!("{line}x")))
        .run()
        .await
        .expect_failure();
}

#[tokio::test]
async fn a_secret_file_may_end_in_a_newline() {
    let (lock, directory) = (Lock::new().await, with_env("VESTIBULE_SECRET_FILE=secret"));
    for ending in ["", "\n", "\r\n"] {
        directory.write("secret", format!("{SECRET}{ending}"));
        lock.open_in(&directory).run().await.expect_success();
    }
}

#[tokio::test]
async fn the_environment_comes_before_the_file_in_either_form_of_a_secret() {
    let (lock, other) = (Lock::new().await, random_hex());
    for line in [
        format!("VESTIBULE_SECRET={other}"),
        "VESTIBULE_SECRET_FILE=other".into(),
    ] {
        let directory = with_env(line);
        directory.write("other", &other);
        directory.write("secret", SECRET);
        for (name, value) in [
            ("VESTIBULE_SECRET", SECRET),
            ("VESTIBULE_SECRET_FILE", "secret"),
        ] {
            lock.open_in(&directory)
                .set(name, value)
                .run()
                .await
                .expect_success();
        }
    }
}

#[tokio::test]
async fn a_line_that_could_be_read_in_two_ways_is_named_without_its_secret() {
    for (value, cause) in [
        (format!("{SECRET} #1"), "single quotes"),
        (format!("${{PREFIX}}{SECRET}"), "not expanded"),
        (format!("\"{SECRET}"), "closing quote"),
        (format!("“{SECRET}”"), "plain quotes"),
    ] {
        let directory = with_env(format!("\nVESTIBULE_SECRET={value}\n"));
        let message = Cli::new(["serve"])
            .in_directory(directory.path())
            .run()
            .await
            .expect_failure();
        assert_has(&message, "VESTIBULE_SECRET: .env line 2: ");
        assert_has(&message, cause);
        assert!(!message.contains("b-secret"), "{message}");
    }
}

#[tokio::test]
async fn lines_appended_in_another_encoding_are_not_silently_lost() {
    let plain = b"VESTIBULE_PUBLIC_URL=https://app.example.com\n".to_vec();
    let wide = utf16("VESTIBULE_EMAIL_DOMAINS=example.com\r\n", u16::to_le_bytes);
    for parts in [[plain.clone(), wide.clone()], [wide, plain]] {
        let directory = with_env(parts.concat());
        let serve = Cli::new(["serve"]).in_directory(directory.path());
        assert_has(
            &serve.run().await.expect_failure(),
            ".env: part of it is UTF-16",
        );
    }
}

#[tokio::test]
async fn each_of_the_projects_urls_serves_a_login() {
    for ending in ["/", "/auth/v1", "/auth/v1/", "/rest/v1", "/rest/v1/"] {
        let standin = Standin::start();
        let stack = Stack::builder().set("SUPABASE_URL", format!("{}{ending}", standin.url()));
        let stack = stack.standin(standin).start().await;
        stack.signed_in(ADA).await.get("/echo").await.expect(200);
    }
}

#[tokio::test]
async fn punctuation_in_the_database_password_works_raw_or_gets_a_hint_that_hides_it() {
    let database = Database::migrated().await;
    let purge_with = async |password: &str, written: &str| {
        let role = database.user(Role::Purge);
        database
            .execute(&format!("alter role {role} password '{password}'"))
            .await;
        let url = database
            .url(Role::Purge)
            .replace(database.postgres().password(), written);
        let directory = with_env(format!("DATABASE_URL={url}?pgbouncer=true\n"));
        Cli::new(["purge"])
            .in_directory(directory.path())
            .run()
            .await
    };
    for password in ["hun@ter", "hun#ter", "hun%ter", "h@u#n%t/e?r:", "hun$ter"] {
        purge_with(password, password).await.expect_success();
    }
    for (password, written) in [("hun%41ter", "hun%2541ter"), ("h@n%41ter", "h@n%2541ter")] {
        purge_with(password, written).await.expect_success();
    }
    let message = purge_with("hun%41ter", "hun%41ter").await.expect_failure();
    assert_has(&message, "write any % in it as %25");
    assert!(!message.contains("hun"), "{message}");
}

#[tokio::test]
async fn a_service_role_key_in_either_form_is_refused_as_the_anon_key() {
    let standin = Standin::start();
    for key in [standin.secret_key(), standin.legacy_service_role_key()] {
        let serve = Cli::new(["serve"])
            .set("SUPABASE_URL", standin.url())
            .set("SUPABASE_ANON_KEY", key);
        let message = serve.run().await.expect_failure();
        assert_has(
            &message,
            "SUPABASE_ANON_KEY: this is a secret or service-role key",
        );
        assert!(!message.contains(key));
    }
}

#[tokio::test]
async fn start_up_lists_every_problem_by_name_and_prints_no_secret() {
    let bad = Settings::default()
        .set("DATABASE_URL", "postgres://me:hunter2@127.0.0.1:port/app")
        .set("SUPABASE_URL", "project.invalid")
        .set("SUPABASE_ANON_KEY", "sb_secret_hunter2")
        .set("SUPABASE_JWT_SECRET", "hunter2")
        .set("VESTIBULE_SECRET", "hunter2")
        .set("VESTIBULE_ACCEPTED_SECRETS", "hunter2")
        .set("VESTIBULE_FORWARDING_KEY", "hunter2")
        .set("VESTIBULE_SECERT", "hunter2")
        .set("VESTIBULE_IDLE_TIMEOUT", "90")
        .set("VESTIBULE_LISTEN", "8000")
        .set("VESTIBULE_TRUSTED_PROXIES", "10.0.0.0/33")
        .set("VESTIBULE_LIMIT_FAILURES", "5");
    let output = Cli::new(["serve"]).settings(&bad).run().await;
    assert_eq!(output.stdout, "");
    let message = output.expect_failure();
    for (name, _) in bad.iter() {
        assert_has(&message, &format!("\n  {name}: "));
    }
    assert_has(&message, "VESTIBULE_PUBLIC_URL: not set");
    assert_has(
        &message,
        "VESTIBULE_SECERT: no such setting; did you mean VESTIBULE_SECRET?",
    );
    assert!(!message.contains("hunter2"), "{message}");
}
