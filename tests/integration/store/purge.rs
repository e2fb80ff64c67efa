//! `vestibule purge` and `vestibule secret`.

use kit::{Cli, Database, Role, Stack};

fn purge(database: &Database, role: Role) -> Cli {
    Cli::new(["purge"]).set("DATABASE_URL", database.url(role))
}

#[tokio::test]
async fn purge_removes_what_has_expired_in_batches_and_prints_its_count() {
    let stack = Stack::start().await;
    let visitor = stack.signed_in("ada@example.com").await;
    // Half are past their lifetime, and half have idled out.
    let expired = "insert into vestibule.sessions (key, user_id, email, sealed, idle_timeout, purge_after, expires_at)
                   select sha256(n::text::bytea), gen_random_uuid(), '', '', '90 minutes', now() + shift, now() - shift
                   from generate_series(1, 2500) n, make_interval(hours => n % 2 * 2 - 1) shift";
    stack.database.execute(expired).await;

    let printed = purge(&stack.database, Role::Purge)
        .run()
        .await
        .expect_success();
    assert!(printed.contains("2500 sessions"), "{printed}");
    assert_eq!(stack.database.calls("purge"), 3);
    assert_eq!(stack.database.count("vestibule.sessions").await, 1);
    assert_eq!(
        stack
            .database
            .count("vestibule.audit where event <> 'login'")
            .await,
        0
    );
    visitor.get("/echo").await.expect(200);
}

#[tokio::test]
async fn purge_fails_aloud() {
    let database = Database::migrated().await;
    let message = purge(&database, Role::Service).run().await.expect_failure();
    assert!(message.contains("vestibule_purge"), "{message}");

    let closed = kit::Port::reserve();
    let nowhere = Cli::new(["purge"]).set(
        "DATABASE_URL",
        format!("postgres://me:hunter2@{}/app", closed.address()),
    );
    let message = nowhere.run().await.expect_failure();
    assert!(
        message.contains("cannot purge") && !message.contains("hunter2"),
        "{message}"
    );
}

#[tokio::test]
async fn secret_prints_a_new_secret_that_serve_takes() {
    let first = Cli::new(["secret"]).run().await.expect_success();
    assert_ne!(first, Cli::new(["secret"]).run().await.expect_success());
    let stack = Stack::builder()
        .set("VESTIBULE_SECRET", first.trim_end())
        .start()
        .await;
    stack
        .signed_in("ada@example.com")
        .await
        .get("/echo")
        .await
        .expect(200);
}
