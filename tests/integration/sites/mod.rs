//! One login for hosts under several domains.

mod codes;
mod cookies;
mod hosts;
mod next_user;
mod ports;
mod session;
mod tokens;

use kit::{Stack, StackBuilder, Traveller, Visitor};

use crate::login::{ADA, PASSWORD, with_ada};

const BOB: &str = "bob@example.com";
/// A sibling of the login host, and a host under another domain.
const WIKI: &str = "wiki.corp.test";
const STATS: &str = "stats.test";
const HOST_COOKIE: &str = "__Host-vestibule-host";
const STATE_COOKIE: &str = "__Host-vestibule-state";

fn sites() -> StackBuilder {
    Stack::builder()
        .tls()
        .hosts(&["login.corp.test"])
        .app_hosts(&[WIKI, STATS])
}

/// A location of this name, with these terms.
fn location(name: &str, terms: &str) -> String {
    format!(
        "location /{name}/ {{
            auth_request /_vestibule/verify/{terms}; include vestibule/app.conf; proxy_pass http://app;
        }}"
    )
}

/// Ada's browser, signed in at the login host and nowhere else.
async fn start(builder: StackBuilder) -> (Stack, Traveller) {
    let stack = with_ada(builder).await;
    let ada = signed_in(&stack, ADA).await;
    (stack, ada)
}

async fn signed_in(stack: &Stack, email: &str) -> Traveller {
    let browser = Traveller::default();
    browser.on(&stack.url("")).login(email, PASSWORD).await;
    browser
}

/// Opens a page on `host`, and gives the browser as it then is there.
async fn enter(browser: &Traveller, stack: &Stack, host: &str) -> Visitor {
    let url = stack.url_on(host, "/echo");
    browser.open(&url).await.reply.expect(200);
    browser.on(&url)
}

/// Goes as far as the URL that holds the code.
async fn callback(browser: &Traveller, url: &str) -> String {
    let begin = browser.step(url).await;
    let callback = browser.step(&browser.step(&begin).await).await;
    assert!(callback.contains("/_vestibule/callback?"), "{callback}");
    callback
}
