//! The account's pages show what is true now: after Back, Reload, another tab or a lost answer.

mod addresses;
mod factors;
mod lost_answers;
mod passwords;

use kit::{Browser, Reply, Stack, StackBuilder, Visitor};

use super::{Authenticator, Form, PASSWORD, World, follow, open, send};

const SUBMIT: &str = "button[type=submit]";

fn with_tokens() -> StackBuilder {
    Stack::builder()
        .set("VESTIBULE_PERSONAL_TOKENS", "90d")
        .set("VESTIBULE_SECOND_FACTORS", "app,key")
}

async fn browser_at(world: &World, email: &str, path: &str) -> Browser {
    let browser = Browser::without_javascript().await;
    browser.open(&world.stack.url(path)).await;
    browser.login(email, PASSWORD).await;
    browser
}

async fn enter(browser: &Browser, field: &str, value: &str) {
    browser.fill(field, value).await;
    browser.follow(SUBMIT).await;
}

async fn assert_shows(browser: &Browser, words: &str) {
    let page = browser.text("body").await;
    assert!(page.contains(words), "no {words:?} in {page}");
}

async fn status_of(browser: &Browser) -> u64 {
    let script = "return performance.getEntriesByType('navigation')[0].responseStatus";
    browser.script(script).await.as_u64().expect("a status")
}

/// Answers the prompt that a login has led to.
async fn give_code(visitor: &Visitor, login: Reply, app: &mut Authenticator) -> Reply {
    let target = Form(follow(visitor, login).await).value("redirect_to");
    let code = app.code().await;
    let fields = [
        ("factor", &*app.id),
        ("code", &code),
        ("redirect_to", &target),
    ];
    visitor.submit("/auth/mfa", &fields).await.expect(303)
}

async fn signed_in_with(world: &World, email: &str, app: &mut Authenticator) -> Visitor {
    let visitor = world.stack.visitor();
    give_code(&visitor, visitor.login(email, PASSWORD).await, app).await;
    visitor
}

/// Asks for a new address. Gives the links in the mails to the present and to the new one.
async fn ask_for_address(world: &World, visitor: &Visitor, from: &str, to: &str) -> [String; 2] {
    visitor
        .submit("/auth/email", &[("email", to)])
        .await
        .expect(303);
    let mails = [world.next_mail(from).await, world.mailbox.next(to).await];
    mails.map(|mail| world.shipped_link(&mail))
}

async fn confirm_address(visitor: &Visitor, link: &str) -> Reply {
    send(
        &open(visitor, link).await,
        visitor,
        "/auth/email/confirm",
        &[],
    )
    .await
}
