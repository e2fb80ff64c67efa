//! A user's metadata stands in their token, which has to fit in nginx's buffer and in a request to
//! Supabase.

use kit::{Method, Nginx, Port, Site, Stack, eventually};
use serde_json::json;

use super::{PASSWORD, World, assert_says, known_as, send};

async fn set_notes(world: &World, email: &str, bytes: usize) {
    let id = world.id_of(email).await.unwrap();
    let change = json!({ "user_metadata": { "notes": "x".repeat(bytes) } });
    let request = world.as_admin(Method::PUT, &format!("/admin/users/{id}"));
    request.json(&change).await.expect(200);
}

/// Puts nginx in front of the project. Like Kong, it takes headers of up to 8 KiB.
async fn behind_a_gateway(world: &mut World) -> Nginx {
    let site = Site {
        replacement: Some(format!(
            "server {{ listen 127.0.0.1:{{port}}; location /auth/v1/ {{ proxy_pass {}/; }} }}",
            world.auth_url
        )),
        ..Site::default()
    };
    let instance = &mut world.stack.instances[0];
    let gateway = Nginx::start(&site, Port::reserve(), &[], instance.address()).await;
    let url = gateway.url("");
    instance
        .restart_with(|it| it.set("SUPABASE_URL", url))
        .await;
    gateway
}

#[tokio::test]
async fn metadata_that_outgrows_the_buffer_ends_the_session_and_the_login_says_why() {
    let builder = Stack::builder().location("auth_request /_vestibule/verify/access-token;");
    let world = World::start(builder).await;
    let ada = world.add_user().await;
    let id = world.id_of(&ada).await.unwrap();
    set_notes(&world, &ada, 20_000).await;
    let visitor = world.signed_in(&ada).await;
    visitor.get("/echo").await.expect(200);

    set_notes(&world, &ada, 24_000).await;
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

    set_notes(&world, &ada, 0).await;
    visitor.login(&ada, PASSWORD).await;
}

#[tokio::test]
async fn a_token_that_supabases_gateway_finds_too_large_is_no_outage_and_hides_no_ban() {
    let mut world = World::start(Stack::builder().set("VESTIBULE_RECHECK", "1s")).await;
    let _gateway = behind_a_gateway(&mut world).await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);
    let [mut app] = world.add_authenticators(&ada).await;
    for email in [&ada, &bob] {
        set_notes(&world, email, 10_000).await;
    }

    let signed_in = world.signed_in(&bob).await;
    assert!(known_as(&signed_in).await.is_some());
    world.ban(&bob).await;
    eventually("the ban ends the session", async || {
        known_as(&signed_in).await.is_none()
    })
    .await;
    world.stack.vestibule().logged("limit on headers").await;

    let (half_in, page) = world.half_signed_in(&ada).await;
    let code = app.code().await;
    let answer = send(&page, &half_in, "/auth/mfa", &[("code", &code)]).await;
    assert_says(&answer.expect(403), "too much data");
}
