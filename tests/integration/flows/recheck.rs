//! What is changed in Supabase alone takes effect at the next recheck.

use kit::{Method, Stack, Visitor, eventually};
use serde_json::json;

use super::{
    PASSWORD, World,
    jwts::{Phone, assert_passes, until_refused},
    known_as,
};

async fn start() -> World {
    let builder = Stack::builder().instances(2).set("VESTIBULE_RECHECK", "1s");
    World::start(builder.set("VESTIBULE_PERSONAL_TOKENS", "1d")).await
}

async fn at_dashboard(world: &World, method: Method, email: &str, change: serde_json::Value) {
    let path = format!("/admin/users/{}", world.id_of(email).await.unwrap());
    world
        .as_admin(method, &path)
        .json(&change)
        .await
        .expect(200);
}

#[tokio::test]
async fn a_ban_a_deletion_or_a_new_password_there_ends_sessions_tokens_and_jwts() {
    let world = start().await;
    let bob = world.add_user().await;
    let bystander = world.signed_in(&bob).await;
    for (method, change) in [
        (Method::PUT, json!({ "ban_duration": "24h" })),
        (Method::DELETE, json!({})),
        (Method::PUT, json!({ "password": "chosen by an admin 7" })),
    ] {
        let ada = world.add_user().await;
        let browser = world.signed_in(&ada).await;
        let token = browser.personal_token(&ada, PASSWORD, &[]).await;
        let with_token = async || {
            let request = world.stack.vestibule().visitor().get("/verify/token");
            request
                .header("authorization", format!("Bearer {token}"))
                .await
                .status
        };
        let phone = Phone::log_in(&world, &ada, PASSWORD).await;
        assert_passes(&world, phone.jwt()).await;
        assert_eq!(with_token().await, 200);
        assert_eq!(known_as(&browser).await, Some(ada.clone()));

        at_dashboard(&world, method, &ada, change).await;

        eventually("the session ends", async || {
            known_as(&browser).await.is_none()
        })
        .await;
        eventually("the token ends", async || with_token().await == 401).await;
        until_refused(&world, phone.jwt()).await;
        let audited = format!("email = '{ada}' and event = 'revocation'");
        assert_eq!(world.audited(&audited).await, 1);
        assert_eq!(known_as(&bystander).await, Some(bob.clone()));
    }
}

async fn has_role_everywhere(world: &World, visitor: &Visitor, role: &str) -> bool {
    for instance in &world.stack.instances {
        let reply = visitor
            .at(&instance.url(""))
            .get("/verify")
            .await
            .expect(200);
        if reply.header("x-user-role") != Some(role) {
            return false;
        }
    }
    true
}

#[tokio::test]
async fn a_new_role_there_costs_one_refresh_and_an_unchanged_user_none() {
    let world = start().await;
    let ada = world.add_user().await;
    let browser = world.signed_in(&ada).await;
    let change = json!({ "app_metadata": { "role": "editor" } });

    at_dashboard(&world, Method::PUT, &ada, change).await;

    let has_role = async || has_role_everywhere(&world, &browser, "editor").await;
    eventually("the role takes effect", has_role).await;
    let database = &world.stack.database;
    database
        .execute("update vestibule.sessions set created_at = now()")
        .await;
    eventually("further rechecks are made", async || {
        assert!(has_role().await);
        let later = "vestibule.sessions where rechecked_at > created_at + interval '3 seconds'";
        database.count(later).await == 1
    })
    .await;
    assert_eq!(database.calls("store_refresh"), 1);
}
