//! `vestibule token`, and its tokens at the door.

use kit::{Role, Stack, eventually, from_every_worker, random_hex};
use serde_json::Value;

use super::{ADA, bearing, create_token, guarding, passed, path};

async fn start() -> Stack {
    guarding(&["token"]).start().await
}

async fn status(stack: &Stack, token: &str) -> u16 {
    bearing(&stack.visitor(), "token", token).await.status
}

async fn list(stack: &Stack) -> Vec<Value> {
    let output = stack.cli(["token", "list", "--json"]).run().await;
    serde_json::from_str(&output.expect_success()).unwrap()
}

#[tokio::test]
async fn a_token_passes_under_the_name_role_and_id_that_the_list_shows() {
    let stack = start().await;
    let token = create_token(&stack, "backup", "editor").await;
    let [listed] = &list(&stack).await[..] else {
        panic!("one token")
    };
    assert_eq!([&listed["name"], &listed["role"]], ["backup", "editor"]);
    assert!(listed["last_used_at"].is_null());

    let echo = bearing(&stack.visitor(), "token", &token).await.echo();
    assert_eq!(echo.header("x-user-id"), listed["id"].as_str());
    assert_eq!(echo.header("x-user-name"), Some("backup"));
    assert_eq!(echo.header("x-user-role"), Some("editor"));
    assert_eq!(echo.header("x-user-email"), None);
    assert_eq!(echo.header("x-access-token"), None);

    stack.vestibule().terminate().await;
    assert!(list(&stack).await[0]["last_used_at"].is_string());
}

#[tokio::test]
async fn a_token_is_shown_once_and_kept_nowhere() {
    let builder = guarding(&["token"]).set("VESTIBULE_LOG_LEVEL", "debug");
    let stack = builder.start().await;
    let token = create_token(&stack, "backup", "editor").await;
    assert_eq!(status(&stack, &token).await, 200);
    let table = stack.cli(["token", "list"]).run().await.expect_success();
    assert!(table.contains("backup"));
    for place in [
        table,
        stack.database.dump().await,
        stack.vestibule().whole_log().await,
    ] {
        assert!(!place.contains(&token[5..25]));
    }
}

#[tokio::test]
async fn a_revoked_token_ends_on_every_instance_and_both_steps_are_audited() {
    let stack = guarding(&["token"]).instances(2).start().await;
    let token = create_token(&stack, "backup", "editor").await;
    let other = create_token(&stack, "report", "editor").await;
    let answers = async |instance: usize, status| {
        let instance = &stack.instances[instance];
        let check = || instance.check(&instance.visitor(), "token");
        let bearer = format!("bearer {token}");
        let replies = from_every_worker(|| check().header("authorization", &bearer)).await;
        replies.iter().all(|reply| reply.status == status)
    };
    assert!(answers(0, 200).await && answers(1, 200).await);

    let revoke = stack.cli(["token", "revoke", "backup"]);
    revoke.run().await.expect_success();
    for instance in 0..2 {
        eventually("the token ends", async || answers(instance, 401).await).await;
    }
    assert_eq!(status(&stack, &other).await, 200);
    for event in ["token_created", "token_revoked"] {
        let rows = format!("vestibule.audit where event = '{event}' and email = 'backup'");
        assert_eq!(stack.database.count(&rows).await, 1, "{event}");
    }
}

#[tokio::test]
async fn a_token_expires_whatever_the_database_says() {
    let stack = start().await;
    let arguments = "token create --name short --role editor --expires-in 8s";
    let token = stack.cli(arguments.split(' ')).run().await.expect_success();
    let prolong = "update vestibule.sessions set expires_at = now() + '1 year',
        purge_after = now() + '1 year', idle_timeout = '1 year'";
    stack.database.execute(prolong).await;
    assert_eq!(status(&stack, token.trim()).await, 200);
    eventually("it expires", async || {
        status(&stack, token.trim()).await == 401
    })
    .await;
}

