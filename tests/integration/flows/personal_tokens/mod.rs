//! Tokens that users make for themselves.

mod endings;
mod git;
mod making;

use kit::{Echo, Reply, Request, Stack, StackBuilder, Visitor};

use super::{
    Authenticator, Form, NEW_PASSWORD, PASSWORD, World, assert_says, buttons, encoded, follow,
    known_as, open, send,
};

const LOCATIONS: &str = "
    location /api/ {
        auth_request /_vestibule/verify/basic,access-token;
        include vestibule/app.conf;
        include vestibule/remote-user.conf;
        proxy_pass http://app;
    }
    location /api/vault/ {
        auth_request /_vestibule/verify/token,mfa;
        include vestibule/app.conf;
        proxy_pass http://app;
    }";

fn with_tokens() -> StackBuilder {
    Stack::builder()
        .set("VESTIBULE_PERSONAL_TOKENS", "90d")
        .set("VESTIBULE_LIMIT_SESSIONS", "100/1h")
        .server(LOCATIONS)
}

fn bearing(world: &World, path: &str, token: &str) -> Request {
    let request = world.stack.visitor().get(path);
    request.header("authorization", format!("Bearer {token}"))
}

/// What the app gets, or `None` for a 401.
async fn used(world: &World, token: &str) -> Option<Echo> {
    let reply = bearing(world, "/api/echo", token).await;
    (reply.status != 401).then(|| reply.expect(200).echo())
}

/// The token on the page that a login leads to.
async fn shown(browser: &Visitor, login: Reply) -> Option<String> {
    follow(browser, login).await.expect(200).personal_token()
}

async fn stored(world: &World) -> i64 {
    let tokens = "vestibule.sessions where personal_name is not null";
    world.stack.database.count(tokens).await
}

/// Has the user's sessions and tokens ask Supabase before they next pass.
async fn reload(world: &World, email: &str) {
    let id = world.id_of(email).await.unwrap();
    let reload = format!("select vestibule.reload_user('{id}')");
    world.stack.database.execute(&reload).await;
}
