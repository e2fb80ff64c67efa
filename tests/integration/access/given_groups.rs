//! The groups that the operator gives local accounts and API tokens.

use kit::{PASSWORD, Stack, eventually};
use serde_json::{Value, json};

use super::{ADA, bearing, create_token, guarding, log_ada_in, passed, path};

const STAFF: &str = "token,group=staff";

async fn run(stack: &Stack, command: &str, input: &str) -> kit::Output {
    stack.cli(command.split(' ')).stdin(input).run().await
}

async fn listed(stack: &Stack, kind: &str) -> Value {
    let list = run(stack, &format!("{kind} list --json"), "").await;
    list.expect_success().parse::<Value>().unwrap()[0]["groups"].take()
}

async fn assert_audited(stack: &Stack, event: &str, detail: &str) {
    let rows = format!("vestibule.audit where event = '{event}' and detail = '{detail}'");
    assert_eq!(stack.database.count(&rows).await, 1, "{event}");
}

/// Lists that no command takes, and a word of each complaint.
fn bad_lists() -> [(String, &'static str); 4] {
    let many: Vec<_> = (0..257).map(|number| number.to_string()).collect();
    [
        (many.join(","), "the limit is 256"),
        ("x".repeat(6145), "the limit is 6144"),
        ("a,,b".into(), "needs a name"),
        ("a\tb".into(), "control characters"),
    ]
}

#[tokio::test]
async fn a_local_account_has_the_groups_that_it_was_last_given() {
    let stack = guarding(&[STAFF]).start().await;
    let add = format!("user add {ADA} --role viewer --password-stdin --group");
    let added = run(&stack, &format!("{add} staff,zoë --group staff"), PASSWORD).await;
    added.expect_success();
    for (list, complaint) in bad_lists() {
        for command in [format!("{add} {list}"), format!("user groups {ADA} {list}")] {
            let error = run(&stack, &command, PASSWORD).await.expect_failure();
            assert!(error.contains(complaint), "{error}");
        }
    }
    let without_a_list = run(&stack, &format!("user groups {ADA}"), "").await;
    without_a_list.expect_failure();
    run(&stack, "user reseal", "").await.expect_success();
    assert_eq!(listed(&stack, "user").await, json!(["staff", "zoë"]));
    let table = run(&stack, "user list", "").await.expect_success();
    assert!(table.ends_with("  staff,zoë\n"), "{table}");
    let ada = log_ada_in(&stack).await;
    let told = passed(ada.get(&path(STAFF)).await, "x-user-groups");
    assert_eq!(told.unwrap(), "staff,zo%C3%AB");

    let change = run(&stack, &format!("user groups {ADA} ops billing"), "").await;
    change.expect_success();
    let has_ended = async || ada.get("/echo").await.status == 401;
    eventually("the session with the old groups ends", has_ended).await;
    log_ada_in(&stack).await.get(&path(STAFF)).await.expect(403);
    assert_audited(&stack, "user_added", "role viewer; groups staff,zoë").await;
    assert_audited(&stack, "user_groups_set", "ops,billing").await;

    let clear = run(&stack, &format!("user groups {ADA} --none"), "").await;
    clear.expect_success();
    assert_eq!(listed(&stack, "user").await, json!([]));
}

#[tokio::test]
async fn a_tokens_groups_change_only_with_the_token_in_hand() {
    let stack = guarding(&["token", STAFF]).start().await;
    let create = "token create --name backup --role viewer --group";
    for (list, complaint) in bad_lists() {
        let refused = run(&stack, &format!("{create} {list}"), "").await;
        assert!(refused.expect_failure().contains(complaint));
    }
    let created = run(&stack, &format!("{create} staff,ops"), "").await;
    let line = created.expect_success();
    let ask = |terms| bearing(&stack.visitor(), terms, line.trim_end());
    assert_eq!(
        passed(ask(STAFF).await, "x-user-groups").unwrap(),
        "staff,ops"
    );

    let other = create_token(&stack, "report", "viewer").await;
    for (input, complaint) in [("", "standard input"), (&other, "not the live token")] {
        let refused = run(&stack, "token groups backup billing", input).await;
        assert!(refused.expect_failure().contains(complaint));
    }
    assert_eq!(listed(&stack, "token").await, json!(["staff", "ops"]));

    // The list in the clear grants nothing.
    let forge =
        "update vestibule.sessions set token_groups = '{staff}' where token_name = 'report'";
    stack.database.execute(forge).await;
    bearing(&stack.visitor(), STAFF, &other).await.expect(403);

    let change = run(&stack, "token groups backup billing", &line).await;
    change.expect_success();
    eventually("the token leaves", async || ask(STAFF).await.status == 403).await;
    assert_eq!(
        passed(ask("token").await, "x-user-groups").unwrap(),
        "billing"
    );
    assert_eq!(listed(&stack, "token").await, json!(["billing"]));
    assert_audited(&stack, "token_created", "role viewer; groups staff,ops").await;
    assert_audited(&stack, "token_groups_set", "billing").await;
}
