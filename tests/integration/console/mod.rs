//! The console's guards and lists, over HTTP. Its flows are in `flows/console.rs`.

mod admission;
mod changes;
mod lists;
mod setting_up;

use kit::{Reply, Stack, StackBuilder, Visitor};

use crate::login::{Form, follow};

const ADMIN: &str = "head@example.com";

fn with_console() -> StackBuilder {
    Stack::builder()
        .console()
        .set("VESTIBULE_ROLES", "user,teacher,admin,owner")
}

#[track_caller]
fn assert_says(reply: &Reply, words: &str) {
    assert!(reply.text().contains(words), "no {words:?} in {reply:?}");
}

/// The links of a page that begin so.
fn links(page: &Reply, start: &str) -> Vec<String> {
    let text = page.text();
    let all = text
        .split("href=\"")
        .filter_map(|rest| rest.split('"').next());
    all.filter(|link| link.starts_with(start))
        .map(|link| link.replace("&#38;", "&"))
        .collect()
}

fn token_of(page: &Reply) -> String {
    Form(page.clone().expect(200)).value("csrf")
}

/// Opens a confirmation, presses its button, and gives the page that follows.
async fn confirm(admin: &Visitor, path: &str) -> Reply {
    let token = token_of(&admin.get(path).await);
    let answer = admin.submit(path, &[("csrf", &token)]).await.expect(303);
    follow(admin, answer).await.expect(200)
}
