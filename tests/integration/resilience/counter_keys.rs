//! Counters are stored under keyed hashes, and outlast a rotation of `VESTIBULE_SECRET`.

use kit::{Stack, StackBuilder, random_hex};

use super::*;

const STRANGER: &str = "203.0.113.66";

fn builder() -> StackBuilder {
    Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "4/15m")
}

/// The key that an account's wrong passwords from `STRANGER` would have as a plain hash, as SQL.
fn plain_key(typed: &str) -> String {
    format!("sha256('guess\\000password\\000{typed}\\000{STRANGER}'::bytea)")
}

#[tokio::test]
async fn a_password_typed_as_the_email_address_cannot_be_found_by_its_hash() {
    let stack = builder().start().await;

    for typed in ["p@ssw0rd", ADA] {
        let login = login_from(STRANGER, stack.vestibule(), typed, "wrong");
        login.await.expect(401);
        let rows = format!("vestibule.limits where bucket = {}", plain_key(typed));
        assert_eq!(stack.database.count(&rows).await, 0);
    }
}

#[tokio::test]
async fn a_change_of_vestibule_secret_gives_no_new_guesses() {
    let mut stack = builder().start().await;
    let settings = stack.vestibule().settings();
    let (old, new) = (
        settings.get("VESTIBULE_SECRET").unwrap().to_owned(),
        random_hex(),
    );
    let guess = |stack: &Stack| login_from(STRANGER, stack.vestibule(), ADA, "wrong");
    for _ in 0..2 {
        guess(&stack).await.expect(401);
    }

    for (primary, accepted) in [(&old, &new), (&new, &old)] {
        stack.instances[0]
            .restart_with(|it| {
                it.set("VESTIBULE_SECRET", primary)
                    .set("VESTIBULE_ACCEPTED_SECRETS", accepted)
            })
            .await;
        guess(&stack).await.expect(401);
    }

    guess(&stack).await.expect(429);
}
