//! What an app host can do about personal tokens.

use super::{WIKI, enter, location, sites, start};
use crate::login::{ADA, PASSWORD};

#[tokio::test]
async fn an_app_host_takes_a_token_but_its_app_cannot_get_make_or_revoke_one() {
    let builder = sites()
        .app_hosts(&[])
        .hosts(&["login.corp.test", WIKI])
        .set("VESTIBULE_ALLOWED_HOSTS", WIKI)
        .set("VESTIBULE_PERSONAL_TOKENS", "1d")
        .server(&format!("set $vestibule_server {WIKI};"))
        .server(&location("api", "token"));
    let (stack, ada) = start(builder).await;
    let (wiki, at_login) = (enter(&ada, &stack, WIKI).await, ada.on(&stack.url("")));
    let token = at_login.personal_token(ADA, PASSWORD, &[]).await;

    let page = wiki.navigate("/auth/tokens").await.expect(303);
    assert!(page.location().starts_with(&stack.url("/auth/tokens?")));
    // A sibling's POST carries the session cookie.
    let sibling = at_login.clone().with_origin(&stack.url_on(WIKI, ""));
    for app in [&wiki, &sibling] {
        app.try_ask_for_token(&[("name", "more")]).await.expect(403);
        app.submit("/auth/tokens/revoke", &[]).await.expect(403);
    }

    let call = stack.visitor().get(&stack.url_on(WIKI, "/api/echo"));
    let call = call.header("authorization", format!("Bearer {token}"));
    let echo = call.await.expect(200).echo();
    assert_eq!(echo.header("x-user-email"), Some(ADA));
    assert_eq!(echo.header("authorization"), None);
}
