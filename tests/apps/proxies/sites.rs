//! An app host under another domain, with the manual's own lines.

use kit::{PASSWORD, Traveller};

use super::recipes::recipe;
use crate::front::{Proxy, Setup};

behind_each_proxy! {
    an_app_host_gets_a_cookie_that_opens_no_other_host,
}

const WIKI: &str = "wiki.example.org";

async fn an_app_host_gets_a_cookie_that_opens_no_other_host(proxy: Proxy) {
    let setup = Setup::new(proxy).set("VESTIBULE_ALLOWED_HOSTS", WIKI);
    let wiki = setup.origin().replace("app.test", WIKI);
    let above = |line: &str, text| format!("    {}\n{line}", recipe(text).replace('\n', "\n    "));
    let setup = match proxy {
        Proxy::Traefik => {
            let (router, middleware) = ("    # An h2c tunnel", "    # Administrators only.");
            setup
                .change(router, above(router, "wiki-hand-over:"))
                .change(middleware, above(middleware, "signed-in-at-wiki:"))
        }
        _ => {
            let site = recipe("import clean").replacen(WIKI, &wiki, 1);
            setup.change("app.example.com {", format!("{site}\napp.example.com {{"))
        }
    };
    let front = setup.start().await;
    front.stack.add_user("ada@example.com");
    let (ada, url) = (Traveller::default(), format!("{wiki}/a%20b/echo?x=%26"));
    let at_login = ada.on(&front.origin);
    at_login.login("ada@example.com", PASSWORD).await;

    let arrival = ada.open(&url).await;
    assert_eq!(arrival.url(), url);
    let seen = arrival.reply.echo();
    assert_eq!(seen.header("x-user-email"), Some("ada@example.com"));
    assert_eq!(seen.header("cookie").unwrap_or_default(), "");

    let posing = ada
        .on(&wiki)
        .at(&front.origin)
        .get("/echo")
        .header("x-vestibule-server", WIKI);
    posing.header("x-forwarded-host", WIKI).await.expect(401);

    ada.on(&wiki).submit("/auth/logout", &[]).await.expect(303);
    at_login.get("/echo").await.expect(401);
}
