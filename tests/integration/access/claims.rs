//! Roles, tenants, names and further claims, from the token to the app's headers.

use std::time::Duration;

use kit::{PASSWORD, Stack, eventually};
use serde_json::{Value, json};
use standin::{Standin, User};

use super::{ADA, guarding, passed, path, role_of, user};

/// Users whose tokens have these claims, and the header that the app gets for each.
async fn assert_headers(stack: &Stack, header: &str, cases: &[(Value, Option<&str>)]) {
    for (number, (claims, expected)) in cases.iter().enumerate() {
        let email = format!("{header}{number}@example.com");
        let user = User::new(email, PASSWORD).claims(claims.clone());
        let reply = stack.signed_in_as(user).await.get("/echo").await;
        assert_eq!(passed(reply, header).as_deref(), *expected, "{claims}");
    }
}

#[tokio::test]
async fn the_role_comes_from_app_metadata_and_never_from_user_metadata() {
    let cases = [
        (
            json!({ "app_metadata": { "role": "admin" } }),
            Some("admin"),
        ),
        (
            json!({ "user_metadata": { "role": "admin" } }),
            Some("user"),
        ),
        (json!({ "app_metadata": { "role": "" } }), Some("user")),
        (json!({ "app_metadata": null }), Some("user")),
    ];
    assert_headers(&Stack::start().await, "x-user-role", &cases).await;
}

#[tokio::test]
async fn the_role_may_come_from_any_claim_that_a_hook_sets() {
    let claims = json!({ "org": { "level": "editor" }, "https://corp.test/role": "admin" });
    for (setting, role) in [
        ("org.level", "editor"),
        ("/https:~1~1corp.test~1role", "admin"),
        ("org.missing", "guest"),
    ] {
        let builder = Stack::builder()
            .set("VESTIBULE_ROLE_CLAIM", setting)
            .set("VESTIBULE_DEFAULT_ROLE", "guest");
        let cases = [(claims.clone(), Some(role))];
        assert_headers(&builder.start().await, "x-user-role", &cases).await;
    }
}

#[tokio::test]
async fn a_claim_that_only_resembles_a_role_reaches_no_rung() {
    let builder = guarding(&["role=viewer"]).set("VESTIBULE_DEFAULT_ROLE", "viewer");
    let stack = builder.start().await;
    let roles = json!(["Admin", "admin ", "admin|viewer", ["admin"], { "admin": true }]);
    for (number, role) in roles.as_array().unwrap().iter().enumerate() {
        let user = User::new(format!("{number}@example.com"), PASSWORD);
        let user = user.app_metadata(json!({ "role": role }));
        let visitor = stack.signed_in_as(user).await;
        visitor.get(&path("role=viewer")).await.expect(403);
        assert_ne!(role_of(&visitor).await, "admin");
    }
}

#[tokio::test]
async fn a_role_or_tenant_from_user_metadata_is_refused_at_start_up() {
    let stack = Stack::start().await;
    for (name, value) in [
        ("VESTIBULE_ROLE_CLAIM", "user_metadata.role"),
        ("VESTIBULE_ROLE_CLAIM", "/user_metadata/role"),
        ("VESTIBULE_TENANT_CLAIMS", "org, user_metadata.tenant"),
    ] {
        let serve = stack.cli(["serve"]).set(name, value);
        let error = serve.run().await.expect_failure();
        assert!(error.contains(name), "{error}");
        assert!(error.contains("users write user_metadata"), "{error}");
    }
}

#[tokio::test]
async fn the_role_claim_is_read_again_at_each_refresh() {
    let standin = Standin::builder().token_lifetime(Duration::from_secs(5));
    let stack = Stack::builder().standin(standin.start()).start().await;
    let account = user(ADA, "admin");
    let (id, ada) = (account.id, stack.signed_in_as(account).await);
    assert_eq!(role_of(&ada).await, "admin");
    for role in ["viewer", "editor"] {
        let change = |user: &mut User| user.app_metadata["role"] = role.into();
        stack.standin.edit_user(id, change);
        eventually("the role changes", async || role_of(&ada).await == role).await;
    }
}

#[tokio::test]
async fn the_active_tenant_wins_over_the_personal_one() {
    let both = |active: Value| json!({ "active_tenant_id": active, "personal_tenant_id": "own" });
    let cases = [
        (both(json!("acme")), Some("acme")),
        (both(json!(42)), Some("42")),
        (both(json!("")), Some("own")),
        (both(Value::Null), Some("own")),
        (
            json!({ "user_metadata": { "active_tenant_id": "x" } }),
            None,
        ),
    ];
    assert_headers(&Stack::start().await, "x-tenant-id", &cases).await;
}

#[tokio::test]
async fn the_operator_lists_the_tenant_claims() {
    let builder = Stack::builder().set("VESTIBULE_TENANT_CLAIMS", "app_metadata.org, org");
    let cases = [
        (
            json!({ "org": "b", "app_metadata": { "org": "a" } }),
            Some("a"),
        ),
        (json!({ "org": "b" }), Some("b")),
        (json!({ "active_tenant_id": "c" }), None),
    ];
    assert_headers(&builder.start().await, "x-tenant-id", &cases).await;
}

#[tokio::test]
async fn a_name_stays_text_in_its_header() {
    let named = |name: &str| json!({ "user_metadata": { "full_name": name } });
    let cut = "n".repeat(200);
    let cases = [
        (named("Zoë 100%"), Some("Zo%C3%AB 100%25")),
        (
            named("a\r\nX-User-Role: admin"),
            Some("a%0D%0AX-User-Role: admin"),
        ),
        (named(&"n".repeat(1000)), Some(cut.as_str())),
        (named(" "), None),
    ];
    assert_headers(&Stack::start().await, "x-user-name", &cases).await;
}

#[tokio::test]
async fn only_the_listed_claims_are_passed_on() {
    let builder = Stack::builder().set("VESTIBULE_USER_CLAIMS", "plan, app_metadata.teams");
    let cases = [
        (
            json!({ "app_metadata": { "teams": ["a", "é"], "notes": "private" } }),
            Some(r#"{"app_metadata.teams":["a","%C3%A9"]}"#),
        ),
        (json!({ "plan": 3 }), Some(r#"{"plan":3}"#)),
        (json!({ "other": 1 }), None),
    ];
    assert_headers(&builder.start().await, "x-user-claims", &cases).await;
}

#[tokio::test]
async fn a_domain_counts_for_nothing_while_the_project_confirms_every_address() {
    let standin = Standin::builder().autoconfirm(true).start();
    let builder = guarding(&["domain=example.com"]).standin(standin);
    let stack = builder.start().await;
    let ada = stack.signed_in(ADA).await;
    ada.get("/echo").await.expect(200);
    ada.get(&path("domain=example.com")).await.expect(403);
}
