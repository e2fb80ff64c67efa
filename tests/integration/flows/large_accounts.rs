//! A user's metadata stands in their token, which has to fit in nginx's buffer.

use kit::{Method, Stack, eventually};
use serde_json::json;

use super::{PASSWORD, World, assert_says};

#[tokio::test]
async fn metadata_that_outgrows_the_buffer_ends_the_session_and_the_login_says_why() {
    let builder = Stack::builder().location("auth_request /_vestibule/verify/access-token;");
    let world = World::start(builder).await;
    let ada = world.add_user().await;
    let id = world.id_of(&ada).await.unwrap();
    let set_notes = async |bytes| {
        let change = json!({ "user_metadata": { "notes": "x".repeat(bytes) } });
        let request = world.as_admin(Method::PUT, &format!("/admin/users/{id}"));
        request.json(&change).await.expect(200);
    };
    set_notes(20_000).await;
    let visitor = world.signed_in(&ada).await;
    visitor.get("/echo").await.expect(200);

    set_notes(24_000).await;
    let refresh = format!("select vestibule.reload_user('{id}')");
    world.stack.database.execute(&refresh).await;

    eventually("the session ends", async || {
        visitor.get("/echo").await.status == 401
    })
    .await;
    let ended = "vestibule.audit where event = 'revocation' and detail = 'account too large'";
    assert_eq!(world.stack.database.count(ended).await, 1);
    let refusal = visitor.try_login(&ada, PASSWORD).await.expect(403);
    assert_says(&refusal, "too much data");
    let line = world.stack.vestibule().logged("user_metadata").await;
    assert!(line.contains(&id.to_string()), "{line}");

    set_notes(0).await;
    visitor.login(&ada, PASSWORD).await;
}