#[tokio::test]
async fn an_expired_token_leaves_the_list_and_frees_its_name() {
    let stack = start().await;
    let arguments = "token create --name backup --role editor --expires-in 1s";
    stack.cli(arguments.split(' ')).run().await.expect_success();
    eventually("the list is empty", async || list(&stack).await.is_empty()).await;
    let token = create_token(&stack, "backup", "editor").await;
    assert_eq!(status(&stack, &token).await, 200);
}

#[tokio::test]
async fn a_database_writer_cannot_raise_a_tokens_role() {
    let stack = start().await;
    let edited = create_token(&stack, "edited", "viewer").await;
    let swapped = create_token(&stack, "swapped", "viewer").await;
    create_token(&stack, "high", "admin").await;
    let tamper = "
        update vestibule.sessions set token_role = 'admin';
        update vestibule.sessions
        set sealed = (select sealed from vestibule.sessions where token_name = 'high')
        where token_name = 'swapped'";
    stack.database.execute(tamper).await;

    let reply = bearing(&stack.visitor(), "token", &edited).await;
    assert_eq!(passed(reply, "x-user-role").unwrap(), "viewer");
    assert_eq!(status(&stack, &swapped).await, 401);
}

#[tokio::test]
async fn a_database_writer_without_vestibule_secret_cannot_mint_a_token() {
    let stack = start().await;
    let create = stack.cli("token create --name own --role admin".split(' '));
    let create = create.set("VESTIBULE_SECRET", random_hex() + &random_hex());
    let token = create.run().await.expect_success();
    assert_eq!(list(&stack).await.len(), 1);
    assert_eq!(status(&stack, token.trim()).await, 401);
}

#[tokio::test]
async fn the_services_own_database_role_cannot_make_tokens() {
    let stack = start().await;
    let create = stack.cli("token create --name own --role admin".split(' '));
    let create = create.set(
        "VESTIBULE_ADMIN_DATABASE_URL",
        stack.database.url(Role::Service),
    );
    let output = create.run().await;
    assert_eq!(output.stdout, "");
    assert!(output.expect_failure().contains("vestibule_admin"));
}

#[tokio::test]
async fn a_token_is_no_cookie_and_a_cookie_no_token() {
    let stack = start().await;
    let token = create_token(&stack, "backup", "admin").await;
    let cookie = stack.signed_in(ADA).await.cookies()["vestibule"].clone();
    for text in [token.clone(), token.replace("vsk1.", "vst1.")] {
        let request = stack.visitor().get(&path("token"));
        let request = request.header("cookie", format!("vestibule={text}"));
        request.await.expect(401);
    }
    for text in [cookie.replace("vst1.", "vsk1."), cookie] {
        assert_eq!(status(&stack, &text).await, 401);
    }
}

#[tokio::test]
async fn a_token_that_cannot_be_looked_up_is_an_outage() {
    let stack = guarding(&["token"]).relayed().start().await;
    let token = create_token(&stack, "backup", "editor").await;
    stack.relay(0).cut();
    assert_eq!(status(&stack, &token).await, 503);
    assert!(!stack.vestibule().whole_log().await.contains(&token));
}

#[tokio::test]
async fn a_mistaken_command_says_why_and_harms_no_token() {
    let stack = start().await;
    let token = create_token(&stack, "backup", "editor").await;
    for (arguments, reason) in [
        ("token create --name backup --role admin", "revoke it first"),
        ("token create --name a/b --role admin", "a name is"),
        ("token create --name b --role a|b", "a role is"),
        ("token create --name b --role a --expires-in 0s", "10 years"),
        ("token revoke other", "no token named other"),
    ] {
        let error = stack.cli(arguments.split(' ')).run().await.expect_failure();
        assert!(error.contains(reason), "{error}");
    }
    assert_eq!(list(&stack).await.len(), 1);
    assert_eq!(status(&stack, &token).await, 200);
}
