//! Roles from SQL, with the shipped example.

use std::time::Duration;

use kit::{PASSWORD, Role, eventually};
use standin::Standin;

use super::{
    ADA, as_owner, bearing, guarding, log_ada_in, path, role_of, user, with_role_function,
};

const BREAK: &str = "revoke execute on function private.user_role from vestibule_service";
const FIX: &str = "grant execute on function private.user_role to vestibule_service";

#[tokio::test]
async fn the_function_gives_the_role_and_the_claim_does_not() {
    let (stack, _) = with_role_function(guarding(&["role=admin"])).await;
    let ada = log_ada_in(&stack).await;
    ada.get(&path("role=admin")).await.expect(200);

    let without_profile = stack.signed_in_as(user("bob@example.com", "admin")).await;
    assert_eq!(role_of(&without_profile).await, "viewer");
}

#[tokio::test]
async fn the_example_lets_no_user_write_a_role_or_read_anothers() {
    let (stack, ada) = with_role_function(guarding(&[])).await;
    let client = stack.database.connect(Role::Superuser).await;
    for (id, rows) in [(stack.add_user("bob@example.com"), 0), (ada, 1)] {
        let enter =
            format!(r#"set role authenticated; set request.jwt.claims = '{{"sub":"{id}"}}'"#);
        client.batch_execute(&enter).await.unwrap();
        let seen = client.query("select from profiles", &[]).await.unwrap();
        assert_eq!(seen.len(), rows);
        for statement in [
            "update profiles set role = 'admin'",
            "insert into profiles values (auth.uid(), 'admin')",
            "select private.user_role(auth.uid())",
            "select vestibule.reload_user(auth.uid())",
        ] {
            let error = client.batch_execute(statement).await.unwrap_err();
            assert_eq!(error.code().unwrap().code(), "42501", "{statement}");
        }
    }
}

#[tokio::test]
async fn a_failing_function_is_an_outage_for_logins_and_jwts() {
    let (stack, ada) = with_role_function(guarding(&["jwt"])).await;
    let (visitor, jwt) = (stack.visitor(), stack.standin.access_token(ada));
    as_owner(&stack, BREAK).await;
    visitor.try_login(ADA, PASSWORD).await.expect(503);
    assert_eq!(visitor.session_cookie(), None);
    bearing(&visitor, "jwt", &jwt).await.expect(503);
    stack.vestibule().logged("user_role").await;

    as_owner(&stack, FIX).await;
    bearing(&visitor, "jwt", &jwt).await.expect(200);
}

#[tokio::test]
async fn a_session_outlives_a_failing_function_without_falling_to_the_default_role() {
    let (stack, id) = with_role_function(guarding(&[])).await;
    let ada = log_ada_in(&stack).await;
    as_owner(
        &stack,
        &format!("{BREAK}; select vestibule.reload_user('{id}')"),
    )
    .await;
    ada.get("/echo").await.expect(503);

    as_owner(&stack, FIX).await;
    eventually("the outage ends", async || {
        ada.get("/echo").await.status != 503
    })
    .await;
    assert_eq!(role_of(&ada).await, "admin");
}

#[tokio::test]
async fn without_the_trigger_the_function_is_asked_again_at_each_refresh() {
    let standin = Standin::builder().token_lifetime(Duration::from_secs(5));
    let (stack, _) = with_role_function(guarding(&[]).standin(standin.start())).await;
    let ada = log_ada_in(&stack).await;
    assert_eq!(role_of(&ada).await, "admin");
    let change = "drop trigger role_changed on profiles; update profiles set role = 'editor'";
    as_owner(&stack, change).await;
    eventually("the role changes", async || role_of(&ada).await == "editor").await;
}

#[tokio::test]
async fn a_function_beside_a_claim_or_with_a_strange_name_is_refused_at_start_up() {
    let (stack, _) = with_role_function(guarding(&[])).await;
    for (name, value) in [
        ("VESTIBULE_ROLE_CLAIM", "level"),
        ("VESTIBULE_ROLE_FUNCTION", "user_role"),
        ("VESTIBULE_ROLE_FUNCTION", "a.b(null); select c.d"),
    ] {
        let serve = stack.cli(["serve"]).set(name, value);
        let error = serve.run().await.expect_failure();
        assert!(error.contains("VESTIBULE_ROLE_FUNCTION"), "{error}");
    }
}
