//! Changes to one user that meet in Postgres.

use kit::{Role, Stack, eventually};

const WAITING: &str =
    "pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";

#[tokio::test]
async fn signing_out_elsewhere_does_not_deadlock_with_a_new_role_or_password() {
    let stack = Stack::start().await;
    let database = &stack.database;
    for (email, change) in [
        ("ada@example.com", "follow_change('role_set', ID, '', '')"),
        (
            "bob@example.com",
            "record_password_change(ID, '', '', null, null, null)",
        ),
    ] {
        stack.signed_in(email).await;
        let id = format!("'{}'", stack.standin.find_user(email).unwrap().id);
        let holder = database.connect(Role::Superuser).await;
        let hold = "begin; select from vestibule.sessions for update";
        holder.batch_execute(hold).await.unwrap();

        let until_waiting = async |calls| {
            let are_waiting = async || database.count(WAITING).await >= calls;
            eventually("the calls wait", are_waiting).await;
        };
        let call_after = async |calls, function: &str| {
            until_waiting(calls).await;
            let sql = format!("select vestibule.{}", function.replace("ID", &id));
            let client = database.connect(Role::Superuser).await;
            client.batch_execute(&sql).await.unwrap();
        };
        tokio::join!(
            call_after(0, change),
            call_after(1, "end_other_sessions(ID, '', null, null, null, null)"),
            async {
                until_waiting(2).await;
                holder.batch_execute("commit").await.unwrap();
            },
        );
        assert_eq!(database.count("vestibule.sessions").await, 0);
    }
}
